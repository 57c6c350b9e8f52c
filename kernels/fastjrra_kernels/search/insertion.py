"""Routes from nothing: each demand in turn takes its cheapest path, given those before it."""

import numpy as np

from fastjrra_kernels.arrays import Demands, Floats, Ints
from fastjrra_kernels.runtime.compiling import kernel

from .arcs import GRADES, Arcs
from .frontiers import Frontiers
from .lengths import idle_length
from .reroute import Request, best_landmark, find_path
from .traffic import Traffic, add_traffic, close_link_journal, slot_for


@kernel
def insert(
    arcs: Arcs,
    traffic: Traffic,
    frontiers: Frontiers,
    demands: Demands,
    worth: Floats,
    first_hop: Ints,
    link: Ints,
) -> bool:
    """Add the demands to `traffic`, and their paths to `link` from first_hop[0] on.

    Returns whether they all fit.
    """
    end = 0
    for demand in range(len(worth)):
        source, target, mbit = demands.source[demand], demands.target[demand], demands.mbit[demand]
        hops = 1 + abs(best_landmark(arcs, source, target)[1]) / 2
        alone = hops * idle_length(arcs, traffic, GRADES // 2, mbit, worth[demand])
        request = Request(source, target, mbit, worth[demand], alone, np.inf, 0.0, -1, -1)
        end = find_path(arcs, traffic, request, frontiers, link, first_hop[demand])
        if end < 0:
            break
        first_hop[demand + 1] = end
        for hop in range(first_hop[demand], end):
            add_traffic(traffic, slot_for(traffic, link[hop]), 1, mbit, worth[demand])
    close_link_journal(traffic, True)
    return end >= 0
