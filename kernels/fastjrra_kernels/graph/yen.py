"""Yen's shortest loop-free paths, with Lawler's rule and A* spur searches.

The guide of A* is the distance to the target in the whole graph. It is grown only a little past
the source; a node beyond is at least that far. A spur search gives up once it cannot beat the
candidates at hand, which keeps it short even where the removed links cut the target off.

With landmarks, the guide covers only a corridor: the nodes on paths that are little longer than the
shortest. If that holds enough paths, and no two of them tie, they are the paths of the whole graph.
Otherwise the whole graph decides, so landmarks never change a result. A single path is Dijkstra's.
"""

from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Floats, Floats2D, Flows, Graph, Ints, offsets
from fastjrra_kernels.runtime.compiling import inner, kernel

from .dijkstra import PathTree, grow_from, new_tree, trace_path, with_room
from .heap import pop, push
from .landmarks import NO_TABLE, least_distance

_MARGINS = (0.15, 0.9)  # by which a corridor's paths may be longer, in mean link lengths
_TIE = 1e-9  # lengths this close could come in either order


class _Search(NamedTuple):
    tree: PathTree
    landmarks: Floats2D  # their table, which may have no rows
    guide: Floats  # (V,) a lower bound on the distance to the target
    seen: Ints  # (V,) the number of the last spur search that reached each node
    banned: Ints  # (V,) the number of the last spur search that may not go there first
    number: Ints  # (1,) of the current spur search


class _Paths(NamedTuple):
    """The best paths so far by length: the accepted ones, then candidates, then a free slot."""

    length: Floats  # (wanted + 2,)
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
def _grow_corridor(
    graph: Graph, length: Floats, source: int, target: int, margin: float, search: _Search
) -> float:
    """A guide that is exact on all paths below the returned length, and infinite far from them."""
    guide, heap, from_source = search.guide, search.tree.heap, search.tree.distance
    for node in range(len(guide)):
        guide[node] = np.inf
    guide[target], from_source[target] = 0.0, least_distance(search.landmarks, source, target)
    size = push(heap, 0, from_source[target], target)
    while size > 0 and heap.key[0] <= guide[source] + margin:
        node = heap.item[0]
        size = pop(heap, size)
        if from_source[node] < 0.0:
            continue
        reached, from_source[node] = guide[node], -1.0  # settled
        for position in range(graph.first_in[node], graph.first_in[node + 1]):
            link = np.uint64(graph.in_link[np.uint64(position)])
            tail = graph.tail[link]
            through = reached + length[link]
            if through < guide[np.uint64(tail)]:
                if guide[tail] == np.inf:
                    from_source[tail] = least_distance(search.landmarks, source, tail)
                if from_source[tail] >= 0.0:
                    guide[tail] = through
                    size = push(heap, size, through + from_source[tail], tail)
    return float(guide[source] + margin)


@inner
def _spur_search(
    graph: Graph, length: Floats, spur: int, target: int, limit: float, search: _Search
) -> float:
    """The length of the best way on from `spur`, or inf if none is below `limit`."""
    distance, heap, guide = search.tree.distance, search.tree.heap, search.guide
    number = search.number[0]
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
    graph: Graph, pool: Ints, paths: _Paths, parent: int, hop: int, search: _Search
) -> None:
    """Close the parent's first `hop` nodes, and each step that an accepted path takes next."""
    root, number = paths.start[parent], search.number[0]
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
def _deviate(
    graph: Graph,
    length: Floats,
    ends: tuple[int, int],
    longest: float,
    wanted: int,
    search: _Search,
    paths: _Paths,
    pool: Ints,
) -> Ints:
    """Fill `paths` with the `wanted` shortest below `longest`; return `pool` with their links."""
    source, target = ends
    for slot in range(len(paths.length)):
        paths.length[slot] = np.inf
    search.number[0] += 1
    shortest = _spur_search(graph, length, source, target, longest, search)
    if shortest == np.inf:
        return pool
    used = trace_path(graph, search.tree.via, source, target, pool, 0)
    _insert(paths, 0, shortest, 0, used, 0)
    for parent in range(wanted - 1):
        if paths.length[parent] == np.inf:
            break
        start, root_length = paths.start[parent], 0.0
        for hop in range(paths.end[parent] - start):
            link = pool[start + hop]
            if hop >= paths.fork[parent]:
                search.number[0] += 1
                _ban_root_path(graph, pool, paths, parent, hop, search)
                spur, limit = graph.tail[link], min(paths.length[wanted - 1], longest) - root_length
                rest = _spur_search(graph, length, spur, target, limit, search)
                if rest < np.inf:
                    pool = with_room(pool, used + len(search.guide))
                    for earlier in range(hop):
                        pool[used + earlier] = pool[start + earlier]
                    end = trace_path(graph, search.tree.via, spur, target, pool, used + hop)
                    _insert(paths, parent + 1, root_length + rest, used, end, hop)
                    used = end
            root_length += length[link]
    return pool


