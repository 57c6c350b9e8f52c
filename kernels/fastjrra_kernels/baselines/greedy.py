"""The greedy baseline: route by airtime, split bandwidth by load, let each sender share power."""

import math
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import (
    LN2,
    Demands,
    Floats,
    Flows,
    Graph,
    Ints,
    Radio,
    Resources,
    single_paths,
)
from fastjrra_kernels.graph.dijkstra import PathTree, grow_from, new_tree, trace_path, with_room
from fastjrra_kernels.model.link import efficiencies, efficiency, rate
from fastjrra_kernels.runtime.compiling import kernel

_IDLE_BANDWIDTH = 0.1  # an idle link is rated as if it had this share of B / E
_MAX_SHIFTS = 60  # each at least halves the logarithm of a power's error


class Greedy(NamedTuple):
    """The demands routed so far, and scratch space."""

    order: Ints  # (K,) demands, largest first
    first_hop: Ints  # (K + 1,) where the path of each demand in that order starts
    load: Floats  # (E,)
    total_load: Floats  # (1,)
    power: Floats  # (E,) the sender's cap over its out-degree
    idle_rate: Floats  # (E,)
    airtime: Floats  # (E,)
    tree: PathTree


def new_greedy(graph: Graph, radio: Radio, demands: Demands) -> Greedy:
    links = len(graph.head)
    mhz = _IDLE_BANDWIDTH * radio.bandwidth / links
    watts = radio.max_power[graph.tail] / np.diff(graph.first_out)[graph.tail]
    return Greedy(
        order=np.argsort(-demands.mbit, kind="stable"),
        first_hop=np.zeros(len(demands.mbit) + 1, np.int64),
        load=np.zeros(links),
        total_load=np.zeros(1),
        power=watts,
        idle_rate=mhz * efficiencies(radio.noise, mhz, watts) / LN2,
        airtime=np.empty(links),
        tree=new_tree(graph),
    )


def greedy_flows(state: Greedy, hops: Ints) -> Flows:
    """The paths that `route_greedily` wrote to `hops`, in the order of the demands."""
    turn = np.argsort(state.order)
    return single_paths(state.first_hop[turn], state.first_hop[turn + 1], hops)


@kernel
def route_greedily(
    graph: Graph, radio: Radio, demands: Demands, state: Greedy, hops: Ints, begin: int, end: int
) -> Ints:
    """Route the demands order[begin:end], and return `hops` with their paths added."""
    load, airtime = state.load, state.airtime
    for turn in range(begin, end):
        demand = state.order[turn]
        source, target, mbit = demands.source[demand], demands.target[demand], demands.mbit[demand]
        for link in range(len(load)):
            mbit_s = state.idle_rate[link]
            if load[link] > 0:
                mhz = radio.bandwidth * load[link] / state.total_load[0]
                mbit_s = rate(radio.noise[link], mhz, state.power[link])
            airtime[link] = (load[link] + mbit) / mbit_s
        grow_from(graph, airtime, source, target, state.tree)
        first = last = state.first_hop[turn]
        if state.tree.distance[target] < np.inf:
            hops = with_room(hops, first + len(radio.max_power))
            last = trace_path(graph, state.tree.via, source, target, hops, first)
        state.first_hop[turn + 1] = last
        for hop in range(first, last):
            load[hops[hop]] += mbit
        state.total_load[0] += mbit * (last - first)
    return hops


def greedy_resources(graph: Graph, radio: Radio, state: Greedy) -> Resources:
    """Bandwidth in proportion to load, and the power of each sender's active links shared out."""
    load = state.load
    resources = Resources(radio.bandwidth * load / load.sum(), state.power * (load > 0))
    _shift_power(graph, radio, load, resources)
    return resources


@kernel
def _shift_power(graph: Graph, radio: Radio, load: Floats, resources: Resources) -> None:
    """Move power between each sender's links until their total airtime stops falling.

    A link's power is multiplied by the root of the airtime that one more watt would save, and all
    are scaled back to their sum. At the fixed point those savings are equal, which is optimal.
    """
    bandwidth, power = resources
    for node in range(len(radio.max_power)):
        first, last = graph.first_out[node], graph.first_out[node + 1]
        previous = np.inf
        for _ in range(_MAX_SHIFTS):
            airtime = held = claimed = 0.0
            for link in range(first, last):
                if load[link] > 0:
                    noise_w = radio.noise[link] * bandwidth[link]
                    nats = efficiency(radio.noise[link], bandwidth[link], power[link])
                    seconds = LN2 * load[link] / (bandwidth[link] * nats)
                    held += power[link]
                    power[link] *= math.sqrt(seconds / (nats * (noise_w + power[link])))
                    airtime += seconds
                    claimed += power[link]
            for link in range(first, last):
                if load[link] > 0:
                    power[link] = held * (power[link] / claimed)
            if not airtime < previous:
                break
            previous = airtime
