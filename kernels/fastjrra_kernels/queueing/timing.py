"""When each hop is done, if all messages start at time 0 and a link sends one at a time.

A schedule is an `order` of all hops, numbered as in `Flows.link`, that keeps each path in sequence.
"""

import numpy as np

from fastjrra_kernels.arrays import Floats, Ints
from fastjrra_kernels.runtime.compiling import kernel

_TIE = 1e-9  # arrivals within this share of each other count as simultaneous
_LATEST = 1e300  # stands for an infinite time, since infinity marks a message that has arrived


@kernel
def finish_times(first_hop: Ints, link: Ints, airtime: Floats, order: Ints, links: int) -> Floats:
    """The time at which each hop ends under the schedule `order`."""
    finish, free = np.empty(len(link)), np.zeros(links)
    is_first = np.zeros(len(link), np.int64)
    for path in range(len(first_hop) - 1):
        is_first[first_hop[path]] = 1
    for hop in order:
        ready = 0.0 if is_first[hop] else finish[hop - 1]
        finish[hop] = free[link[hop]] = max(ready, free[link[hop]]) + airtime[hop]
    return finish


@kernel
def replay(first_hop: Ints, link: Ints, airtime: Floats, order: Ints, links: int) -> float:
    """Serve first come, first served; fill `order`, and return the time of the last arrival.

    Of the messages that tie with the earliest one, that of the earliest path goes first.
    """
    paths, leaves, last = len(first_hop) - 1, 1, 0.0
    while leaves < paths:
        leaves *= 2
    # A binary tree. Its leaves hold the time at which each path's message reaches its next link,
    # and every other node the least time below it.
    time, free, next_hop = np.full(2 * leaves, np.inf), np.zeros(links), np.empty(paths, np.int64)
    for path in range(paths):
        time[leaves + path], next_hop[path] = 0.0, first_hop[path]
    for node in range(leaves - 1, 0, -1):
        time[node] = min(time[2 * node], time[2 * node + 1])
    for served in range(len(order)):
        node, tied = 1, time[1] * (1 + _TIE)
        while node < leaves:
            node = 2 * node if time[2 * node] <= tied else 2 * node + 1
        path = node - leaves
        hop = order[served] = next_hop[path]
        finish = free[link[hop]] = max(time[node], free[link[hop]]) + airtime[hop]
        time[node] = finish if finish < _LATEST else _LATEST
        next_hop[path] += 1
        if next_hop[path] == first_hop[path + 1]:
            last, time[node] = max(last, finish), np.inf
        while node > 1:
            node //= 2
            time[node] = min(time[2 * node], time[2 * node + 1])
    return last
