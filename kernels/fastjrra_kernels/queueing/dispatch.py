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
    order = np.empty(len(link), np.int64)
    is_last, is_busy = np.zeros(len(link), np.int64), np.zeros(links, np.int64)
    # Each link keeps its waiting hops in a heap, which starts at `first` in these arrays.
    key, item = np.empty(len(link) + 1), np.empty(len(link) + 1, np.int64)
    first, waiting = np.zeros(links + 1, np.int64), np.zeros(links, np.int64)
    for own in link:
        first[own + 1] += 1
    for own in range(links):
        first[own + 1] += first[own]
    size = served = 0
    for path in range(len(first_hop) - 1):
        is_last[first_hop[path + 1] - 1] = 1
        size = push(heap, size, -1.0, first_hop[path])  # before time 0, when the links first choose
    while size > 0:
        now, hop = max(heap.key[0], 0.0), heap.item[0]
        size = pop(heap, size)
        own = link[hop] if hop >= 0 else -1 - hop
        queue = Heap(key[first[own] :], item[first[own] :])
        if hop >= 0:
            waiting[own] = push(queue, waiting[own], -priority[hop], hop)
            if not is_busy[own]:
                is_busy[own] = 1
                size = push(heap, size, now, -1 - own)
            continue
        is_busy[own] = waiting[own] > 0
        if is_busy[own]:
            hop = order[served] = queue.item[0]
            waiting[own] = pop(queue, waiting[own])
            served += 1
            size = push(heap, size, now + airtime[hop], -1 - own)
            if not is_last[hop]:
                size = push(heap, size, now + airtime[hop], hop + 1)
    return order
