"""The independent link subproblems of the dual: the best bandwidth and efficiency at given prices.

    Φ = min over l, y of  A (eʸ - 1) / y + W / (l y) + l Ω(y),    Ω(y) = ω + π c (eʸ - 1)

The best l is √(W / (Ω y)). With u = A / √(W ω) and ρ = π c / ω, the best y then solves
(y eʸ - eʸ + 1) (u √((1 + ρ (eʸ - 1)) / y) + ρ) = 1, or is the radio's highest if that is lower.
A circuit power costs as delay does, and so is a part of W.
"""

import math
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import LN2, Floats
from fastjrra_kernels.runtime.compiling import inlined, inner, kernel
from fastjrra_kernels.runtime.fast_math import exp_terms, rough_log

BLOCK = 16  # links that take their Newton steps together, in vector registers
MOST_NATS = 300.0  # keeps eʸ in range
_MAX_STEPS = 100  # Newton steps on one block; only a safeguard, since a few are enough
_SETTLED = 1e-6  # a Newton step this small leaves an error of its square


class LinkSubproblems(NamedTuple):
    """The subproblems of the active links, padded to whole blocks."""

    noise: Floats  # c
    energy_weight: Floats  # A
    circuit_weight: Floats  # the part of W that the circuit power adds
    delay_weight: Floats  # W
    energy_ratio: Floats  # u
    power_ratio: Floats  # ρ
    nats: Floats  # y: the last solution, and so the next first guess
    bandwidth: Floats  # l
    power: Floats  # p
    seconds: Floats  # τ, for one Mbit
    excess: Floats  # y eʸ - eʸ + 1


def new_subproblems(capacity: int) -> LinkSubproblems:
    return LinkSubproblems(*np.empty((len(LinkSubproblems._fields), capacity + BLOCK)))


@inlined
def newton_step(
    y: float, energy_ratio: float, power_ratio: float, max_nats: float
) -> tuple[float, float]:
    """The next y, and the step in ln y, which is zero where y pushes against `max_nats`."""
    growth, excess = exp_terms(y)
    spread = 1.0 + power_ratio * growth
    energy_part = energy_ratio * math.sqrt(spread / y)
    slope_of_growth = y * (growth + 1.0)
    slope = y * slope_of_growth / excess + (
        0.5 * energy_part * (power_ratio * slope_of_growth - spread)
    ) / ((energy_part + power_ratio) * spread)
    step = -rough_log(excess * (energy_part + power_ratio)) / slope
    # The equation is linear in ln y where y is small, and in y where it is large.
    size = abs(step)
    factor = 1.0 + size * (1.0 + size * (0.5 + size / 6))
    if step > 0.0:
        moved = y * factor
        limit = y + (3.0 if y * step < 3.0 else y * step)
        moved = moved if moved < limit else limit
    else:
        moved = y / factor
        linear = y + y * step
        moved = linear if y > 3.0 and linear > 3.0 else moved
    pushes = (y >= max_nats) & (step > 0.0)
    return (moved if moved < max_nats else max_nats), (0.0 if pushes else step)


@inner
def solve_block(
    links: LinkSubproblems, block: int, bandwidth_price: float, max_nats: float
) -> None:
    first = np.uint64(block * BLOCK)  # unsigned indices need no check for negative ones
    for _ in range(_MAX_STEPS):
        unsettled = 0
        for lane in range(BLOCK):
            i = first + np.uint64(lane)
            y, step = newton_step(
                links.nats[i], links.energy_ratio[i], links.power_ratio[i], max_nats
            )
            links.nats[i] = y
            unsettled += abs(step) > _SETTLED
        if unsettled == 0:
            break
    for lane in range(BLOCK):
        i = first + np.uint64(lane)
        y = links.nats[i]
        growth, excess = exp_terms(y)
        price = bandwidth_price * (1.0 + links.power_ratio[i] * growth)
        mhz = math.sqrt(links.delay_weight[i] / (price * y))
        links.power[i] = links.noise[i] * mhz * growth
        links.bandwidth[i] = mhz
        links.seconds[i] = LN2 / (mhz * y)
        links.excess[i] = excess


@kernel
def solve_blocks(
    links: LinkSubproblems, first: int, end: int, bandwidth_price: float, max_nats: float
) -> None:
    for block in range(first, end):
        solve_block(links, block, bandwidth_price, max_nats)
