"""Lower bounds on distances from a few landmarks, for A* (ALT, by Goldberg and Harrelson).

Row v of a table holds the distance from each landmark to v, then minus that from v to each. By the
triangle inequality, no entry rises from u to v by more than the distance from u to v.
"""

import numpy as np

from fastjrra_kernels.arrays import Floats, Graph, Ints
from fastjrra_kernels.runtime.compiling import inlined, kernel
from fastjrra_kernels.runtime.lanes import empty_rows

from .bellman_ford import sweep_towards
from .dijkstra import PathTree, grow_from, new_tree

LANDMARKS = 8  # so that half a row is one value of `lanes`
COLUMNS = 2 * LANDMARKS
NO_TABLE = np.empty((0, COLUMNS))
_SWEPT_NODES, _MOST_SWEEPS = 5000, 80  # about as much work as a search from each landmark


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


@kernel
def _sweep(graph: Graph, length: Floats, landmarks: Ints, rows: Floats) -> bool:
    """`_distances`, but towards all landmarks at once. False if the sweeps ran out."""
    settled = sweep_towards(graph, length, landmarks, rows, _MOST_SWEEPS)
    for lane in range(LANDMARKS):
        farthest = 0.0
        for node in range(len(rows)):
            if farthest < rows[node, lane] < np.inf:
                farthest = rows[node, lane]
        for node in range(len(rows)):
            rows[node, lane] = min(rows[node, lane], farthest)
    return settled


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
        self._nodes, self._sweeps_pay = np.empty(LANDMARKS, np.int64), len(away) <= _SWEPT_NODES
        apart = np.full(len(away), np.inf)
        for number in range(LANDMARKS):
            _distances(graph, hops, node, self._tree, away)
            in_core = self._tree.distance < np.inf
            _distances(self._backwards, hops, node, self._tree, back)
            in_core &= self._tree.distance < np.inf
            nearest = np.minimum(apart, (away + back) * in_core)
            apart = nearest if number else apart  # the hub that starts it is no landmark
            node = self._nodes[number] = int(nearest.argmax())

    def table(self, length: Floats) -> Floats:
        """The table (V, COLUMNS) for these lengths of the links."""
        forwards, backwards = (self._graph, length), (self._backwards, length[self._graph.in_link])
        table = empty_rows(len(self._tree.via), 2)
        table[:, 0] = self._from_landmarks(forwards, backwards)
        np.negative(self._from_landmarks(backwards, forwards), out=table[:, 1])
        return table.reshape(-1, COLUMNS)

    def _from_landmarks(self, along: tuple[Graph, Floats], against: tuple[Graph, Floats]) -> Floats:
        """The distances (V, LANDMARKS) along one graph, whose reverse is the other."""
        if self._sweeps_pay:
            rows = empty_rows(len(self._tree.via))
            if _sweep(*against, self._nodes, rows):
                return rows
            self._sweeps_pay = False
        columns = np.empty((LANDMARKS, len(self._tree.via)))
        for column, node in zip(columns, self._nodes.tolist(), strict=True):
            _distances(*along, node, self._tree, column)
        return columns.T


def _inverse(order: Ints) -> Ints:
    inverse = np.empty_like(order)
    inverse[order] = np.arange(len(order))
    return inverse
