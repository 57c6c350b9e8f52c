"""Numbers the links of a graph in order of (tail, head), by counting sorts.

The same in NumPy takes a quarter of a whole solve on a small network.
"""

import numpy as np

from fastjrra_kernels.arrays import Graph, Ints
from fastjrra_kernels.runtime.compiling import direct, inner, kernel


@inner
def _group(key: Ints, items: Ints, first: Ints, out: Ints) -> None:
    """Sort `items`, a permutation, stably by their `key`. `first` takes where each key starts."""
    for group in range(len(first)):
        first[group] = 0
    for item in range(len(key)):
        first[np.uint64(key[item])] += 1
    for group in range(1, len(first)):
        first[group] += first[group - 1]
    for index in range(len(items) - 1, -1, -1):
        item = items[np.uint64(index)]
        own = np.uint64(key[np.uint64(item)])
        first[own] -= 1
        out[np.uint64(first[own])] = item


@kernel
def _sort(source: Ints, target: Ints, graph: Graph, order: Ints, numbers: Ints) -> None:
    for link in range(len(order)):
        numbers[link] = link
    _group(target, numbers, graph.first_in, graph.in_link)
    _group(source, graph.in_link, graph.first_out, order)
    for link in range(len(order)):
        given = np.uint64(order[link])
        graph.tail[link], graph.head[link] = source[given], target[given]
    _group(graph.head, numbers, graph.first_in, graph.in_link)


def sorted_graph(node_count: int, source: Ints, target: Ints) -> tuple[Graph, Ints]:
    """The result of `arrays.sorted_graph`."""
    nodes, links, new = node_count + 1, len(source), np.empty
    graph = Graph(
        new(nodes, np.int64),
        new(links, np.int64),
        new(links, np.int64),
        new(nodes, np.int64),
        new(links, np.int64),
    )
    order = new(links, np.int64)
    direct(_sort)(source.copy(), target.copy(), graph, order, new(links, np.int64))
    return graph, order
