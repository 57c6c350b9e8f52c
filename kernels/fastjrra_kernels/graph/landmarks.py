"""Lower bounds on distances from a few landmarks, for A* (ALT, by Goldberg and Harrelson).

Row v of a table holds the distance from each landmark to v, then minus that from v to each. By the
triangle inequality, no entry rises from u to v by more than the distance from u to v.
"""

from collections.abc import Callable

import numpy as np

from fastjrra_kernels.arrays import Floats, Floats2D, Floats3D, Graph, Ints
from fastjrra_kernels.runtime.compiling import inlined, kernel
from fastjrra_kernels.runtime.lanes import empty_rows, if_positive, load, smaller, spread, store

from .bellman_ford import sweep_towards
from .dijkstra import PathTree, grow_from, new_tree

LANDMARKS = 8  # so that half a row is one value of `lanes`
COLUMNS = 2 * LANDMARKS
NO_TABLE = np.empty((0, COLUMNS))
_SWEPT_NODES, _MOST_SWEEPS = 5000, 80  # about as much work as a search from each landmark

# Calls task(first, end) on parts that make up range(count), perhaps on threads.
InParts = Callable[[Callable[[int, int], None], int], object]


@inlined
def least_distance(table: Floats, source: int, target: int) -> float:
    """A lower bound on the distance from `source` to `target`."""
    most = 0.0
    for column in range(COLUMNS):
        rise = table[np.uint64(target), column] - table[np.uint64(source), column]
        most = rise if rise > most else most
    return most


@kernel
def _grow(graph: Graph, length: Floats, source: int, tree: PathTree) -> None:
    grow_from(graph, length, source, -1, tree)


@kernel
def _sweep(graph: Graph, length: Floats, landmarks: Ints, rows: Floats2D) -> bool:
    """The distances (V, LANDMARKS) towards all landmarks at once. False if the sweeps ran out."""
    return sweep_towards(graph, length, landmarks, rows, _MOST_SWEEPS)


@kernel
def _fill_table(rows: Floats3D, table: Floats3D) -> None:
    """From the distances (2, V, LANDMARKS) from the landmarks and to them.

    Nodes out of reach count as the farthest, which keeps the inequality.
    """
    for way in range(2):
        distance, farthest, sign = rows[way], spread(0.0), 1.0 - 2.0 * way
        for node in range(len(distance)):
            own = load(distance, node)
            finite = if_positive(np.inf - own, own, 0.0)  # inf − inf is not positive
            farthest = if_positive(finite - farthest, finite, farthest)
        for node in range(len(distance)):
            store(table, 2 * node + way, sign * smaller(load(distance, node), farthest))


def _in_one_part(task: Callable[[int, int], None], count: int) -> None:
    task(0, count)


class Landmarks:
    """Nodes on the rim of a graph's well-connected core, each the most hops from those before."""

    def __init__(self, graph: Graph, in_parts: InParts = _in_one_part) -> None:
        order, self._node_count = graph.in_link, len(graph.first_out) - 1
        self._graph, self._in_parts = graph, in_parts
        self._backwards = Graph(
            graph.first_in, graph.head[order], graph.tail[order], graph.first_out, _inverse(order)
        )
        self._nodes = np.empty(LANDMARKS, np.int64)
        self._sweeps_pay = self._node_count <= _SWEPT_NODES
        hops, apart = np.ones(len(order)), np.full(self._node_count, np.inf)
        # A dead end would bound distances in one direction only.
        node = int((np.diff(graph.first_out) * np.diff(graph.first_in)).argmax())
        for number in range(LANDMARKS):
            away, back = self._distances([(graph, hops, node), (self._backwards, hops, node)])
            round_trip = away + back
            nearest = np.minimum(apart, np.where(round_trip < np.inf, round_trip, 0.0))
            apart = nearest if number else apart  # the hub that starts it is no landmark
            node = self._nodes[number] = int(nearest.argmax())

    def table(self, length: Floats) -> Floats:
        """The table (V, COLUMNS) for these lengths of the links."""
        ways = (self._graph, length), (self._backwards, length[self._graph.in_link])
        rows = empty_rows(2, self._node_count)
        for way, out in zip(reversed(ways), rows, strict=True):
            self._sweeps_pay = self._sweeps_pay and _sweep(*way, self._nodes, out)
        if not self._sweeps_pay:
            searches = [(*way, node) for way in ways for node in self._nodes.tolist()]
            rows = self._distances(searches).reshape(2, LANDMARKS, -1).transpose(0, 2, 1).copy()
        table = empty_rows(self._node_count, 2)
        _fill_table(rows, table)
        return table.reshape(-1, COLUMNS)

    def _distances(self, searches: list[tuple[Graph, Floats, int]]) -> Floats:
        """A row for each graph, its lengths and a source. It is infinite at nodes out of reach."""
        rows = np.empty((len(searches), self._node_count))

        def search(first: int, end: int) -> None:
            tree = new_tree(self._graph)
            for number in range(first, end):
                _grow(*searches[number], tree._replace(distance=rows[number]))

        self._in_parts(search, len(searches))
        return rows


def _inverse(order: Ints) -> Ints:
    inverse = np.empty_like(order)
    inverse[order] = np.arange(len(order))
    return inverse
