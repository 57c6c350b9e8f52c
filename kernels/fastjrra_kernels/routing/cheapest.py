"""Each demand's shortest path under its own mix of delay and energy, by A* with landmarks.

A link's length is urgency × delay + energy. For an urgency between two others it is a blend of the
lengths at those two, and so the same blend of their landmark tables bounds its distances. For the
same reason, a path that is shortest at two urgencies is shortest between them, and needs no search.
"""

import functools
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Floats, Floats2D, Flows, Graph, Ints, one_path_each
from fastjrra_kernels.graph.dijkstra import PathTree, new_tree, trace_path, with_room
from fastjrra_kernels.graph.heap import pop, push
from fastjrra_kernels.graph.landmarks import NO_TABLE, InParts, Landmarks
from fastjrra_kernels.runtime.compiling import inlined, inner, kernel
from fastjrra_kernels.runtime.lanes import Lanes, load, lowest, smaller, spread

from .objective import Costs

# With fewer demands or nodes, the two tables of bounds cost more searches than they save.
_FEWEST_DEMANDS, _FEWEST_NODES = 50, 200
_ROOM = 1.1  # the tables cover this much more than is asked, so that they serve the next steps too
_ROUNDING = 1e-9  # the relative rounding error that a path's length may have
# A bound is a difference of distances from a landmark. Where those are over this many times a
# path's length, as behind a nearly dead link, its rounding error could hide the shortest path.
_FARTHEST_LANDMARK = 1e4


class Bounds(NamedTuple):
    """Landmark tables for the urgencies from `low` to `high`. Others get plain Dijkstra."""

    low: float
    high: float
    at_low: Floats2D
    at_high: Floats2D


NO_BOUNDS = Bounds(np.inf, -np.inf, NO_TABLE, NO_TABLE)


class Known(NamedTuple):
    """Each demand's last path, which is shortest for the urgencies from `low` to `high`."""

    low: Floats  # (K,)
    high: Floats  # (K,)
    first_hop: Ints  # (K + 1,)
    link: Ints

    def part(self, first: int, last: int) -> "Known":
        """A view of these demands."""
        own = slice(first, last)
        return Known(self.low[own], self.high[own], self.first_hop[first : last + 1], self.link)


def nothing_known(demands: int) -> Known:
    first_hop = np.zeros(demands + 1, np.int64)
    return Known(np.full(demands, np.inf), np.full(demands, -np.inf), first_hop, first_hop[:0])


def urgencies(costs: Costs, beta: Floats) -> Floats:
    """α β. Without energy, β would only scale the lengths, and may have underflowed."""
    return costs.alpha * beta if costs.alpha < 1.0 else np.ones(len(beta))


class BoundsCache:
    """Makes the bounds for one graph and its costs, and keeps the last."""

    def __init__(self, graph: Graph, costs: Costs, in_parts: InParts) -> None:
        self._graph, self._costs, self._in_parts = graph, costs, in_parts
        self._last = NO_BOUNDS

    @functools.cached_property
    def _landmarks(self) -> Landmarks:
        return Landmarks(self._graph, self._in_parts)

    def covering(self, urgency: Floats) -> Bounds:
        """Bounds for these urgencies; the last ones, or none, where new ones would not pay."""
        last = self._last
        if len(urgency) < _FEWEST_DEMANDS or len(self._graph.first_out) < _FEWEST_NODES:
            return last
        low, high = float(urgency.min()), float(urgency.max())
        uncovered = np.count_nonzero((urgency < last.low) | (urgency > last.high))
        if uncovered >= _FEWEST_DEMANDS or last.high > 2 * high:
            ends, (delay, energy, *_) = (low / _ROOM, high * _ROOM), self._costs
            self._last = Bounds(
                *ends, *(self._landmarks.table(end * delay + energy) for end in ends)
            )
        return self._last


@inlined
def _blended(bounds: Bounds, blend: float, row: int) -> Lanes:
    return (1.0 - blend) * load(bounds.at_low, row) + blend * load(bounds.at_high, row)


@inlined
def _least_distance(bounds: Bounds, blend: float, node: int, to_goal: Lanes, back: Lanes) -> float:
    """`to_goal` and `back` are the halves of the target's blended row."""
    away = _blended(bounds, blend, 2 * node) - to_goal
    falls = smaller(away, _blended(bounds, blend, 2 * node + 1) - back)
    return -lowest(smaller(falls, spread(0.0)))


