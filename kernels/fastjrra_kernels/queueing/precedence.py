"""The graph of "waits for" of a schedule, and its longest chain with the maximum smoothed.

Times are in units of the smoothing μ, so the smoothed delay is ln Σ exp(length) over all chains.
One pass finds it, and a second its gradient: a unit flow through the graph.
"""

import math
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Floats, Ints
from fastjrra_kernels.runtime.compiling import inlined, inner

# Neighbours that do not exist. Every array over hops has two spare entries at its end for them.
PATH_END, QUEUE_END = -1, -2
_NEVER = -1e300
_CELLS, _REACH = 32, 30  # of the tables: cells in a unit of time, and units
_DIFFERENCE = np.arange(_CELLS * _REACH + 2) / _CELLS
_SOFTPLUS, _SIGMOID = np.log1p(np.exp(-_DIFFERENCE)), 1 / (1 + np.exp(_DIFFERENCE))
_LEAST_GAIN = 1e-3  # of a swap: above the tables' error


class Side(NamedTuple):
    """Each hop's neighbours on one side in time, and the smoothed chain from there through it."""

    path: Ints
    queue: Ints
    time: Floats


class Precedence(NamedTuple):
    before: Side
    after: Side
    airtime: Floats
    share: Floats  # the part of a hop's flow that comes along its path
    exit_flow: Floats  # the flow that ends at a hop; zero but at the last of a path
    path_flow: Floats  # the flow into a hop from its path,
    queue_flow: Floats  # and from its queue
    key: Floats  # scratch, as are the rest
    spare: Ints
    tally: Ints


def new_precedence(hops: int) -> Precedence:
    ints, floats = np.zeros((6, hops + 2), np.int64), np.zeros((8, hops + 2))
    floats[:2, QUEUE_END] = _NEVER
    sides = Side(ints[0], ints[1], floats[0]), Side(ints[2], ints[3], floats[1])
    return Precedence._make((*sides, *floats[2:], *ints[4:]))


@inlined
def _look_up(table: Floats, difference: float) -> float:
    position = (difference if difference < _REACH else _REACH) * _CELLS
    cell = np.uint64(np.int64(position))
    return float(
        table[cell] + (position - np.int64(cell)) * (table[cell + np.uint64(1)] - table[cell])
    )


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
            last[link[hop]], graph.exit_flow[hop] = QUEUE_END, 0.0
        before.path[first_hop[path]] = after.path[first_hop[path + 1] - 1] = PATH_END
    for hop in order:
        before.queue[hop], after.queue[last[link[hop]]] = last[link[hop]], hop
        last[link[hop]] = hop


@inner
def smoothed_delay(graph: Precedence, first_hop: Ints, order: Ints) -> float:
    """Return the smoothed delay, and set `before.time` and the flows."""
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
        graph.exit_flow[hop] = math.exp(max(time[hop] - latest, -_REACH))
        total += graph.exit_flow[hop]
    for path in range(1, len(first_hop)):
        graph.exit_flow[first_hop[path] - 1] /= total
    for position in range(len(order) - 1, -1, -1):
        hop = np.uint64(order[position])
        flow = graph.path_flow[after.path[hop]] + graph.queue_flow[after.queue[hop]]
        flow += graph.exit_flow[hop]
        graph.path_flow[hop] = flow * graph.share[hop]
        graph.queue_flow[hop] = flow - graph.path_flow[hop]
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
    """Sort `order` roughly by positive keys. It is a stable counting sort, so a schedule stays one
    if the keys never fall along a path."""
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
    for position in range(count):
        hop = graph.spare[position]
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
    """Go through the hops, and let the next in a queue go first where that lessens the delay.

    Times behind are renewed on the way and those ahead are untouched, so each change is exact.
    Only a hop that has arrived can go first, which rules out a circle.
    """
    sort_by(graph, behind.time, order)
    airtime, pending, is_done = graph.airtime, graph.spare, graph.tally
    for position in range(len(order)):
        pending[position], is_done[position] = order[position], 0
    is_done[PATH_END], served = 1, 0
    for position in range(len(order)):
        hop = pending[position]
        if is_done[hop]:
            continue
        arrived = behind.time[behind.path[hop]]
        while True:
            first, rival = behind.queue[hop], ahead.queue[hop]
            finish = soft_max(arrived, behind.time[first]) + airtime[hop]
            if rival < 0 or not is_done[behind.path[rival]]:
                break
            last, rival_arrived = ahead.queue[rival], behind.time[behind.path[rival]]
            rest, rival_rest = ahead.time[ahead.path[hop]], ahead.time[ahead.path[rival]]
            second = soft_max(rival_arrived, finish) + airtime[rival]
            kept = soft_max(finish + rest, second + soft_max(rival_rest, ahead.time[last]))
            early = soft_max(rival_arrived, behind.time[first]) + airtime[rival]
            second = soft_max(arrived, early) + airtime[hop]
            swapped = soft_max(early + rival_rest, second + soft_max(rest, ahead.time[last]))
            if not swapped < kept - _LEAST_GAIN:
                break
            ahead.queue[first], ahead.queue[rival], ahead.queue[hop] = rival, hop, last
            behind.queue[rival], behind.queue[hop], behind.queue[last] = first, rival, hop
            behind.time[rival], is_done[rival], order[served] = early, 1, rival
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