@inner
def _has_tie(paths: _Paths, wanted: int, longest: float) -> bool:
    """Whether one of the `wanted` paths is as long as the next, or as any beyond `longest`."""
    for slot in range(wanted):
        if min(paths.length[slot + 1], longest) * (1 - _TIE) <= paths.length[slot] < np.inf:
            return True
    return False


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
    wanted, written, mean_length = len(paths.length) - 2, 0, 0.0
    links, pool = np.empty(0, np.int64), np.empty(2 * len(search.guide), np.int64)
    ties_left = 3 if len(search.landmarks) else 0  # where paths often tie, corridors are a waste
    if ties_left:
        for link in range(len(length)):
            mean_length += length[link] / len(length)
    for demand in range(len(source)):
        ends, found = (source[demand], target[demand]), False
        for margin in _MARGINS:
            if ties_left > 0 and not found:
                longest = _grow_corridor(
                    graph, length, ends[0], ends[1], margin * mean_length, search
                )
                pool = _deviate(graph, length, ends, longest, wanted + 1, search, paths, pool)
                found = paths.length[wanted - 1] < np.inf
                if _has_tie(paths, wanted, longest):
                    ties_left, found = ties_left - 1, False
                    break
        if not found and wanted == 1:
            grow_from(graph, length, ends[0], ends[1], search.tree)
            paths.length[0], paths.start[0] = search.tree.distance[ends[1]], 0
            if paths.length[0] < np.inf:
                paths.end[0] = trace_path(graph, search.tree.via, ends[0], ends[1], pool, 0)
        elif not found:
            _grow_guide(graph, length, ends[0], ends[1], search)
            pool = _deviate(graph, length, ends, np.inf, wanted, search, paths, pool)
        for slot in range(wanted):
            if paths.length[slot] < np.inf:
                hops = hop_counts[demand * wanted + slot] = paths.end[slot] - paths.start[slot]
                links = with_room(links, written + hops)
                for hop in range(hops):
                    links[written + hop] = pool[paths.start[slot] + hop]
                written += hops
    return links


def k_shortest_paths(
    graph: Graph,
    length: Floats,
    source: Ints,
    target: Ints,
    wanted: int,
    landmarks: Floats = NO_TABLE,
) -> Flows:
    """Up to `wanted` paths for each pair, shortest first, in equal shares."""
    nodes = len(graph.first_out) - 1
    seen, banned = np.zeros((2, nodes), np.int64)
    search = _Search(
        new_tree(graph), landmarks, np.empty(nodes), seen, banned, np.zeros(1, np.int64)
    )
    paths = _Paths(np.empty(wanted + 2), *np.zeros((3, wanted + 2), np.int64))
    hop_counts = np.zeros(len(source) * wanted, np.int64)
    links = _yen(graph, length, source, target, search, paths, hop_counts)
    found = np.count_nonzero(hop_counts.reshape(-1, wanted), axis=1)
    first_hop = offsets(hop_counts[hop_counts > 0])
    return Flows(offsets(found), first_hop, links[: first_hop[-1]].copy(), 1 / found.repeat(found))
