"""Reads the flows out of an iterate of LR-PDIPM."""

import numpy as np

from fastjrra_kernels.arrays import Floats, Flows, Ints
from fastjrra_kernels.routing.objective import Costs, Totals
from fastjrra_kernels.runtime.compiling import kernel
from fastjrra_kernels.runtime.lanes import LANES


@kernel
def _list_links(
    flow: Floats,
    place: Ints,
    least_share: float,
    costs: Costs,
    mbit: Floats,
    paths: Flows,
    totals: Totals,
    first: Ints,
) -> tuple[Ints, Floats]:
    beaten = np.empty(len(mbit), np.int64)
    for demand in range(len(mbit)):
        block, lane = place[demand] // LANES, place[demand] % LANES
        count, delay, energy = 0, 0.0, 0.0
        if block < len(flow):
            for link in range(flow.shape[1]):
                if flow[block, link, lane] > least_share:
                    count += 1
                    delay += mbit[demand] * flow[block, link, lane] * costs.delay[link]
                    energy += mbit[demand] * flow[block, link, lane] * costs.energy[link]
        no_worse = totals.delay[demand] <= delay and totals.energy[demand] <= energy
        beaten[demand] = no_worse or block >= len(flow)
        if beaten[demand]:
            count = paths.first_hop[demand + 1] - paths.first_hop[demand]
        first[demand + 1] = first[demand] + count

    links, shares = np.empty(first[len(mbit)], np.int64), np.empty(first[len(mbit)])
    for demand in range(len(mbit)):
        block, lane, end = place[demand] // LANES, place[demand] % LANES, first[demand]
        if beaten[demand]:
            for hop in range(paths.first_hop[demand], paths.first_hop[demand + 1]):
                links[end], shares[end] = paths.link[hop], 1.0
                end += 1
            continue
        for link in range(flow.shape[1]):
            if flow[block, link, lane] > least_share:
                links[end], shares[end] = link, flow[block, link, lane]
                end += 1
    return links, shares


def link_flows(
    flow: Floats,
    place: Ints,
    least_share: float,
    costs: Costs,
    mbit: Floats,
    paths: Flows,
    totals: Totals,
) -> Flows:
    """The values of x (B, E, LANES) above `least_share`, each as a path of one link.

    A demand that hardly matters to F is still spread over the network at the end. So each demand
    takes its one path in `paths`, whose `totals` are given, if that is no slower and no dearer.
    `place` (K,) is each demand's lane; one beyond the last block takes that path too.
    """
    first = np.zeros(len(mbit) + 1, np.int64)
    links, shares = _list_links(flow, place, least_share, costs, mbit, paths, totals, first)
    return Flows(first, np.arange(len(links) + 1), links, shares)
