"""Delay and energy of a plan, from its paths and resources alone."""

import numpy as np

from fastjrra_kernels.arrays import Floats, Flows, Resources
from fastjrra_kernels.runtime.compiling import kernel

from .link import seconds_per_mbit


@kernel
def measure(
    flows: Flows,
    mbit: Floats,
    noise: Floats,
    resources: Resources,
    delay: Floats,
    path_delay: Floats,
) -> float:
    """Fill each demand's aggregate `delay` and longest `path_delay` (K,); return the energy."""
    tau = np.zeros(len(noise))
    energy = 0.0
    for demand in range(len(mbit)):
        delay[demand] = path_delay[demand] = 0.0
        for path in range(flows.first_path[demand], flows.first_path[demand + 1]):
            sent, seconds = flows.share[path] * mbit[demand], 0.0
            for hop in range(flows.first_hop[path], flows.first_hop[path + 1]):
                link = flows.link[hop]
                mhz, watts = resources.bandwidth[link], resources.power[link]
                if tau[link] == 0.0:
                    tau[link] = seconds_per_mbit(noise[link], mhz, watts)
                seconds += sent * tau[link]
                energy += sent * tau[link] * watts
            delay[demand] += seconds
            if seconds > path_delay[demand]:
                path_delay[demand] = seconds
    return energy
