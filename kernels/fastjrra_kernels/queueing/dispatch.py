"""A schedule from priorities, by list scheduling."""

import numpy as np

from fastjrra_kernels.arrays import Floats, Flows, Ints
from fastjrra_kernels.graph.heap import Heap, pop, push
from fastjrra_kernels.runtime.compiling import kernel


@kernel
def dispatch(flows: Flows, airtime: Floats, priority: Floats, links: int, heap: Heap) -> Ints:
    """The schedule in which each free link takes its waiting hop of the highest priority.

    `heap` holds the events, and has room for one for each hop and each path. An event is either a
    hop that arrives at its link, or -1 - e when link e is free to choose its next hop.
    """
    first_hop, link = flows.first_hop, flows.link
    order, behind = np.empty(len(link), np.int64), np.empty(len(link), np.int64)
    is_last, is_busy = np.zeros(len(link), np.int64), np.zeros(links, np.int64)
    waiting = np.full(links, -1, np.int64)  # each link's first hop; `behind` has the next ones
    size = served = 0
    for path in range(len(first_hop) - 1):
        is_last[first_hop[path + 1] - 1] = 1
        size = push(heap, size, -1.0, first_hop[path])  # before time 0, when the links first choose
    while size > 0:
        now, hop = max(heap.key[0], 0.0), heap.item[0]
        size = pop(heap, size)
        if hop >= 0:
            own, before, after = link[hop], -1, waiting[link[hop]]
            while after >= 0 and priority[after] > priority[hop]:
                before, after = after, behind[after]
            behind[hop] = after
            if before < 0:
                waiting[own] = hop
            else:
                behind[before] = hop
            if not is_busy[own]:
                is_busy[own] = 1
                size = push(heap, size, now, -1 - own)
            continue
        own = -1 - hop
        hop = waiting[own]
        is_busy[own] = hop >= 0
        if hop >= 0:
            waiting[own], order[served] = behind[hop], hop
            served += 1
            size = push(heap, size, now + airtime[hop], -1 - own)
            if not is_last[hop]:
                size = push(heap, size, now + airtime[hop], hop + 1)
    return order
