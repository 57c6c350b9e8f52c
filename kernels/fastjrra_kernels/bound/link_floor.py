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

from fastjrra_kernels.arrays import LN2, Floats, Ints
from fastjrra_kernels.model.link import limited_seconds_per_mbit, power_for
from fastjrra_kernels.runtime.compiling import inlined, inner, kernel

from .chords import chord, efficiency_at
from .relaxation import Multipliers, Offers, Relaxation, add_gate_prices, unpack

_MOST_INTERVALS = 256
# Unsigned indices need no check for negative ones.
_ZERO, _ONE = cast(int, np.uint64(0)), cast(int, np.uint64(1))
ROUNDING = 1e-11  # of the terms' sizes: far more than their rounding errors


class Bidders(NamedTuple):
    """Scratch space: the demands that might gain from one link, and the intervals still open."""

    bid: Floats  # (K,) γ / M
    urgency: Floats  # (K,) θ + b p₀
    mbit: Floats  # (K,)
    margin: Floats  # (K,) bid − θ τ, descending
    open: Floats  # (_MOST_INTERVALS, 5) an interval's floor, its ends, its y and its error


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
    bidders: int


class _Floor(NamedTuple):
    value: float
    nats: float  # the y that attains it
    error: float  # relative, and rough
    omega: float  # the prices at which the link would choose no less than its least resources
    pi: float


def new_bidders(demands: int) -> Bidders:
    bid, urgency, mbit, margin = np.empty((4, demands))
    return Bidders(bid, urgency, mbit, margin, np.empty((_MOST_INTERVALS, 5)))


@inlined
def _copy_bidder(bidders: Bidders, source: int, target: int) -> None:
    bidders.bid[target], bidders.urgency[target] = bidders.bid[source], bidders.urgency[source]
    bidders.mbit[target] = bidders.mbit[source]


@inlined
def _rank(link: _Link, bidders: Bidders, seconds: float) -> int:
    """Put first those who would pay more than the least energy, by margin, and count them.

    The order is kept for the next call, which then has little to do.
    """
    least, margin, count = link.energy_weight * link.noise * LN2, bidders.margin, _ZERO
    for index in range(np.uint64(link.bidders)):
        bid, urgency, mbit = bidders.bid[index], bidders.urgency[index], bidders.mbit[index]
        left = bid - urgency * seconds
        if left > least:
            slot = count
            _copy_bidder(bidders, slot, index)
            while slot > 0 and margin[slot - _ONE] < left:
                _copy_bidder(bidders, slot - _ONE, slot)
                margin[slot] = margin[slot - _ONE]
                slot -= _ONE
            bidders.bid[slot], bidders.urgency[slot], bidders.mbit[slot] = bid, urgency, mbit
            margin[slot] = left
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
def _pull(z: float, y: float, growth: float) -> float:
    """Below 1 where a higher y than this one would cost less, above 1 where a lower one would."""
    return z * y * ((y - 1) * growth + 1)


@inner
def _interval_floor(
    link: _Link, bidders: Bidders, table: Floats, fast: float, slow: float, omega: float, pi: float
) -> _Floor:
    """A floor for fast ≤ τ ≤ slow. Beyond its least resources, the link pays `omega` and `pi`.

    They are at most the true prices.
    """
    prepaid = (link.bandwidth_price - omega) * link.least_mhz
    prepaid += (link.power_price - pi) * link.least_watts
    tangent = 4 / (2 + fast / slow + slow / fast)
    floor, inverse_y, at_limit, best_z = link.idle - prepaid, 1.0, False, 0.0
    high_y = high_growth = low_y = low_growth = -1.0  # until they are needed
    for end in range(2):
        seconds = slow if end else fast
        unit = omega * LN2 / seconds
        z = link.noise * pi / omega
        z_per_mbit = link.noise * link.energy_weight * seconds / omega
        income = 0.0
        for index in range(_rank(link, bidders, seconds * tangent)):
            z += z_per_mbit * bidders.mbit[index]
            income += bidders.margin[index] * bidders.mbit[index]
            intercept, slope = chord(table, z)
            if unit * (intercept + slope * z) - income >= floor:
                continue
            # To ignore a limit only lowers the floor, so rough tests may pick those to apply.
            l_tau, p_tau = LN2 * intercept, LN2 * link.noise * slope
            too_high = p_tau > fast * link.most_watts or l_tau < slow * link.least_mhz
            too_low = l_tau > fast * link.most_mhz or p_tau < slow * link.least_watts
            if too_high or intercept * link.max_nats < 1:
                if high_y < 0:
                    high_y, high_growth = _highest_efficiency(link, fast, slow)
                if _pull(z, high_y, high_growth) < 1:
                    intercept, slope = 1 / high_y, high_growth
            if too_low:
                if low_y < 0:
                    low_y, low_growth = _lowest_efficiency(link, fast, slow)
                if _pull(z, low_y, low_growth) > 1:
                    intercept, slope = 1 / low_y, low_growth
            value = unit * (intercept + slope * z) - income
            if value < floor:
                floor, inverse_y, at_limit, best_z = value, intercept, too_high or too_low, z
        if not unit * z < np.inf:  # beyond floating point, nothing is proven
            return _Floor(-np.inf, 1.0, 0.0, omega, pi)
    if not floor < link.idle - prepaid:
        return _Floor(link.idle, 1.0, 0.0, omega, pi)
    eased_omega, eased_pi = omega, pi
    if 0 < high_y < link.max_nats and link.least_mhz > 0:
        eased_omega = omega * min(1.0, max(1e-9, _pull(best_z, high_y, high_growth)))
    if low_y > 0 and link.least_watts > 0:
        pull = max(1.0, _pull(best_z, low_y, low_growth))
        eased_pi = max(0.0, pi - omega * best_z * (1 - 1 / pull) / link.noise)
    y = 1 / inverse_y
    error = (slow / fast - 1) / (1 + y) if at_limit else 1 - tangent
    return _Floor(floor + prepaid, y, error, eased_omega, eased_pi)