@inner
def _grow(
    graph: Graph,
    costs: Costs,
    bounds: Bounds,
    urgency: float,
    source: int,
    target: int,
    limit: float,
    tree: PathTree,
    rest: Floats,
    is_guided: bool,
) -> bool:
    """Grow `tree` towards `target`, along paths that can be shorter than `limit`.

    `rest` (V,) takes the bounds on the way that is left. False if they were too coarse to trust.
    """
    distance, heap = tree.distance, tree.heap
    blend = (urgency - bounds.low) / (bounds.high - bounds.low) if bounds.high > 0 else 0.0
    to_goal, back = spread(0.0), spread(0.0)
    if is_guided:
        to_goal, back = _blended(bounds, blend, 2 * target), _blended(bounds, blend, 2 * target + 1)
    for node in range(len(distance)):
        distance[node] = np.inf
    distance[source] = rest[source] = 0.0
    size = push(heap, 0, 0.0, source)
    while size > 0:
        node = heap.item[0]
        if node == target:
            break
        size = pop(heap, size)
        if rest[node] < 0.0:
            continue
        reached, rest[node] = distance[node], -1.0  # settled, whatever rounding says later
        for position in range(graph.first_out[node], graph.first_out[node + 1]):
            link = np.uint64(position)
            head, at = graph.head[link], np.uint64(graph.head[link])
            through = reached + (urgency * costs.delay[link] + costs.energy[link])
            if through < distance[at]:
                if distance[at] == np.inf:
                    rest[at] = 0.0
                    if is_guided:
                        rest[at] = _least_distance(bounds, blend, head, to_goal, back)
                if rest[at] >= 0.0:
                    distance[at], tree.via[at] = through, position
                    if through + rest[at] <= limit:
                        size = push(heap, size, through + rest[at], head)
    farthest = -lowest(smaller(-1.0 * to_goal, back))
    return farthest <= _FARTHEST_LANDMARK * min(distance[target], limit)


@inlined
def _is_in_tree(graph: Graph, via: Ints, links: Ints, first: int, end: int) -> bool:
    """Whether the last search reached its target by the path links[first:end], if there is one."""
    for hop in range(first, end):
        if via[graph.head[links[hop]]] != links[hop]:
            return False
    return first < end


@kernel
def _trace_cheapest(
    graph: Graph,
    costs: Costs,
    bounds: Bounds,
    source: Ints,
    target: Ints,
    urgency: Floats,
    known: Known,
    tree: PathTree,
    first_hop: Ints,
) -> Ints:
    links, rest = np.empty(0, np.int64), np.empty(len(tree.via))
    for demand in range(len(source)):
        own, low, high = urgency[demand], known.low[demand], known.high[demand]
        first = end = first_hop[demand]
        links, limit = with_room(links, first + len(rest)), 0.0
        for hop in range(known.first_hop[demand], known.first_hop[demand + 1]):
            link = links[end] = known.link[hop]
            limit += own * costs.delay[link] + costs.energy[link]
            end += 1
        if not low <= own <= high:
            limit = limit * (1 + _ROUNDING) if first < end else np.inf
            start, goal = source[demand], target[demand]
            is_guided = bounds.low <= own <= bounds.high
            if not _grow(graph, costs, bounds, own, start, goal, limit, tree, rest, is_guided):
                _grow(graph, costs, bounds, own, start, goal, limit, tree, rest, False)
            found = tree.distance[goal] < limit
            if found and not _is_in_tree(graph, tree.via, links, first, end):
                end = trace_path(graph, tree.via, start, goal, links, first)
                low = high = own
            known.low[demand], known.high[demand] = min(low, own), max(high, own)
        first_hop[demand + 1] = end
    return links


def cheapest_paths(
    graph: Graph,
    costs: Costs,
    bounds: Bounds,
    source: Ints,
    target: Ints,
    urgency: Floats,
    known: Known,
) -> Flows:
    """One path a demand, under urgency × delay + energy. It has no hops where there is none.

    The ranges in `known` become those of these paths.
    """
    first_hop = np.zeros(len(source) + 1, np.int64)
    links = _trace_cheapest(
        graph, costs, bounds, source, target, urgency, known, new_tree(graph), first_hop
    )
    return one_path_each(first_hop, links)
