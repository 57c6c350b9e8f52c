"""The precedence graph of a schedule, and its delay with the maximum smoothed.

Times are in units of the smoothing σ, so the smoothed delay is ln Σ exp(length) over all precedence
chains. Its gradient is a price for each arc, and the prices form a unit flow through the graph.
"""

import math
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Floats, Ints
from fastjrra_kernels.runtime.compiling import inlined, inner

from .tuning import RATES

# These stand for a missing neighbour, and index two spare entries that end every array over hops.
PATH_END, QUEUE_END = -1, -2
_NEVER = -1e300  # the time of QUEUE_END, which adds nothing to a smoothed maximum
_CELLS, _REACH = 32, 30  # the tables have this many cells in a unit of time, and this many units
_DIFFERENCE = np.arange(_CELLS * _REACH + 2) / _CELLS
_SOFTPLUS, _SIGMOID = np.log1p(np.exp(-_DIFFERENCE)), 1 / (1 + np.exp(_DIFFERENCE))


class Side(NamedTuple):
    """Each hop's neighbours on one side in time: those before it, or those after it."""

    path: Ints  # the neighbour on its path
    queue: Ints  # the neighbour in its link's queue
    time: Floats  # the smoothed longest precedence chain on this side, with the hop's own airtime


class Precedence(NamedTuple):
    before: Side
    after: Side
    airtime: Floats
    share: Floats  # the part of a hop's price that belongs to the arc from its path
    exit_price: Floats  # of the arc from a path's last hop to the end; zero at other hops
    path_price: Floats  # of the arc into a hop from its path
    queue_price: Floats  # of the arc into a hop from its queue
    spare: Ints  # scratch
    tally: Ints  # scratch


def new_precedence(hops: int) -> Precedence:
    ints, floats = np.zeros((6, hops + 2), np.int64), np.zeros((7, hops + 2))
    floats[:2, QUEUE_END] = _NEVER
    sides = Side(ints[0], ints[1], floats[0]), Side(ints[2], ints[3], floats[1])
    return Precedence._make((*sides, *floats[2:], *ints[4:]))


@inlined
def _look_up(table: Floats, difference: float) -> float:
    position = (difference if difference < _REACH else _REACH) * _CELLS
    cell = np.uint64(np.int64(position))
    slope = table[cell + np.uint64(1)] - table[cell]
    return float(table[cell] + (position - np.int64(cell)) * slope)


@inlined
def soft_max(a: float, b: float) -> float:
    """ln(eᵃ + eᵇ), within 4e-5."""
    return (a if a > b else b) + _look_up(_SOFTPLUS, abs(a - b))


@inner
def connect(graph: Precedence, first_hop: Ints, link: Ints, order: Ints, last: Ints) -> None:
    """Set the neighbours of each hop. `last` (links,) is scratch."""
    before, after = graph.before, graph.after
    for path in range(len(first_hop) - 1):
        for hop in range(first_hop[path], first_hop[path + 1]):
            before.path[hop], after.path[hop], after.queue[hop] = hop - 1, hop + 1, QUEUE_END
            last[link[hop]], graph.exit_price[hop] = QUEUE_END, 0.0
        before.path[first_hop[path]] = after.path[first_hop[path + 1] - 1] = PATH_END
    for hop in order:
        before.queue[hop], after.queue[last[link[hop]]] = last[link[hop]], hop
        last[link[hop]] = hop


@inner
def smoothed_delay(graph: Precedence, first_hop: Ints, order: Ints) -> float:
    """Return the smoothed delay, and set `before.time` and the arcs' prices."""
    before, after, time = graph.before, graph.after, graph.before.time
    for position in range(len(order)):
        hop = np.uint64(order[position])
        arrived, free = time[before.path[hop]], time[before.queue[hop]]
        time[hop] = soft_max(arrived, free) + graph.airtime[hop]
        lesser = _look_up(_SIGMOID, abs(arrived - free)) if free > _NEVER else 0.0
        graph.share[hop] = lesser if arrived < free else 1 - lesser
    latest = total = 0.0
    for path in range(1, len(first_hop)):
        latest = max(latest, time[first_hop[path] - 1])
    for path in range(1, len(first_hop)):
        hop = first_hop[path] - 1
        graph.exit_price[hop] = math.exp(max(time[hop] - latest, -_REACH))
        total += graph.exit_price[hop]
    for path in range(1, len(first_hop)):
        graph.exit_price[first_hop[path] - 1] /= total
    for position in range(len(order) - 1, -1, -1):
        hop = np.uint64(order[position])
        flow = graph.path_price[after.path[hop]] + graph.queue_price[after.queue[hop]]
        flow += graph.exit_price[hop]
        graph.path_price[hop] = flow * graph.share[hop]
        graph.queue_price[hop] = flow - graph.path_price[hop]
    return latest + math.log(total)


