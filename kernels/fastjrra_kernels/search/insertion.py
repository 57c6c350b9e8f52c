"""Greedy construction: each demand in turn takes its cheapest path, given those before it."""

import numpy as np

from fastjrra_kernels.arrays import Demands, Floats, Ints
from fastjrra_kernels.runtime.compiling import kernel

from .arcs import GRADES, Arcs
from .frontiers import Frontiers
from .lengths import idle_length
from .link_state import LinkState, add_traffic, end_link_changes, slot_for
from .reroute import Request, best_landmark, find_path


@kernel
def insert(
    arcs: Arcs,
    state: LinkState,
    frontiers: Frontiers,
    demands: Demands,
    weight: Floats,
    first_hop: Ints,
    link: Ints,
) -> bool:
    """Add the demands to `state`, and their paths to `link` from first_hop[0] on.

    Returns whether every demand found a path that fits in `link`.
    """
    end = 0
    for demand in range(len(weight)):
        source, target, mbit = demands.source[demand], demands.target[demand], demands.mbit[demand]
        # A rough length is enough to size the buckets: so many hops of median noise.
        hops = 1 + abs(best_landmark(arcs, source, target)[1]) / 2
        alone = hops * idle_length(arcs, state, GRADES // 2, mbit, weight[demand])
        request = Request(source, target, mbit, weight[demand], alone, np.inf, 0.0, -1, -1)
        end = find_path(arcs, state, request, frontiers, link, first_hop[demand])
        if end < 0:
            break
        first_hop[demand + 1] = end
        for hop in range(first_hop[demand], end):
            add_traffic(state, slot_for(state, link[hop]), 1, mbit, weight[demand])
    end_link_changes(state, True)
    return end >= 0
