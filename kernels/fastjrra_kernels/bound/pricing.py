"""Which modes appeal to the demands at given prices, by a quick search that proves nothing.

A mode's appeal is what the demands that take it would pay, over all that it then costs.
"""

import math
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import LN2, Floats, Ints
from fastjrra_kernels.runtime.compiling import inlined, inner, kernel
from fastjrra_kernels.runtime.lanes import LANES, if_positive, load, spread

from .chords import chord
from .mixture import MHZ, SECONDS, WATTS, WEIGHT, Prices, lane_sum
from .relaxation import Relaxation, add_gate_prices

APPEAL = WEIGHT  # its column, in a table of modes on trial
_MOST_TRIALS = 160
_FINE_STRIDE = 1.08
ENERGY_BIASES = (1.0, 0.85, 1.18)  # they find sets of demands that differ in size but not in θ
_FAR_BELOW = 0.8  # after an appeal below this, the stride is doubled


class Bids(NamedTuple):
    """Scratch space: the demands that bid for one link, padded with zeros, and its trials."""

    demand: Ints
    rise: Floats  # γ, over the link's toll
    delay_cost: Floats
    mbit: Floats
    at_head: Floats  # of all demands: the potentials, with the prices of the link's gates
    trial: Floats  # (_MOST_TRIALS, 4) τ, l, p and appeal
    lanes: Floats  # (LANES,)


def new_bids(demands: int) -> Bids:
    size = demands + LANES
    rise, delay_cost, mbit, at_head = np.empty((4, size))
    trial = np.empty((_MOST_TRIALS, 4))
    return Bids(np.empty(size, np.int64), rise, delay_cost, mbit, at_head, trial, np.empty(LANES))


@inner
def fit_mode(
    relaxation: Relaxation,
    prices: Prices,
    table: Floats,
    link: int,
    delay_cost: float,
    mbit: float,
    seconds: float,
) -> tuple[float, float, float]:
    """About the best τ, l and p for this traffic, from a guess of τ."""
    noise, omega = relaxation.noise[link], prices.bandwidth
    pi, energy = prices.power[relaxation.tail[link]], relaxation.energy_weight * mbit
    inverse_y = growth = 1.0
    for _ in range(2):
        inverse_y, growth = chord(table, noise * (pi + energy * seconds) / omega)
        if inverse_y * relaxation.max_nats < 1:
            inverse_y, growth = 1 / relaxation.max_nats, relaxation.max_snr / relaxation.max_nats
        seconds = math.sqrt(LN2 * (omega * inverse_y + pi * noise * growth) / delay_cost)
    most = relaxation.most_watts[link]
    if noise * LN2 * growth <= most * seconds:
        return seconds, LN2 * inverse_y / seconds, noise * LN2 * growth / seconds

    # At full power, the signal-to-noise ratio u solves u² (y − 1 + e⁻ʸ) / y² = wanted.
    wanted = omega * (most / noise) ** 2 / (LN2 * (delay_cost + energy * most))
    snr = math.sqrt(2 * wanted)
    y = math.log1p(snr)
    for _ in range(2 if y > 1e-3 else 0):
        snr = y * math.sqrt(wanted / (y - snr / (1 + snr)))
        y = math.log1p(snr)
    if y > relaxation.max_nats:
        y, snr = relaxation.max_nats, relaxation.max_snr
    mhz = most / (noise * snr)
    return LN2 / (mhz * y), mhz, most


