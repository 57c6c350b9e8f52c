"""Dijkstra's algorithm on CSR arrays. An infinite length removes a link."""

from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Floats, Flows, Graph, Ints, one_path_each
from fastjrra_kernels.runtime.compiling import inner, kernel

from .heap import Heap, new_heap, pop, push


class PathTree(NamedTuple):
    """The result of one search, and its scratch space."""

    distance: Floats  # (V,)
    via: Ints  # (V,) the tree link at each node that was reached
    heap: Heap


def new_tree(graph: Graph) -> PathTree:
    nodes = len(graph.first_out) - 1
    return PathTree(np.empty(nodes), np.empty(nodes, np.int64), new_heap(len(graph.head) + 1))


@inner
def grow_from(graph: Graph, length: Floats, source: int, target: int, tree: PathTree) -> None:
    """Grow the tree of shortest paths from `source` until it holds `target` (-1: every node)."""
    distance, heap = tree.distance, tree.heap
    for node in range(len(distance)):
        distance[node] = np.inf
    distance[source] = 0.0
    size = push(heap, 0, 0.0, source)
    while size > 0:
        reached, node = heap.key[0], heap.item[0]
        if node == target:
            return
        size = pop(heap, size)
        if reached > distance[node]:
            continue
        for link in range(graph.first_out[node], graph.first_out[node + 1]):
            # Unsigned indices need no check for negative ones.
            head, through = graph.head[np.uint64(link)], reached + length[np.uint64(link)]
            if through < distance[np.uint64(head)]:
                distance[np.uint64(head)] = through
                tree.via[np.uint64(head)] = link
                size = push(heap, size, through, head)


@inner
def trace_path(graph: Graph, via: Ints, source: int, target: int, path: Ints, at: int) -> int:
    """Write the tree's links from `source` to `target` to path[at:], and return their end."""
    end, node = at, target
    while node != source:
        end += 1
        node = graph.tail[via[node]]
    node = target
    for hop in range(end - 1, at - 1, -1):
        path[hop] = via[node]
        node = graph.tail[via[node]]
    return end


@kernel
def with_room(items: Ints, needed: int) -> Ints:
    """`items`, or a longer copy of it where it holds fewer than `needed`."""
    if needed <= len(items):
        return items
    longer = np.empty(2 * needed, np.int64)
    for index in range(len(items)):
        longer[index] = items[index]
    return longer


@kernel
def append_path(
    graph: Graph, length: Floats, source: int, target: int, tree: PathTree, links: Ints, end: int
) -> tuple[Ints, int]:
    """Add a shortest path, if there is one, to links[:end]; return the new links and end."""
    grow_from(graph, length, source, target, tree)
    if tree.distance[target] < np.inf:
        links = with_room(links, end + len(tree.via))
        end = trace_path(graph, tree.via, source, target, links, end)
    return links, end


@kernel
def _trace_all(
    graph: Graph, length: Floats, source: Ints, target: Ints, tree: PathTree, first_hop: Ints
) -> Ints:
    links = np.empty(0, np.int64)
    for demand in range(len(source)):
        links, first_hop[demand + 1] = append_path(
            graph, length, source[demand], target[demand], tree, links, first_hop[demand]
        )
    return links


def shortest_paths(graph: Graph, length: Floats, source: Ints, target: Ints) -> Flows:
    """One shortest path for each pair. It has no hops where the target cannot be reached."""
    first_hop = np.zeros(len(source) + 1, np.int64)
    links = _trace_all(graph, length, source, target, new_tree(graph), first_hop)
    return one_path_each(first_hop, links)
