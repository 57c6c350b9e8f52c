"""Which nodes can reach which. scipy is imported only where the work is worth its import."""

import bisect
import functools

import numpy as np

from fastjrra_kernels.arrays import Bools, Ints

from .geometry import Places

_MOST_PYTHON_STEPS = 300_000


class Reach:
    """The directed graph of the links from `tail` to `head`, with its components.

    `search(node)` lists the nodes that `node` reaches, itself included, breadth first.
    """

    def __init__(self, node_count: int, tail: Ints, head: Ints) -> None:
        from scipy.sparse import csgraph, csr_array

        ends = tail.astype(np.int32), head.astype(np.int32)
        self.graph = csr_array((np.ones(len(tail)), ends), shape=(node_count, node_count))
        self._label = functools.partial(csgraph.connected_components, self.graph)
        self.search = functools.lru_cache(maxsize=8)(
            functools.partial(csgraph.breadth_first_order, self.graph, return_predecessors=False)
        )

    def components(self, *, strong: bool = False) -> Ints:
        """The component of each node. A strong one follows the direction of links."""
        return np.asarray(self._label(connection="strong" if strong else "weak")[1], np.int64)


def reachable(node_count: int, tail: Ints, head: Ints, source: Ints, target: Ints) -> Bools:
    """Whether the links from `tail` to `head` lead from each source to its target."""
    if (node_count + len(tail)) * len(source) <= _MOST_PYTHON_STEPS:
        return _by_flooding(node_count, tail, head, source, target)
    part = Reach(node_count, tail, head).components(strong=True)
    found: Bools = part[source] == part[target]
    crossing = part[tail] != part[head]
    if found.all() or not crossing.any():
        return found
    between = Reach(int(part.max()) + 1, part[tail[crossing]], part[head[crossing]])
    for start in np.unique(part[source[~found]]):
        asked = part[source] == start
        found[asked] = np.isin(part[target[asked]], between.search(start))
    return found


class RangeFinder:
    """Finds the least range, in metres, at which nodes are connected."""

    def __init__(self, places: Places) -> None:
        one, other = places.near_pairs()
        length = places.distances(one, other)
        order = np.argsort(length)
        self._one, self._other, self._length = one[order], other[order], length[order]
        self._node_count = len(places.coordinates)

    def for_all(self) -> float:
        return self.for_pairs(np.zeros(self._node_count, np.int64), np.arange(self._node_count))

    def for_pairs(self, source: Ints, target: Ints) -> float:
        def is_enough(last: int) -> bool:
            part = Reach(
                self._node_count, self._one[: last + 1], self._other[: last + 1]
            ).components()
            return bool((part[source] == part[target]).all())

        last = bisect.bisect_left(range(len(self._length) - 1), True, key=is_enough)
        return float(self._length[last])


def rounded_up(metres: float) -> str:
    """A range of four digits that is not too short."""
    nearest = float(f"{metres:.4g}")
    if nearest < metres * (1 - 1e-15):
        nearest += 10 ** (np.floor(np.log10(metres)) - 3)
    return f"{nearest:.10g}"


def _by_flooding(node_count: int, tail: Ints, head: Ints, source: Ints, target: Ints) -> Bools:
    neighbours: list[list[int]] = [[] for _ in range(node_count)]
    for one, other in zip(tail.tolist(), head.tolist(), strict=True):
        neighbours[one].append(other)
    found = []
    for start, goal in zip(source.tolist(), target.tolist(), strict=True):
        seen, frontier = {start}, {start}
        while frontier and goal not in seen:
            frontier = set().union(*(neighbours[node] for node in frontier)) - seen
            seen |= frontier
        found.append(goal in seen)
    return np.array(found, np.bool_)
