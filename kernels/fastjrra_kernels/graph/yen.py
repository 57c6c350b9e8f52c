"""Yen's shortest loop-free paths, with Lawler's rule and A* spur searches.

The guide of A* is the distance to the target in the whole graph. It is grown only a little past
the source; a node beyond is at least that far. A spur search gives up once it cannot beat the
candidates at hand, which keeps it short even where the removed links cut the target off.
"""

from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Floats, Flows, Graph, Ints, offsets
from fastjrra_kernels.runtime.compiling import inner, kernel

from .dijkstra import PathTree, new_tree, trace_path, with_room
from .heap import pop, push


class _Search(NamedTuple):
    tree: PathTree
    guide: Floats  # (V,) a lower bound on the distance to the target
    seen: Ints  # (V,) the number of the last spur search that reached each node
    banned: Ints  # (V,) the number of the last spur search that may not go there first


class _Paths(NamedTuple):
    """The best paths so far by length: the accepted ones, then candidates, then a free slot."""

    length: Floats  # (wanted + 1,)
    start: Ints  # where its links start in the pool
    end: Ints
    fork: Ints  # the hop at which it leaves its parent


@inner
def _grow_guide(graph: Graph, length: Floats, source: int, target: int, search: _Search) -> None:
    guide, heap = search.guide, search.tree.heap
    for node in range(len(guide)):
        guide[node] = np.inf
    guide[target] = 0.0
    size = push(heap, 0, 0.0, target)
    while size > 0 and heap.key[0] <= 1.02 * guide[source]:
        reached, node = heap.key[0], heap.item[0]
        size = pop(heap, size)
        if reached > guide[node]:
            continue
        for position in range(graph.first_in[node], graph.first_in[node + 1]):
            link = graph.in_link[position]
            tail, through = graph.tail[link], reached + length[link]
            if through < guide[tail]:
                guide[tail] = through
                size = push(heap, size, through, tail)
    if size > 0:
        for node in range(len(guide)):
            if guide[node] > heap.key[0]:
                guide[node] = heap.key[0]


@inner
def _spur_search(
    graph: Graph, length: Floats, spur: int, target: int, limit: float, search: _Search, number: int
) -> float:
    """The length of the best way on from `spur`, or inf if none is below `limit`."""
    distance, heap, guide = search.tree.distance, search.tree.heap, search.guide
    search.seen[spur], distance[spur] = number, 0.0
    size = push(heap, 0, guide[spur], spur)
    while size > 0:
        estimate, node = heap.key[0], heap.item[0]
        if node == target:
            return float(distance[node])
        size = pop(heap, size)
        if estimate > distance[node] + guide[node] or distance[node] < 0:
            continue
        reached, distance[node] = distance[node], -1.0  # settled, whatever rounding says later
        for link in range(graph.first_out[node], graph.first_out[node + 1]):
            head, through = graph.head[link], reached + length[link]
            if through + guide[head] >= limit or (node == spur and search.banned[head] == number):
                continue
            if search.seen[head] != number or through < distance[head]:
                search.seen[head], distance[head] = number, through
                search.tree.via[head] = link
                size = push(heap, size, through + guide[head], head)
    return np.inf


@inner
def _ban_root_path(
    graph: Graph, pool: Ints, paths: _Paths, parent: int, hop: int, search: _Search, number: int
) -> None:
    """Close the parent's first `hop` nodes, and each step that an accepted path takes next."""
    root = paths.start[parent]
    for earlier in range(hop):
        node = graph.tail[pool[root + earlier]]
        search.seen[node], search.tree.distance[node] = number, -1.0
    for other in range(parent + 1):
        start, shared = paths.start[other], 0
        if start + hop < paths.end[other]:
            while shared < hop and pool[start + shared] == pool[root + shared]:
                shared += 1
            if shared == hop:
                search.banned[graph.head[pool[start + hop]]] = number


@inner
def _insert(paths: _Paths, first: int, length: float, start: int, end: int, fork: int) -> None:
    slot = len(paths.length) - 1
    while slot > first and paths.length[slot - 1] > length:
        paths.length[slot], paths.fork[slot] = paths.length[slot - 1], paths.fork[slot - 1]
        paths.start[slot], paths.end[slot] = paths.start[slot - 1], paths.end[slot - 1]
        slot -= 1
    paths.length[slot], paths.fork[slot] = length, fork
    paths.start[slot], paths.end[slot] = start, end


@kernel
def _yen(
    graph: Graph,
    length: Floats,
    source: Ints,
    target: Ints,
    search: _Search,
    paths: _Paths,
    hop_counts: Ints,
) -> Ints:
    """Fill `hop_counts` (K * wanted,), zero where paths ran out, and return all their links."""
    wanted, nodes = len(paths.length) - 1, len(search.guide)
    links, pool = np.empty(0, np.int64), np.empty(2 * nodes, np.int64)
    written = number = 0
    for demand in range(len(source)):
        origin, goal = source[demand], target[demand]
        _grow_guide(graph, length, origin, goal, search)
        for slot in range(wanted + 1):
            paths.length[slot] = np.inf
        number += 1
        shortest = _spur_search(graph, length, origin, goal, np.inf, search, number)
        if shortest == np.inf:
            continue
        used = trace_path(graph, search.tree.via, origin, goal, pool, 0)
        _insert(paths, 0, shortest, 0, used, 0)
        for parent in range(wanted):
            if paths.length[parent] == np.inf:
                break
            start, hops = paths.start[parent], paths.end[parent] - paths.start[parent]
            links = with_room(links, written + hops)
            root_length = 0.0
            for hop in range(hops):
                link = links[written + hop] = pool[start + hop]
                if hop >= paths.fork[parent] and parent + 1 < wanted:
                    number += 1
                    _ban_root_path(graph, pool, paths, parent, hop, search, number)
                    spur, limit = graph.tail[link], paths.length[wanted - 1] - root_length
                    rest = _spur_search(graph, length, spur, goal, limit, search, number)
                    if rest < np.inf:
                        pool = with_room(pool, used + nodes)
                        for earlier in range(hop):
                            pool[used + earlier] = pool[start + earlier]
                        end = trace_path(graph, search.tree.via, spur, goal, pool, used + hop)
                        _insert(paths, parent + 1, root_length + rest, used, end, hop)
                        used = end
                root_length += length[link]
            written += hops
            hop_counts[demand * wanted + parent] = hops
    return links


def k_shortest_paths(
    graph: Graph, length: Floats, source: Ints, target: Ints, wanted: int
) -> Flows:
    """Up to `wanted` paths for each pair, shortest first, in equal shares."""
    nodes = len(graph.first_out) - 1
    search = _Search(new_tree(graph), np.empty(nodes), *np.zeros((2, nodes), np.int64))
    paths = _Paths(np.empty(wanted + 1), *np.zeros((3, wanted + 1), np.int64))
    hop_counts = np.zeros(len(source) * wanted, np.int64)
    links = _yen(graph, length, source, target, search, paths, hop_counts)
    found = np.count_nonzero(hop_counts.reshape(-1, wanted), axis=1)
    first_hop = offsets(hop_counts[hop_counts > 0])
    return Flows(offsets(found), first_hop, links[: first_hop[-1]].copy(), 1 / found.repeat(found))
