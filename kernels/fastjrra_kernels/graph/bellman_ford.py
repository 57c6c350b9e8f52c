"""Shortest paths on a small graph by Bellman-Ford sweeps, for eight targets at once.

A sweep needs no heap, which makes it several times faster than Dijkstra where paths have few hops.
Where two paths tie, or the sweeps run out, Dijkstra decides, so both give the same paths.
"""

import numpy as np

from fastjrra_kernels.arrays import Floats, Flows, Graph, Ints, one_path_each
from fastjrra_kernels.runtime.compiling import inner, kernel
from fastjrra_kernels.runtime.lanes import LANES, load, lowest, smaller, spread, store

from .dijkstra import PathTree, grow_from, new_tree, trace_path

_MOST_SWEEPS = 24
_TIE = 1e-9  # Dijkstra adds up from the other end, and could rank paths this close otherwise


@inner
def sweep_towards(
    graph: Graph, length: Floats, target: Ints, distance: Floats, most_sweeps: int
) -> bool:
    """Fill `distance` (V, LANES) with those to up to LANES targets; return whether they settled."""
    nodes = len(distance)
    for node in range(nodes):
        store(distance, node, spread(np.inf))
    for lane in range(len(target)):
        distance[target[lane], lane] = 0.0
    for sweep in range(most_sweeps):
        change = spread(0.0)
        for index in range(nodes):
            node = nodes - 1 - index if sweep % 2 else index
            first, end = graph.first_out[np.uint64(node)], graph.first_out[np.uint64(node + 1)]
            old = new = load(distance, node)
            for link in range(np.uint64(first), np.uint64(end)):
                new = smaller(load(distance, graph.head[link]) + length[link], new)
            store(distance, node, new)
            change = smaller(new - old, change)  # inf − inf is not smaller
        if lowest(change) == 0.0:
            return True
    return False


@inner
def _mark_only_path(
    graph: Graph, length: Floats, distance: Floats, lane: int, source: int, target: int, via: Ints
) -> bool:
    """Set `via` along the shortest path; return False unless there is exactly one."""
    node, tie = source, _TIE * distance[source, lane]
    while node != target:
        longest, ways, way = distance[node, lane] + tie, 0, 0
        for link in range(graph.first_out[node], graph.first_out[node + 1]):
            if distance[graph.head[link], lane] + length[link] <= longest:
                way, ways = link, ways + 1
        if ways != 1 or longest == np.inf:
            return False
        node = graph.head[way]
        via[node] = way
    return True


@kernel
def _trace_all(
    graph: Graph, length: Floats, source: Ints, target: Ints, tree: PathTree, first_hop: Ints
) -> Ints:
    nodes, settled = len(tree.via), True
    links, roomy = np.empty(nodes * len(source), np.int64), np.empty((nodes + 1) * LANES)
    first = LANES - np.int64(roomy.ctypes.data) // 8 % LANES  # so that no row straddles cache lines
    distance = roomy[first : first + nodes * LANES].reshape((nodes, LANES))
    for demand in range(len(source)):
        lane, start, end = demand % LANES, source[demand], target[demand]
        if lane == 0 and settled:
            targets = target[demand : demand + LANES]
            settled = sweep_towards(graph, length, targets, distance, _MOST_SWEEPS)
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
    links = _trace_all(graph, length, source, target, new_tree(graph), first_hop)
    return one_path_each(first_hop, links)
