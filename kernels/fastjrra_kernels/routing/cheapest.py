"""Each demand's shortest path under its own mix of delay and energy, by A* with landmarks.

A link's length is urgency × delay + energy. For an urgency between two others it is a blend of the
lengths at those two, and so the same blend of their landmark tables bounds its distances.
"""

import functools
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Floats, Flows, Graph, Ints, one_path_each
from fastjrra_kernels.graph.dijkstra import PathTree, new_tree, trace_path, with_room
from fastjrra_kernels.graph.heap import pop, push
from fastjrra_kernels.graph.landmarks import NO_TABLE, Landmarks
from fastjrra_kernels.runtime.compiling import inlined, inner, kernel
from fastjrra_kernels.runtime.lanes import LANES, Lanes, load, smaller, store

from .objective import Costs

_FEWEST_DEMANDS = 50  # below, two tables cost more searches than they save
_FEWEST_NODES = 200
_ROOM = 1.1  # the tables cover this much more than is asked, so that they serve the next steps too


class Bounds(NamedTuple):
    """Landmark tables for the urgencies from `low` to `high`, or none, for plain Dijkstra."""

    low: float
    high: float
    at_low: Floats
    at_high: Floats


NO_BOUNDS = Bounds(0.0, 0.0, NO_TABLE, NO_TABLE)


def urgencies(costs: Costs, beta: Floats) -> Floats:
    """α β. Without energy, β would only scale the lengths, and may have underflowed."""
    return costs.alpha * beta if costs.alpha < 1.0 else np.ones(len(beta))


class BoundsCache:
    """Makes the bounds for one graph and its costs, and keeps the last."""

    def __init__(self, graph: Graph, costs: Costs) -> None:
        self._graph, self._costs, self._last = graph, costs, NO_BOUNDS

    @functools.cached_property
    def _landmarks(self) -> Landmarks:
        return Landmarks(self._graph)

    def covering(self, urgency: Floats) -> Bounds:
        """Bounds for these urgencies, or none where they would not pay."""
        if len(urgency) < _FEWEST_DEMANDS or len(self._graph.first_out) < _FEWEST_NODES:
            return NO_BOUNDS
        low, high, last = float(urgency.min()), float(urgency.max()), self._last
        if not last.low <= low <= high <= last.high < 2 * high:
            ends, (delay, energy, *_) = (low / _ROOM, high * _ROOM), self._costs
            self._last = Bounds(
                *ends, *(self._landmarks.table(end * delay + energy) for end in ends)
            )
        return self._last


@inlined
def _blended(bounds: Bounds, blend: float, row: int) -> Lanes:
    return (1.0 - blend) * load(bounds.at_low, row) + blend * load(bounds.at_high, row)


@inlined
def _least_distance(bounds: Bounds, blend: float, node: int, goal: Floats) -> float:
    """`goal` (3, LANES) holds the target's blended row, and then scratch space."""
    away = _blended(bounds, blend, 2 * node) - load(goal, 0)
    store(goal, 2, smaller(away, _blended(bounds, blend, 2 * node + 1) - load(goal, 1)))
    least = 0.0
    for lane in range(LANES):
        least = goal[2, lane] if goal[2, lane] < least else least
    return -least


@inner
def _grow(
    graph: Graph,
    costs: Costs,
    bounds: Bounds,
    urgency: float,
    source: int,
    target: int,
    tree: PathTree,
    rest: Floats,
    goal: Floats,
) -> None:
    """Grow `tree` until it holds `target`. `rest` (V,) takes the bounds on the way that is left."""
    distance, heap = tree.distance, tree.heap
    blend = (urgency - bounds.low) / (bounds.high - bounds.low) if bounds.high > 0 else 0.0
    is_guided = len(bounds.at_low) > 0
    for half in range(2 if is_guided else 0):
        store(goal, half, _blended(bounds, blend, 2 * target + half))
    for node in range(len(distance)):
        distance[node] = np.inf
    distance[source] = rest[source] = 0.0
    size = push(heap, 0, 0.0, source)
    while size > 0:
        node = heap.item[0]
        if node == target:
            return
        size = pop(heap, size)
        if rest[node] < 0.0:
            continue
        reached, rest[node] = distance[node], -1.0  # settled, whatever rounding says later
        for position in range(graph.first_out[node], graph.first_out[node + 1]):
            link = np.uint64(position)
            head = graph.head[link]
            through = reached + (urgency * costs.delay[link] + costs.energy[link])
            if through < distance[head]:
                if distance[head] == np.inf:
                    rest[head] = _least_distance(bounds, blend, head, goal) if is_guided else 0.0
                if rest[head] >= 0.0:
                    distance[head], tree.via[head] = through, position
                    size = push(heap, size, through + rest[head], head)


@kernel
def _trace_cheapest(
    graph: Graph,
    costs: Costs,
    bounds: Bounds,
    source: Ints,
    target: Ints,
    urgency: Floats,
    tree: PathTree,
    first_hop: Ints,
) -> Ints:
    links, rest, goal = np.empty(0, np.int64), np.empty(len(tree.via)), np.empty((3, LANES))
    for demand in range(len(source)):
        end = first_hop[demand]
        _grow(
            graph, costs, bounds, urgency[demand], source[demand], target[demand], tree, rest, goal
        )
        if tree.distance[target[demand]] < np.inf:
            links = with_room(links, end + len(rest))
            end = trace_path(graph, tree.via, source[demand], target[demand], links, end)
        first_hop[demand + 1] = end
    return links


def cheapest_paths(
    graph: Graph, costs: Costs, bounds: Bounds, source: Ints, target: Ints, urgency: Floats
) -> Flows:
    """One path a demand, under urgency × delay + energy. It has no hops where there is none."""
    first_hop = np.zeros(len(source) + 1, np.int64)
    links = _trace_cheapest(
        graph, costs, bounds, source, target, urgency, new_tree(graph), first_hop
    )
    return one_path_each(first_hop, links)
