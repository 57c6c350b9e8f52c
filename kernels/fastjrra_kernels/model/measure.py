"""Delay and energy of a plan, from its paths and resources alone."""

import numpy as np

from fastjrra_kernels.arrays import Floats, Flows, Radio, Resources
from fastjrra_kernels.runtime.compiling import kernel

from .link import limited_seconds_per_mbit


@kernel
def measure(
    flows: Flows,
    mbit: Floats,
    radio: Radio,
    resources: Resources,
    delay: Floats,
    path_delay: Floats,
) -> float:
    """Fill each demand's aggregate `delay` and longest `path_delay` (K,); return η × energy."""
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
