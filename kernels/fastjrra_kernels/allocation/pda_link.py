"""PDA's link subproblem: coordinate descent by bisection on bandwidth l and airtime t.

Φ(l, t) = (b t + φ) p + ω l + (Σ θ ρ) t      p = c l (eʸ − 1)      y = m ln2 / (l t)
"""

import math
from typing import NamedTuple

from fastjrra_kernels.model.link import power_for
from fastjrra_kernels.runtime.compiling import inlined, inner

_WIDEST_STRIDE = 1e3  # the largest factor by which a bracket grows in one step


class PdaLink(NamedTuple):
    """One subproblem. The lower ends of l and t are where p reaches `max_power`."""

    nats: float  # m ln2
    noise: float  # c
    energy_price: float  # b
    power_price: float  # φ
    bandwidth_price: float  # ω
    airtime_price: float  # Σ θ ρ
    max_power: float
    max_bandwidth: float
    max_airtime: float


@inlined
def link_power(link: PdaLink, mhz: float, seconds: float) -> float:
    return power_for(link.noise, mhz, link.nats / (mhz * seconds))


@inlined
def link_cost(link: PdaLink, mhz: float, seconds: float, watts: float) -> float:
    """Φ."""
    paid_for_power = (link.energy_price * seconds + link.power_price) * watts
    return paid_for_power + link.bandwidth_price * mhz + link.airtime_price * seconds


@inlined
def _is_past_root(link: PdaLink, of_bandwidth: bool, value: float, other: float) -> bool:
    """Whether ∂Φ/∂l, or else ∂Φ/∂t, is positive at `value`, with the other variable fixed."""
    mhz, seconds = (value, other) if of_bandwidth else (other, value)
    y = link.nats / (mhz * seconds)
    # `saved` is y eʸ − eʸ + 1, the power that a MHz saves in units of c.
    if y < 1e-3:
        snr, saved = y * (1 + y * (0.5 + y / 6)), y * y * (0.5 + y * (1 / 3 + y / 8))
    else:
        snr = math.exp(y) - 1
        saved = y * (snr + 1) - snr
    noise_w = link.noise * mhz
    if noise_w * snr > link.max_power:
        return False
    if of_bandwidth:
        power_price = link.energy_price * seconds + link.power_price
        return link.bandwidth_price > power_price * link.noise * saved
    gained = link.energy_price * saved * seconds + link.power_price * (saved + snr)
    return link.airtime_price * seconds > noise_w * gained


@inner
def _bisect(
    link: PdaLink, of_bandwidth: bool, start: float, other: float, tolerance: float
) -> float:
    """The best value of one variable, to a relative `tolerance`.

    The bracket grows from `start`, so a root that has hardly moved takes two evaluations.
    """
    limit = link.max_bandwidth if of_bandwidth else link.max_airtime
    low = high = start
    stride = 1 + 0.99 * tolerance
    if _is_past_root(link, of_bandwidth, start, other):
        low = high / stride
        while _is_past_root(link, of_bandwidth, low, other):
            stride = min(stride * stride * stride * stride, _WIDEST_STRIDE)
            low, high = low / stride, low
    else:
        high = min(low * stride, limit)
        while not _is_past_root(link, of_bandwidth, high, other):
            if not high < limit:
                return limit
            stride = min(stride * stride * stride * stride, _WIDEST_STRIDE)
            low, high = high, min(high * stride, limit)
    while high > low * (1 + tolerance):
        middle = low * math.sqrt(high / low)
        if _is_past_root(link, of_bandwidth, middle, other):
            high = middle
        else:
            low = middle
    return high


@inner
def minimise_link(
    link: PdaLink, mhz: float, seconds: float, tolerance: float, max_sweeps: int
) -> tuple[float, float, bool]:
    """The (l, t) that minimise Φ, from a warm start, and whether they settled in time."""
    for _ in range(max_sweeps):
        next_mhz = _bisect(link, True, mhz, seconds, tolerance)
        next_seconds = _bisect(link, False, seconds, next_mhz, tolerance)
        change = max(abs(next_mhz / mhz - 1), abs(next_seconds / seconds - 1))
        mhz, seconds = next_mhz, next_seconds
        if change <= tolerance:
            return mhz, seconds, True
    return mhz, seconds, False
