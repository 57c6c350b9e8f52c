"""SplitMix64, with its state in an array of one element, so that each chain owns its stream."""

import numpy as np
from numpy.typing import NDArray

from .compiling import inner

RandomState = NDArray[np.uint64]


@inner
def uniform(state: RandomState) -> float:
    """A number in (0, 1)."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52


@inner
def below(state: RandomState, count: int) -> int:
    """One of 0 to count - 1."""
    return int(uniform(state) * count)


@inner
def bell(state: RandomState) -> float:
    """Nearly standard normal."""
    return 2 * (uniform(state) + uniform(state) + uniform(state)) - 3
