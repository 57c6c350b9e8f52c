"""Bounds each link's subproblem from below, by bisecting its time per Mbit τ.

The subproblem chooses a link's bandwidth l, power p and shares x to minimise

    ω l + π p + Σ_k x_k (M_k (θ_k τ + b j) − γ_k),    0 ≤ x_k ≤ 1.

On an interval of τ, a tangent stands in for τ as a function of the rate 1 / τ. The minimum over
everything else is then concave in the rate, so it is least at one of the interval's ends.
"""

import math
from typing import NamedTuple

import numpy as np

from .arrays import LN2, Floats, Ints
from .compiling import inlined, inner, kernel
from .rate_cost import chord, efficiency_at
from .relaxation import Network, Offers, unpack

_MOST_INTERVALS = 256
_ONE = np.uint64(1)  # unsigned indices need no check for negative ones
ROUNDING = 1e-11  # of the terms' sizes: far more than their rounding errors


class Bidders(NamedTuple):
    """Scratch space: the demands that might gain from one link, and the intervals still open."""

    bid: Floats  # (K,) γ / M
    urgency: Floats  # (K,) θ
    mbit: Floats  # (K,)
    margin: Floats  # (K,) bid − θ τ, descending
    open: Floats  # (_MOST_INTERVALS, 5) an interval's floor, its ends, its y and its error


class _Link(NamedTuple):
    noise: float
    least_mhz: float
    most_mhz: float
    max_power: float
    bandwidth_price: float
    power_price: float
    energy_weight: float
    bidders: int


def new_bidders(demands: int) -> Bidders:
    bid, urgency, mbit, margin = np.empty((4, demands))
    return Bidders(bid, urgency, mbit, margin, np.empty((_MOST_INTERVALS, 5)))


@inlined
def _rank(link: _Link, bidders: Bidders, seconds: float) -> int:
    """Put first those who would pay more than the least energy, by margin, and count them.

    The order is kept for the next call, which then has little to do.
    """
    least = link.energy_weight * link.noise * LN2
    bid, urgency, mbit, margin, _ = bidders
    count = np.uint64(0)
    for index in range(np.uint64(link.bidders)):
        own_bid, own_urgency, own_mbit = bid[index], urgency[index], mbit[index]
        left = own_bid - own_urgency * seconds
        if left > least:
            slot = count
            bid[index], urgency[index], mbit[index] = bid[slot], urgency[slot], mbit[slot]
            while slot > 0 and margin[slot - _ONE] < left:
                above = slot - _ONE
                bid[slot], urgency[slot] = bid[above], urgency[above]
                mbit[slot], margin[slot], slot = mbit[above], margin[above], above
            bid[slot], urgency[slot], mbit[slot], margin[slot] = (
                own_bid,
                own_urgency,
                own_mbit,
                left,
            )
            count += _ONE
    return np.int64(count)


@inner
def _most_efficient(link: _Link, fast: float, slow: float) -> tuple[float, float]:
    """The highest y that the power cap and the least bandwidth allow, and f(y)."""
    growth = link.max_power * slow / (link.noise * LN2)
    y = efficiency_at(growth)
    if fast * link.least_mhz * y > LN2:
        y = LN2 / (fast * link.least_mhz)
        growth = math.expm1(y) / y
    return y, growth


@inlined
def _pull(z: float, y: float, growth: float) -> float:
    """Below 1 where a higher y than this one would cost less, above 1 where a lower one would."""
    return z * y * ((y - 1) * growth + 1)


@inner
def _interval_floor(
    link: _Link, bidders: Bidders, table: Floats, fast: float, slow: float, idle: float
) -> tuple[float, float, float]:
    """A floor for fast ≤ τ ≤ slow, the y that attains it, and its relative error, roughly."""
    tangent = 4 / (2 + fast / slow + slow / fast)
    most_growth = link.max_power * slow / (link.noise * LN2)
    least_y, high_y, high_growth = LN2 / (slow * link.most_mhz), -1.0, 0.0
    floor, inverse_y, at_limit = idle, 1.0, False
    for end in range(2):
        seconds = slow if end else fast
        unit = link.bandwidth_price * LN2 / seconds
        z = link.noise * link.power_price / link.bandwidth_price
        z_per_mbit = link.noise * link.energy_weight * seconds / link.bandwidth_price
        income = 0.0
        for index in range(_rank(link, bidders, seconds * tangent)):
            sent = bidders.mbit[index]
            z += z_per_mbit * sent
            income += bidders.margin[index] * sent
            intercept, slope = chord(table, z)
            if unit * (intercept + slope * z) - income >= floor:
                continue
            limited = False
            if slope > most_growth or intercept * LN2 < fast * link.least_mhz:
                if high_y < 0:
                    high_y, high_growth = _most_efficient(link, fast, slow)
                if _pull(z, high_y, high_growth) < 1:
                    intercept, slope, limited = 1 / high_y, high_growth, True
            elif intercept * least_y > 1:
                growth = math.expm1(least_y) / least_y
                if _pull(z, least_y, growth) > 1:
                    intercept, slope, limited = 1 / least_y, growth, True
            value = unit * (intercept + slope * z) - income
            if value < floor:
                floor, inverse_y, at_limit = value, intercept, limited
        if not unit * z < np.inf:  # beyond floating point, nothing is proven
            return -np.inf, 1.0, 0.0
    return floor, 1 / inverse_y, (slow / fast - 1) / 10 if at_limit else 1 - tangent