@inner
def time_ahead(graph: Precedence, order: Ints) -> None:
    """Set `after.time`."""
    after, time = graph.after, graph.after.time
    for position in range(len(order) - 1, -1, -1):
        hop = np.uint64(order[position])
        time[hop] = soft_max(time[after.path[hop]], time[after.queue[hop]]) + graph.airtime[hop]


@inner
def sort_by(graph: Precedence, key: Floats, order: Ints) -> None:
    """Sort `order` roughly by `key` (hops,), which is positive.

    The counting sort is stable, so a schedule stays valid if the keys never fall along a path.
    """
    count, highest, tally = len(order), 1e-300, graph.tally
    for hop in range(count):
        highest, tally[hop] = max(highest, key[hop]), 0
    scale = (count - 1) / highest
    for position in range(count):
        graph.spare[position] = order[position]
        tally[_bucket(key[position] * scale, count)] += 1
    total = 0
    for bucket in range(count):
        tally[bucket], total = total, total + tally[bucket]
    for hop in graph.spare[:count]:
        bucket = _bucket(key[hop] * scale, count)
        order[tally[bucket]] = hop
        tally[bucket] += 1


@inlined
def _bucket(position: float, count: int) -> int:
    return int(position) if 0 < position < count else 0


@inner
def _reverse(order: Ints) -> None:
    for low in range(len(order) // 2):
        order[low], order[-1 - low] = order[-1 - low], order[low]


@inner
def _sweep(graph: Precedence, behind: Side, ahead: Side, order: Ints) -> None:
    """Go through the hops, and swap each with its follower in the queue if that lessens the delay.

    The times behind the sweep are updated as it goes, and no swap so far has changed those ahead,
    so each comparison is exact. A follower goes first only if the hop before it on its path is
    done, so that hops never wait for each other in a circle.
    """
    sort_by(graph, behind.time, order)
    airtime, pending, is_done = graph.airtime, graph.spare, graph.tally
    for position in range(len(order)):
        pending[position], is_done[position] = order[position], 0
    is_done[PATH_END], served = 1, 0
    for hop in pending[: len(order)]:
        if is_done[hop]:
            continue
        arrived = behind.time[behind.path[hop]]
        while True:
            first, follower = behind.queue[hop], ahead.queue[hop]
            finish = soft_max(arrived, behind.time[first]) + airtime[hop]
            if follower < 0 or not is_done[behind.path[follower]]:
                break
            last, its_arrival = ahead.queue[follower], behind.time[behind.path[follower]]
            rest, its_rest = ahead.time[ahead.path[hop]], ahead.time[ahead.path[follower]]
            # Compare the precedence chains through the two hops, as they are and when swapped.
            second = soft_max(its_arrival, finish) + airtime[follower]
            kept = soft_max(finish + rest, second + soft_max(its_rest, ahead.time[last]))
            early = soft_max(its_arrival, behind.time[first]) + airtime[follower]
            second = soft_max(arrived, early) + airtime[hop]
            swapped = soft_max(early + its_rest, second + soft_max(rest, ahead.time[last]))
            if not swapped < kept - RATES.least_swap_gain:
                break
            ahead.queue[first], ahead.queue[follower], ahead.queue[hop] = follower, hop, last
            behind.queue[follower], behind.queue[hop], behind.queue[last] = first, follower, hop
            behind.time[follower], is_done[follower], order[served] = early, 1, follower
            served += 1
        behind.time[hop], is_done[hop], order[served] = finish, 1, hop
        served += 1


@inner
def swap_neighbours(graph: Precedence, order: Ints, backwards: bool) -> None:
    """One sweep of swaps in the queues, with or against time, right after `smoothed_delay`."""
    time_ahead(graph, order)
    if backwards:
        _reverse(order)
        _sweep(graph, graph.after, graph.before, order)
        _reverse(order)
    else:
        _sweep(graph, graph.before, graph.after, order)
