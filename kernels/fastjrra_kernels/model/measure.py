"""Delay and energy of a plan, from its paths and resources alone."""

import numpy as np

from fastjrra_kernels.arrays import Floats, Flows, Graph, Radio, Resources
from fastjrra_kernels.runtime.compiling import inner, kernel

from .link import limited_seconds_per_mbit

_ROUNDING = 1e-10  # of a budget: above the error of a sum, and below what a check allows


@inner
def _keep_budgets(graph: Graph, radio: Radio, resources: Resources) -> None:
    """Scale down what exceeds a budget, as cancellation in a solver can at extreme values."""
    mhz = 0.0
    for node in range(len(radio.max_power)):
        first, end, watts = graph.first_out[node], graph.first_out[node + 1], 0.0
        for link in range(first, end):
            mhz += resources.bandwidth[np.uint64(link)]
            watts += resources.power[np.uint64(link)]
        if watts > radio.max_power[node] * (1 + _ROUNDING):
            for link in range(first, end):
                resources.power[link] *= radio.max_power[node] / watts
    if mhz > radio.bandwidth * (1 + _ROUNDING):
        for link in range(len(graph.head)):
            resources.bandwidth[link] *= radio.bandwidth / mhz


@kernel
def measure(
    graph: Graph,
    flows: Flows,
    mbit: Floats,
    radio: Radio,
    resources: Resources,
    delay: Floats,
    path_delay: Floats,
) -> float:
    """Fill each demand's aggregate `delay` and longest `path_delay` (K,); return η × energy.

    First, `resources` are brought within the budgets.
    """
    _keep_budgets(graph, radio, resources)
    tau = np.zeros(len(radio.noise))
    energy = 0.0
    for demand in range(len(mbit)):
        delay[demand] = path_delay[demand] = 0.0
        for path in range(flows.first_path[demand], flows.first_path[demand + 1]):
            sent, seconds = flows.share[path] * mbit[demand], 0.0
            for hop in range(flows.first_hop[path], flows.first_hop[path + 1]):
                link = flows.link[hop]
                mhz, watts = resources.bandwidth[link], resources.power[link]
                if tau[link] == 0.0:
                    tau[link] = limited_seconds_per_mbit(
                        radio.noise[link], mhz, watts, radio.max_nats
                    )
                seconds += sent * tau[link]
                energy += sent * tau[link] * (watts + radio.circuit_power)
            delay[demand] += seconds
            if seconds > path_delay[demand]:
                path_delay[demand] = seconds
    return energy
