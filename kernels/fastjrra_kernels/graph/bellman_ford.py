"""Shortest paths on a small graph by Bellman-Ford sweeps, for eight sources at once.

A sweep has no branches, which makes it several times faster than Dijkstra's heap on a few hundred
nodes. Where two paths tie, or the sweeps run out, Dijkstra decides, so both give the same paths.
"""

import numpy as np

from fastjrra_kernels.arrays import Floats, Flows, Graph, Ints, one_path_each
from fastjrra_kernels.runtime.compiling import inner, kernel
from fastjrra_kernels.runtime.lanes import LANES, load, smaller, spread, store

from .dijkstra import PathTree, grow_from, new_tree, trace_path

_MOST_SWEEPS = 16


@inner
def _sweep_until_settled(graph: Graph, length: Floats, distance: Floats, gained: Floats) -> bool:
    """Lower `distance` (V, LANES) along all links, forwards and backwards in turn."""
    links = len(length)
    for sweep in range(_MOST_SWEEPS):
        change = spread(0.0)
        for index in range(links):
            link = np.uint64(links - 1 - index if sweep % 2 else index)
            head = graph.head[link]
            old, through = load(distance, head), load(distance, graph.tail[link]) + length[link]
            store(distance, head, smaller(through, old))
            change = smaller(through - old, change)  # inf − inf is not smaller
        store(gained, 0, change)
        total = 0.0
        for lane in range(LANES):
            total += gained[lane]
        if total == 0.0:
            return True
    return False


@inner
def _mark_only_path(
    graph: Graph, length: Floats, distance: Floats, lane: int, source: int, target: int, via: Ints
) -> bool:
    """Set `via` along the shortest path; return False unless there is exactly one."""
    node = target
    while node != source:
        here, ways = distance[node, lane], 0
        for position in range(graph.first_in[node], graph.first_in[node + 1]):
            link = graph.in_link[position]
            if distance[graph.tail[link], lane] + length[link] == here:
                via[node], ways = link, ways + 1
        if ways != 1 or here == np.inf:
            return False
        node = graph.tail[via[node]]
    return True


@kernel
def _trace_all(
    graph: Graph, length: Floats, source: Ints, target: Ints, tree: PathTree, first_hop: Ints
) -> Ints:
    nodes, settled = len(tree.via), True
    links, roomy = np.empty(nodes * len(source), np.int64), np.empty((nodes + 2) * LANES)
    first = LANES - np.int64(roomy.ctypes.data) // 8 % LANES  # so that no row straddles cache lines
    distance = roomy[first : first + (nodes + 1) * LANES].reshape((nodes + 1, LANES))
    for demand in range(len(source)):
        lane, start, end = demand % LANES, source[demand], target[demand]
        if lane == 0 and settled:
            for node in range(nodes):
                store(distance, node, spread(np.inf))
            for other in range(demand, min(demand + LANES, len(source))):
                distance[source[other], other - demand] = 0.0
            settled = _sweep_until_settled(graph, length, distance, distance[nodes])
        found = settled and _mark_only_path(graph, length, distance, lane, start, end, tree.via)
        if not found:
            grow_from(graph, length, start, end, tree)
            found = tree.distance[end] < np.inf
        at = first_hop[demand]
        first_hop[demand + 1] = trace_path(graph, tree.via, start, end, links, at) if found else at
    return links


def swept_shortest_paths(graph: Graph, length: Floats, source: Ints, target: Ints) -> Flows:
    """The result of `dijkstra.shortest_paths`."""
    first_hop = np.zeros(len(source) + 1, np.int64)
    return one_path_each(
        first_hop, _trace_all(graph, length, source, target, new_tree(graph), first_hop)
    )
