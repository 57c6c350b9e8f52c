"""Colours nodes so that links join different colours, which is what keeps a relay's sides apart."""

import numpy as np

from fastjrra_kernels.arrays import Bools, Graph, Ints
from fastjrra_kernels.runtime.compiling import kernel


@kernel
def colour_nodes(graph: Graph, usable: Bools, colours: int) -> Ints:
    """Give each node, in breadth-first order, the first colour that no neighbour has.

    Neighbours are joined by a `usable` link in either direction. Where all `colours` (two or more)
    are taken, a node still differs from the one that it was reached from.
    """
    nodes = len(graph.first_out) - 1
    colour, parent = np.full(nodes, -1, np.int64), np.full(nodes, -1, np.int64)
    queue, taken_at = np.empty(nodes, np.int64), np.full(colours, -1, np.int64)
    done = queued = 0
    for root in range(nodes):
        if parent[root] < 0:
            parent[root], queue[queued], queued = root, root, queued + 1
        while done < queued:
            node, done = queue[done], done + 1
            outgoing = graph.first_out[node + 1] - graph.first_out[node]
            for index in range(outgoing + graph.first_in[node + 1] - graph.first_in[node]):
                if index < outgoing:
                    link = graph.first_out[node] + index
                else:
                    link = graph.in_link[graph.first_in[node] + index - outgoing]
                other = graph.tail[link] + graph.head[link] - node
                if usable[link] and colour[other] >= 0:
                    taken_at[colour[other]] = node
                elif usable[link] and parent[other] < 0:
                    parent[other], queue[queued], queued = node, other, queued + 1
            free = 0
            while free < colours and taken_at[free] == node:
                free += 1
            colour[node] = free if free < colours else (colour[parent[node]] + 1) % colours
    return colour
