"""When each hop is done, if all messages start at time 0 and a link sends one at a time.

A schedule is an `order` of all hops, numbered as in `Flows.link`, that keeps each path in sequence.
"""

import numpy as np

from fastjrra_kernels.arrays import Floats, Ints
from fastjrra_kernels.runtime.compiling import inlined, kernel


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


@inlined
def _is_earlier(time: Floats, one: int, other: int) -> bool:
    return bool(time[one] < time[other] or (time[one] == time[other] and one < other))


@kernel
def replay(first_hop: Ints, link: Ints, airtime: Floats, order: Ints, links: int) -> float:
    """Serve first come, first served; fill `order`, and return the time of the last arrival.

    Of messages that reach a link at the same instant, the one of the earlier path goes first.
    """
    size, last = len(first_hop) - 1, 0.0
    time, free = np.zeros(size), np.zeros(links)
    heap, next_hop = np.empty(size, np.int64), np.empty(size, np.int64)
    for path in range(size):
        heap[path], next_hop[path] = path, first_hop[path]
    for served in range(len(order)):
        path = heap[0]
        hop = order[served] = next_hop[path]
        time[path] = free[link[hop]] = max(time[path], free[link[hop]]) + airtime[hop]
        next_hop[path] += 1
        if next_hop[path] == first_hop[path + 1]:
            last, size = max(last, time[path]), size - 1
            path = heap[size]
        slot, child = 0, 1  # sifts `path` down the heap of paths, which is ordered by time
        while child < size:
            if child + 1 < size and _is_earlier(time, heap[child + 1], heap[child]):
                child += 1
            if _is_earlier(time, path, heap[child]):
                break
            heap[slot] = heap[child]
            slot, child = child, 2 * child + 1
        heap[slot] = path
    return last