@inlined
def gather_bids(relaxation: Relaxation, prices: Prices, link: int, bids: Bids) -> int:
    """List the demands that gain more than the least energy costs, and count them."""
    at_tail = prices.potential[relaxation.tail[link]]
    at_head = prices.potential[relaxation.head[link]]
    least = prices.toll[link] * relaxation.energy_weight * relaxation.noise[link] * LN2
    if relaxation.gates.first[link] < relaxation.gates.first[link + 1]:
        for k in range(len(relaxation.mbit)):
            bids.at_head[k] = at_head[k]
        at_head = bids.at_head
        add_gate_prices(relaxation.gates, link, prices.gate, 1.0, at_head)
    count, part = np.uint64(0), 1 / prices.toll[link]
    for k in range(np.uint64(len(relaxation.mbit))):
        bids.demand[count] = k
        count += np.uint64(at_head[k] - at_tail[k] > least * prices.mbit[k])
    for index in range(count):
        demand = np.uint64(bids.demand[index])
        bids.rise[index] = part * (at_head[demand] - at_tail[demand])
        bids.delay_cost[index], bids.mbit[index] = prices.delay_cost[demand], prices.mbit[demand]
    for index in range(count, count + np.uint64(LANES)):
        bids.rise[index] = bids.delay_cost[index] = bids.mbit[index] = 0.0
    return int(np.int64(count))


@inlined
def _add_up_takers(
    bids: Bids, bidders: int, seconds: float, per_mbit: float
) -> tuple[float, float, float]:
    """The γ, delay cost and Mbit of all bidders that gain from this τ and energy cost."""
    income, delay_cost, mbit = spread(0.0), spread(0.0), spread(0.0)
    for row in range((bidders + LANES - 1) // LANES):
        rise, urgent, size = load(bids.rise, row), load(bids.delay_cost, row), load(bids.mbit, row)
        margin = rise - urgent * seconds - size * per_mbit
        income = income + if_positive(margin, rise, 0.0)
        delay_cost = delay_cost + if_positive(margin, urgent, 0.0)
        mbit = mbit + if_positive(margin, size, 0.0)
    room = bids.lanes
    return lane_sum(income, room), lane_sum(delay_cost, room), lane_sum(mbit, room)


@inner
def try_modes(
    relaxation: Relaxation,
    prices: Prices,
    table: Floats,
    link: int,
    bids: Bids,
    bidders: int,
    stride: float,
    energy_weight: float,
) -> int:
    """For ever smaller τ, fit a mode to the demands that would take it. Returns their number.

    Each τ is the last over `stride`. Demands judge the last mode's energy by `energy_weight`.
    """
    per_mbit = relaxation.energy_weight * relaxation.noise[link] * LN2
    seconds = most_income = last_mbit = appeal = bandwidth_cost = 0.0
    for index in range(bidders):
        most_income += bids.rise[index]
        left = bids.rise[index] - per_mbit * bids.mbit[index]
        if left > seconds * bids.delay_cost[index]:
            seconds = left / bids.delay_cost[index]
    count, pi = 0, prices.power[relaxation.tail[link]]
    for _ in range(_MOST_TRIALS if bidders else 0):
        seconds /= stride * stride if appeal < _FAR_BELOW else stride
        if bandwidth_cost > most_income * seconds:
            break
        income, delay_cost, mbit = _add_up_takers(bids, bidders, seconds, per_mbit)
        if mbit > 0 and mbit != last_mbit:
            best, mhz, watts = fit_mode(relaxation, prices, table, link, delay_cost, mbit, seconds)
            per_mbit, on_mhz = energy_weight * watts * best, prices.bandwidth * mhz
            traffic = (delay_cost + relaxation.energy_weight * watts * mbit) * best
            appeal = income / (on_mhz + pi * watts + traffic)
            trial = bids.trial[count]
            trial[SECONDS], trial[MHZ], trial[WATTS], trial[APPEAL] = best, mhz, watts, appeal
            count, last_mbit, bandwidth_cost = count + 1, mbit, on_mhz * best
            if income > 0.999 * most_income:
                break
    return count


@kernel
def rate_links(
    relaxation: Relaxation, prices: Prices, table: Floats, links: Ints, bids: Bids, appeal: Floats
) -> None:
    """Fill in the `appeal` of the best mode of each of these links."""
    for link in links:
        bidders, appeal[link] = gather_bids(relaxation, prices, link, bids), 0.0
        for bias in ENERGY_BIASES:
            weight = bias * relaxation.energy_weight
            trials = try_modes(relaxation, prices, table, link, bids, bidders, _FINE_STRIDE, weight)
            for trial in range(trials):
                appeal[link] = max(appeal[link], bids.trial[trial, APPEAL])
