"""Lower bounds on distances from a few landmarks, for A* (ALT, by Goldberg and Harrelson).

Row v of a table holds the distance from each landmark to v, then minus that from v to each. By the
triangle inequality, no entry rises from u to v by more than the distance from u to v.
"""

import numpy as np

from fastjrra_kernels.arrays import Floats, Graph, Ints
from fastjrra_kernels.runtime.compiling import inlined, kernel

from .dijkstra import PathTree, grow_from, new_tree

LANDMARKS = 8  # so that half a row is one value of `lanes`
COLUMNS = 2 * LANDMARKS
NO_TABLE = np.empty((0, COLUMNS))


@inlined
def least_distance(table: Floats, source: int, target: int) -> float:
    """A lower bound on the distance from `source` to `target`."""
    most = 0.0
    for column in range(COLUMNS):
        rise = table[np.uint64(target), column] - table[np.uint64(source), column]
        most = rise if rise > most else most
    return most


@kernel
def _distances(graph: Graph, length: Floats, source: int, tree: PathTree, out: Floats) -> None:
    """From `source`. Nodes out of reach count as the farthest, which keeps the inequality."""
    grow_from(graph, length, source, -1, tree)
    farthest = 0.0
    for distance in tree.distance:
        if farthest < distance < np.inf:
            farthest = distance
    for node in range(len(out)):
        out[node] = min(tree.distance[node], farthest)


class Landmarks:
    """Nodes on the rim of a graph's well-connected core, each the most hops from those before."""

    def __init__(self, graph: Graph) -> None:
        order = graph.in_link
        self._graph, self._tree = graph, new_tree(graph)
        self._backwards = Graph(
            graph.first_in, graph.head[order], graph.tail[order], graph.first_out, _inverse(order)
        )
        hops, (away, back) = np.ones(len(order)), np.empty((2, len(self._tree.via)))
        # A dead end would bound distances in one direction only.
        node = int((np.diff(graph.first_out) * np.diff(graph.first_in)).argmax())
        self._nodes: list[int] = []
        apart = np.full(len(away), np.inf)
        for number in range(LANDMARKS):
            _distances(graph, hops, node, self._tree, away)
            in_core = self._tree.distance < np.inf
            _distances(self._backwards, hops, node, self._tree, back)
            in_core &= self._tree.distance < np.inf
            nearest = np.minimum(apart, (away + back) * in_core)
            apart = nearest if number else apart  # the hub that starts it is no landmark
            node = int(nearest.argmax())
            self._nodes.append(node)

    def table(self, length: Floats) -> Floats:
        """The table (V, COLUMNS) for these lengths of the links."""
        columns, reversed_length = (
            np.empty((COLUMNS, len(self._tree.via))),
            length[self._graph.in_link],
        )
        for away, back, node in zip(columns, columns[LANDMARKS:], self._nodes):
            _distances(self._graph, length, node, self._tree, away)
            _distances(self._backwards, reversed_length, node, self._tree, back)
        columns[LANDMARKS:] *= -1
        return np.ascontiguousarray(columns.T)


def _inverse(order: Ints) -> Ints:
    inverse = np.empty_like(order)
    inverse[order] = np.arange(len(order))
    return inverse
