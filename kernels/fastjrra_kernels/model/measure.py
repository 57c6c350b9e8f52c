"""Delay and energy of a plan, from its paths and resources alone."""

import math

import numpy as np

from fastjrra_kernels.arrays import LN2, Floats, Flows, Resources
from fastjrra_kernels.runtime.compiling import kernel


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
    seconds_per_mbit = np.zeros(len(noise))
    energy = 0.0
    for demand in range(len(mbit)):
        delay[demand] = path_delay[demand] = 0.0
        for path in range(flows.first_path[demand], flows.first_path[demand + 1]):
            sent, seconds = flows.share[path] * mbit[demand], 0.0
            for hop in range(flows.first_hop[path], flows.first_hop[path + 1]):
                link = flows.link[hop]
                mhz, watts = resources.bandwidth[link], resources.power[link]
                if seconds_per_mbit[link] == 0.0:
                    seconds_per_mbit[link] = LN2 / (mhz * math.log1p(watts / (noise[link] * mhz)))
                seconds += sent * seconds_per_mbit[link]
                energy += sent * seconds_per_mbit[link] * watts
            delay[demand] += seconds
            if seconds > path_delay[demand]:
                path_delay[demand] = seconds
    return energy