@inner
def _bisect(
    link: _Link, bidders: Bidders, table: Floats, fast: float, slow: float, accuracy: float
) -> tuple[int, int]:
    """Split the interval with the least floor until that floor is accurate; return its row."""
    rows, idle = bidders.open, link.bandwidth_price * link.least_mhz
    count = splits = 0
    while True:
        middle, splits = math.sqrt(fast * slow), splits + 1
        for half in range(2):
            left, right = (middle, slow) if half else (fast, middle)
            floor, y, error = _interval_floor(link, bidders, table, left, right, idle)
            if floor < idle:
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


@kernel
def bound_links(
    network: Network,
    multipliers: Floats,
    links: Ints,
    table: Floats,
    accuracy: float,
    bidders: Bidders,
    offers: Offers,
) -> int:
    """Fill in the `offers` of these links, and return the work done.

    The prices on delay and bandwidth must be positive, and those on power not negative.
    """
    prices = unpack(network, multipliers)
    omega, work = prices.bandwidth[0], len(links) * (20 + 2 * len(network.mbit))
    for index in links:
        tail, head, noise = network.tail[index], network.head[index], network.noise[index]
        at_tail = prices.potential[tail]
        at_head = prices.potential[head]
        least_energy = network.energy_weight * noise * LN2
        count, income, turnover, slow = 0, 0.0, 0.0, 0.0
        for demand in range(len(network.mbit)):
            mbit = network.mbit[demand]
            rise = at_head[demand] - at_tail[demand]
            turnover += max(rise, 0.0)
            if rise > least_energy * mbit:
                bidders.bid[count], bidders.mbit[count] = rise / mbit, mbit
                bidders.urgency[count] = prices.delay[demand]
                income += rise - least_energy * mbit
                slow = max(slow, (rise / mbit - least_energy) / prices.delay[demand])
                count += 1
        least_mhz, cap = network.least_mhz[index], network.max_power[tail]
        floor, offers.mhz[index] = omega * least_mhz, 0.0
        # With more bandwidth than this, or a longer τ than `slow`, traffic cannot pay.
        most_mhz = min(network.most_mhz[index], least_mhz + income / omega)
        if count > 0 and most_mhz > 0:
            fast = LN2 / (most_mhz * math.log1p(cap / (noise * most_mhz)))
            link = _Link(
                noise,
                least_mhz,
                most_mhz,
                cap,
                omega,
                prices.power[tail],
                network.energy_weight,
                count,
            )
            row, splits = _bisect(link, bidders, table, fast, max(fast, slow), accuracy)
            work += splits * (80 + 20 * count)
            if row >= 0:
                floor, y = bidders.open[row, 0], bidders.open[row, 3]
                mhz = LN2 / (y * math.sqrt(bidders.open[row, 1] * bidders.open[row, 2]))
                offers.mhz[index] = min(max(mhz, least_mhz), most_mhz)
                offers.watts[index] = min(noise * offers.mhz[index] * math.expm1(y), cap)
        offers.floor[index] = floor - ROUNDING * (turnover + omega * least_mhz)
    return work


@kernel
def lagrangian(network: Network, multipliers: Floats, floor: Floats) -> float:
    """The bound that these multipliers prove, given the floors of all links."""
    prices, demands = unpack(network, multipliers), len(network.mbit)
    for value in multipliers:
        if not math.isfinite(value):
            return -np.inf
    total = -prices.bandwidth[0] * network.bandwidth
    for node in range(len(prices.power)):
        total -= prices.power[node] * network.max_power[node]
    size = -total
    for k in range(demands):
        rise = prices.potential[network.target[k], k] - prices.potential[network.source[k], k]
        total += rise
        size += abs(rise)
    for value in floor:
        total += value
        size += abs(value)
    return total - size * (ROUNDING + 2e-16 * len(multipliers))