@inner
def _bisect(
    link: _Link, bidders: Bidders, table: Floats, fast: float, slow: float, accuracy: float
) -> tuple[int, int]:
    """Split the interval with the least floor until that floor is accurate; return its row."""
    rows, count, splits = bidders.open, 0, 0
    while True:
        middle, splits = math.sqrt(fast * slow), splits + 1
        for half in range(2):
            left, right = (middle, slow) if half else (fast, middle)
            floor, y, error, omega, pi = _interval_floor(
                link, bidders, table, left, right, link.bandwidth_price, link.power_price
            )
            if omega < link.bandwidth_price or pi < link.power_price:
                # A price on a least amount errs far less than the limit on y that it implies.
                eased = _interval_floor(link, bidders, table, left, right, omega, pi)
                floor = max(floor, eased.value)
            if floor < link.idle:
                rows[count, 0], rows[count, 1], rows[count, 2] = floor, left, right
                rows[count, 3], rows[count, 4] = y, error
                count += 1
        if count == 0:
            return -1, splits
        least = 0
        for row in range(1, count):
            if rows[row, 0] < rows[least, 0]:
                least = row
        if rows[least, 4] <= accuracy or count == _MOST_INTERVALS:
            return least, splits
        fast, slow = rows[least, 1], rows[least, 2]
        count -= 1
        for column in range(5):
            rows[least, column] = rows[count, column]


@inlined
def _gather_bidders(
    relaxation: Relaxation, prices: Multipliers, index: int, bidders: Bidders
) -> tuple[int, float, float]:
    """List the demands that gain more than the least energy costs.

    Returns their number, what they could pay at most, and the τ beyond which none pays anything.
    """
    at_tail, at_head = (
        prices.potential[relaxation.tail[index]],
        prices.potential[relaxation.head[index]],
    )
    least_energy = relaxation.energy_weight * relaxation.noise[index] * LN2
    count, income, slow, rises = 0, 0.0, 0.0, bidders.margin
    for demand in range(len(rises)):
        rises[demand] = at_head[demand] - at_tail[demand]
    add_gate_prices(relaxation.gates, index, prices.gate, 1.0, rises)
    for demand in range(len(rises)):
        rise, mbit = rises[demand], relaxation.mbit[demand]
        income += max(rise, 0.0)
        if rise > least_energy * mbit:
            bidders.bid[count], bidders.mbit[count] = rise / mbit, mbit
            bidders.urgency[count] = prices.delay[demand] + relaxation.airtime_weight
            slow = max(slow, (rise / mbit - least_energy) / bidders.urgency[count])
            count += 1
    return count, income, slow


@kernel
def bound_links(
    relaxation: Relaxation,
    multipliers: Floats,
    links: Ints,
    table: Floats,
    accuracy: float,
    bidders: Bidders,
    offers: Offers,
) -> int:
    """Fill in the `offers` of these links, and return the work done.

    The prices on delay and bandwidth must be positive, and those on power and gates not
    negative.
    """
    prices = unpack(relaxation, multipliers)
    omega, work = prices.bandwidth[0], len(links) * (20 + 2 * len(relaxation.mbit))
    max_nats = relaxation.max_nats
    for index in links:
        count, income, slow = _gather_bidders(relaxation, prices, index, bidders)
        noise, pi = relaxation.noise[index], prices.power[relaxation.tail[index]]
        least_mhz, least_watts = relaxation.least_mhz[index], relaxation.least_watts[index]
        most_mhz = min(relaxation.most_mhz[index], least_mhz + income / omega)  # more cannot pay
        most_watts, idle = relaxation.most_watts[index], omega * least_mhz + pi * least_watts
        floor, offers.mhz[index] = idle, 0.0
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
            row, splits = _bisect(link, bidders, table, fast, max(fast, slow), accuracy)
            work += splits * (100 + 25 * count)
            if row >= 0:
                floor, y = bidders.open[row, 0], bidders.open[row, 3]
                mhz = LN2 / (y * math.sqrt(bidders.open[row, 1] * bidders.open[row, 2]))
                offers.mhz[index], offers.watts[index] = mhz, power_for(noise, mhz, y)
        offers.floor[index] = floor - ROUNDING * (income + idle)
    return work


@kernel
def lagrangian(relaxation: Relaxation, multipliers: Floats, floor: Floats) -> float:
    """The bound that these multipliers prove, given the floors of all links."""
    prices, demands = unpack(relaxation, multipliers), len(relaxation.mbit)
    for value in multipliers:
        if not math.isfinite(value):
            return -np.inf
    total = -prices.bandwidth[0] * relaxation.bandwidth
    for node in range(len(prices.power)):
        total -= prices.power[node] * relaxation.max_power[node]
    size = -total
    for k in range(demands):
        rise = prices.potential[relaxation.target[k], k] - prices.potential[relaxation.source[k], k]
        total += rise
        size += abs(rise)
    for gate in range(len(prices.gate)):
        total += prices.gate[gate] * (relaxation.gates.sign[gate] > 0)
        size += prices.gate[gate]
    for value in floor:
        total += value
        size += abs(value)
    return float(total - size * (ROUNDING + 2e-16 * len(multipliers)))
