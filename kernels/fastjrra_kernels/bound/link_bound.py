"""Bounds each link's subproblem from below, by bisecting its time per Mbit τ.

The subproblem chooses a link's bandwidth l, power p and shares x, within their limits, to
minimise

    ω l + π p + Σ_k x_k (M_k ((θ_k + b p₀) τ + b j) − γ_k),    0 ≤ x_k ≤ 1.

On an interval of τ, a tangent stands in for τ as a function of the rate 1 / τ. The minimum over
everything else is then concave in the rate, so it is least at one of the interval's ends.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from fastjrra_kernels.arrays import LN2, Floats, Floats2D, Ints
from fastjrra_kernels.model.link import limited_seconds_per_mbit, power_for
from fastjrra_kernels.runtime.compiling import inlined, inner, kernel

from .chords import chord, chord_table, efficiency_at
from .relaxation import (
    LinkMinima,
    Multipliers,
    Relaxation,
    add_gate_prices,
    potential_rises,
    unpack,
)
from .tuning import MAX_INTERVALS

# Unsigned indices need no check for negative ones.
_ZERO, _ONE = cast(int, np.uint64(0)), cast(int, np.uint64(1))
ROUNDING = 1e-11  # bounds are lowered by this part of their terms, to cover rounding errors
_BOUND, _FAST, _SLOW, _NATS, _ERROR = range(5)  # the columns of the table of open intervals


class CandidateDemands(NamedTuple):
    """Scratch space: the demands that might gain from one link, and the intervals still open."""

    payment: Floats  # (K,) γ / M, what a demand pays for each Mbit
    delay_price: Floats  # (K,) θ + b p₀
    mbit: Floats  # (K,)
    margin: Floats  # (K,) that payment less the cost of delay, descending
    open: Floats2D  # (MAX_INTERVALS, 5)
    chords: Floats2D


class _Link(NamedTuple):
    noise: float
    least_mhz: float
    most_mhz: float
    least_watts: float
    most_watts: float
    bandwidth_price: float
    power_price: float
    energy_weight: float
    max_nats: float
    idle: float  # its value without traffic
    candidate_count: int


class _IntervalBound(NamedTuple):
    value: float
    nats: float  # the y that attains it
    error: float  # a rough estimate of the bound's relative error
    omega: float  # lowered prices, at which the link's lower limits would just not bind
    pi: float


def new_candidates(demands: int) -> CandidateDemands:
    payment, delay_price, mbit, margin = np.empty((4, demands))
    intervals = np.empty((MAX_INTERVALS, 5))
    return CandidateDemands(payment, delay_price, mbit, margin, intervals, chord_table())


@inlined
def _copy_candidate(candidates: CandidateDemands, source: int, target: int) -> None:
    candidates.payment[target] = candidates.payment[source]
    candidates.delay_price[target] = candidates.delay_price[source]
    candidates.mbit[target] = candidates.mbit[source]


@inlined
def _rank(link: _Link, candidates: CandidateDemands, seconds: float) -> int:
    """Sort the demands whose margin covers the least energy to the front, and count them.

    The order is kept, so the next call's insertion sort has little to do.
    """
    least, margin, count = link.energy_weight * link.noise * LN2, candidates.margin, _ZERO
    for index in range(np.uint64(link.candidate_count)):
        payment, delay_price = candidates.payment[index], candidates.delay_price[index]
        mbit, left = candidates.mbit[index], payment - delay_price * seconds
        if left > least:
            slot = count
            _copy_candidate(candidates, slot, index)
            while slot > 0 and margin[slot - _ONE] < left:
                _copy_candidate(candidates, slot - _ONE, slot)
                margin[slot] = margin[slot - _ONE]
                slot -= _ONE
            candidates.payment[slot], candidates.delay_price[slot] = payment, delay_price
            candidates.mbit[slot], margin[slot] = mbit, left
            count += _ONE
    return int(np.int64(count))


@inner
def _highest_efficiency(link: _Link, fast: float, slow: float) -> tuple[float, float]:
    """The highest y that the radio, the most power and the least bandwidth allow, and f(y)."""
    growth = link.most_watts * slow / (link.noise * LN2)
    y = efficiency_at(growth)
    if fast * link.least_mhz * y > LN2 or y > link.max_nats:
        y = min(LN2 / (fast * link.least_mhz), link.max_nats)
        growth = math.expm1(y) / y
    return y, growth


@inner
def _lowest_efficiency(link: _Link, fast: float, slow: float) -> tuple[float, float]:
    """The lowest y that the most bandwidth and the least power allow, and f(y)."""
    y, growth = LN2 / (slow * link.most_mhz), link.least_watts * fast / (link.noise * LN2)
    if growth * y > math.expm1(y):
        return efficiency_at(growth), growth
    return y, math.expm1(y) / y


@inlined
def _slope_ratio(z: float, y: float, growth: float) -> float:
    """The slope of z f(y) over that of −1 / y: below 1, a higher y costs less."""
    return z * y * ((y - 1) * growth + 1)


@inner
def _bound_interval(
    link: _Link, candidates: CandidateDemands, fast: float, slow: float, omega: float, pi: float
) -> _IntervalBound:
    """Bound the subproblem from below for fast ≤ τ ≤ slow.

    Resources above the link's lower limits are priced at `omega` and `pi`, which must not exceed
    the true prices.
    """
    prepaid = (link.bandwidth_price - omega) * link.least_mhz
    prepaid += (link.power_price - pi) * link.least_watts
    tangent = 4 / (2 + fast / slow + slow / fast)
    bound, inverse_y, at_limit, best_z = link.idle - prepaid, 1.0, False, 0.0
    high_y = high_growth = low_y = low_growth = -1.0  # computed when first needed
    for seconds in (fast, slow):
        unit = omega * LN2 / seconds
        z = link.noise * pi / omega
        z_per_mbit = link.noise * link.energy_weight * seconds / omega
        revenue = 0.0
        for index in range(_rank(link, candidates, seconds * tangent)):
            z += z_per_mbit * candidates.mbit[index]
            revenue += candidates.margin[index] * candidates.mbit[index]
            intercept, slope = chord(candidates.chords, z)
            if unit * (intercept + slope * z) - revenue >= bound:
                continue
            # Ignoring a limit only lowers the bound, so rough tests may pick those to apply.
            l_tau, p_tau = LN2 * intercept, LN2 * link.noise * slope
            too_high = p_tau > fast * link.most_watts or l_tau < slow * link.least_mhz
            too_low = l_tau > fast * link.most_mhz or p_tau < slow * link.least_watts
            if too_high or intercept * link.max_nats < 1:
                if high_y < 0:
                    high_y, high_growth = _highest_efficiency(link, fast, slow)
                if _slope_ratio(z, high_y, high_growth) < 1:
                    intercept, slope = 1 / high_y, high_growth
            if too_low:
                if low_y < 0:
                    low_y, low_growth = _lowest_efficiency(link, fast, slow)
                if _slope_ratio(z, low_y, low_growth) > 1:
                    intercept, slope = 1 / low_y, low_growth
            value = unit * (intercept + slope * z) - revenue
            if value < bound:
                bound, inverse_y, at_limit, best_z = value, intercept, too_high or too_low, z
        if not unit * z < np.inf:  # after an overflow, no bound can be trusted
            return _IntervalBound(-np.inf, 1.0, 0.0, omega, pi)
    if not bound < link.idle - prepaid:
        return _IntervalBound(link.idle, 1.0, 0.0, omega, pi)
    lower_omega, lower_pi = omega, pi
    if 0 < high_y < link.max_nats and link.least_mhz > 0:
        lower_omega = omega * min(1.0, max(1e-9, _slope_ratio(best_z, high_y, high_growth)))
    if low_y > 0 and link.least_watts > 0:
        ratio = max(1.0, _slope_ratio(best_z, low_y, low_growth))
        lower_pi = max(0.0, pi - omega * best_z * (1 - 1 / ratio) / link.noise)
    y = 1 / inverse_y
    error = (slow / fast - 1) / (1 + y) if at_limit else 1 - tangent
    return _IntervalBound(bound + prepaid, y, error, lower_omega, lower_pi)


@inner
def _bisect(
    link: _Link, candidates: CandidateDemands, fast: float, slow: float, accuracy: float
) -> tuple[int, int]:
    """Halve the interval of τ with the least bound until that bound is accurate.

    Returns the interval's row, or −1 if idling is best, and the number of bisections.
    """
    rows, count, bisections = candidates.open, 0, 0
    while True:
        middle, bisections = math.sqrt(fast * slow), bisections + 1
        for left, right in ((fast, middle), (middle, slow)):
            bound, y, error, omega, pi = _bound_interval(
                link, candidates, left, right, link.bandwidth_price, link.power_price
            )
            if omega < link.bandwidth_price or pi < link.power_price:
                # Where a lower limit binds, lowered prices give a far tighter bound.
                lowered = _bound_interval(link, candidates, left, right, omega, pi)
                bound = max(bound, lowered.value)
            if bound < link.idle:
                rows[count, _BOUND], rows[count, _FAST], rows[count, _SLOW] = bound, left, right
                rows[count, _NATS], rows[count, _ERROR] = y, error
                count += 1
        if count == 0:
            return -1, bisections
        least = 0
        for row in range(1, count):
            if rows[row, _BOUND] < rows[least, _BOUND]:
                least = row
        if rows[least, _ERROR] <= accuracy or count == MAX_INTERVALS:
            return least, bisections
        fast, slow = rows[least, _FAST], rows[least, _SLOW]
        count -= 1
        for column in range(5):
            rows[least, column] = rows[count, column]


@inlined
def _list_candidates(
    relaxation: Relaxation, prices: Multipliers, index: int, candidates: CandidateDemands
) -> tuple[int, float, float]:
    """List the demands whose γ exceeds their least cost of energy on the link.

    Returns their number, what they could pay at most, and the τ beyond which none pays anything.
    """
    at_tail = prices.potential[relaxation.tail[index]]
    at_head = prices.potential[relaxation.head[index]]
    least_energy = relaxation.energy_weight * relaxation.noise[index] * LN2
    count, revenue, slow, rises = 0, 0.0, 0.0, candidates.margin
    for demand in range(len(rises)):
        rises[demand] = at_head[demand] - at_tail[demand]
    add_gate_prices(relaxation.gates, index, prices.gate, 1.0, rises)
    for demand in range(len(rises)):
        rise, mbit = rises[demand], relaxation.mbit[demand]
        revenue += max(rise, 0.0)
        if rise > least_energy * mbit:
            candidates.payment[count], candidates.mbit[count] = rise / mbit, mbit
            candidates.delay_price[count] = prices.delay[demand] + relaxation.airtime_weight
            slow = max(slow, (rise / mbit - least_energy) / candidates.delay_price[count])
            count += 1
    return count, revenue, slow


@kernel
def bound_links(
    relaxation: Relaxation,
    multipliers: Floats,
    links: Ints,
    accuracy: float,
    candidates: CandidateDemands,
    minima: LinkMinima,
) -> int:
    """Solve the subproblems of these links into `minima`, and return the work done.

    The prices on delay and bandwidth must be positive, and those on power and gates not negative.
    """
    prices = unpack(relaxation, multipliers)
    omega, work = prices.bandwidth[0], len(links) * (20 + 2 * len(relaxation.mbit))
    max_nats = relaxation.max_nats
    for index in links:
        count, revenue, slow = _list_candidates(relaxation, prices, index, candidates)
        noise, pi = relaxation.noise[index], prices.power[relaxation.tail[index]]
        least_mhz, least_watts = relaxation.least_mhz[index], relaxation.least_watts[index]
        # No bandwidth is worth buying that costs more than all demands could pay.
        most_mhz = min(relaxation.most_mhz[index], least_mhz + revenue / omega)
        most_watts, idle = relaxation.most_watts[index], omega * least_mhz + pi * least_watts
        bound, minima.mhz[index] = idle, 0.0
        if count > 0 and most_mhz > 0:
            link = _Link(
                noise,
                least_mhz,
                most_mhz,
                least_watts,
                most_watts,
                omega,
                pi,
                relaxation.energy_weight,
                max_nats,
                idle,
                count,
            )
            fast = limited_seconds_per_mbit(noise, most_mhz, most_watts, max_nats)
            narrowest = max(least_mhz, least_watts / (noise * relaxation.max_snr))
            if narrowest > 0 and least_watts > 0:
                slow = min(slow, limited_seconds_per_mbit(noise, narrowest, least_watts, max_nats))
            row, bisections = _bisect(link, candidates, fast, max(fast, slow), accuracy)
            work += bisections * (100 + 25 * count)
            if row >= 0:
                bound, y = candidates.open[row, _BOUND], candidates.open[row, _NATS]
                seconds = math.sqrt(candidates.open[row, _FAST] * candidates.open[row, _SLOW])
                mhz = LN2 / (y * seconds)
                minima.mhz[index], minima.watts[index] = mhz, power_for(noise, mhz, y)
        minima.lower_bound[index] = bound - ROUNDING * (revenue + idle)
    return work


def lagrangian(relaxation: Relaxation, multipliers: Floats, link_bounds: Floats) -> float:
    """The lower bound L at these multipliers, given a lower bound on each link's subproblem."""
    if not np.isfinite(multipliers).all():
        return -np.inf
    prices = unpack(relaxation, multipliers)
    budgets = -prices.bandwidth * relaxation.bandwidth, -prices.power * relaxation.max_power
    terms = np.concatenate([*budgets, potential_rises(relaxation, prices.potential)])
    # cumsum adds in order, so that the sums are the same on every processor.
    total = np.concatenate([terms, prices.gate[relaxation.gates.sign > 0], link_bounds]).cumsum()
    size = np.abs(np.concatenate([terms, prices.gate, link_bounds])).cumsum()
    return float(total[-1] - size[-1] * (ROUNDING + 2e-16 * len(multipliers)))
