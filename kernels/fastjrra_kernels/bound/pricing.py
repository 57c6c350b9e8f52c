"""Heuristic pricing: a quick search for a link's most profitable modes, which bounds nothing.

A mode's profitability is what the demands that take it would pay, over all that it then costs.
"""

import math
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import LN2, Floats, Floats2D, Ints
from fastjrra_kernels.runtime.compiling import inlined, inner, kernel
from fastjrra_kernels.runtime.lanes import LANES, if_positive, load, spread

from .chords import chord, chord_table
from .mixture import MHZ, SECONDS, WATTS, WEIGHT, PaddedPrices, lane_sum
from .relaxation import Relaxation, add_gate_prices
from .tuning import ENERGY_BIASES, FULL_REVENUE, MAX_TRIALS, REPAIR_STRIDE, SKIP_PROFITABILITY

PROFITABILITY = WEIGHT  # trial modes have no weight, so that column holds their profitability


class PricingScratch(NamedTuple):
    """Scratch space: the demands that might gain from one link, zero-padded, and trial modes."""

    demand: Ints
    rise: Floats  # γ, divided by the link's cost factor
    delay_cost: Floats
    mbit: Floats
    at_head: Floats  # each demand's potential at the link's head, plus the prices of its gates
    trial: Floats2D  # (MAX_TRIALS, 4) τ, l, p and profitability
    lanes: Floats  # (LANES,)
    chords: Floats2D


def new_pricing_scratch(demands: int) -> PricingScratch:
    rise, delay_cost, mbit, at_head = np.empty((4, demands + LANES))
    demand, trial, lanes = np.empty(len(rise), np.int64), np.empty((MAX_TRIALS, 4)), np.empty(LANES)
    return PricingScratch(demand, rise, delay_cost, mbit, at_head, trial, lanes, chord_table())


@inner
def fit_mode(
    relaxation: Relaxation,
    prices: PaddedPrices,
    table: Floats,
    link: int,
    delay_cost: float,
    mbit: float,
    seconds: float,
) -> tuple[float, float, float]:
    """Return nearly the best τ, l and p for this traffic, starting from a guess of τ."""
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
    if y > 1e-3:  # below, the first guess is accurate, and the iteration would lose digits
        for _ in range(2):
            snr = y * math.sqrt(wanted / (y - snr / (1 + snr)))
            y = math.log1p(snr)
    if y > relaxation.max_nats:
        y, snr = relaxation.max_nats, relaxation.max_snr
    mhz = most / (noise * snr)
    return LN2 / (mhz * y), mhz, most


@inlined
def list_candidates(
    relaxation: Relaxation, prices: PaddedPrices, link: int, pricing: PricingScratch
) -> int:
    """List the demands whose γ exceeds their least cost of energy on the link, and count them."""
    at_tail = prices.potential[relaxation.tail[link]]
    at_head = prices.potential[relaxation.head[link]]
    least = prices.cost_factor[link] * relaxation.energy_weight * relaxation.noise[link] * LN2
    if relaxation.gates.first[link] < relaxation.gates.first[link + 1]:
        for k in range(len(relaxation.mbit)):
            pricing.at_head[k] = at_head[k]
        at_head = pricing.at_head
        add_gate_prices(relaxation.gates, link, prices.gate, 1.0, at_head)
    count, part = np.uint64(0), 1 / prices.cost_factor[link]
    for k in range(np.uint64(len(relaxation.mbit))):
        # Write always and count only candidates, since an `if` here would often be mispredicted.
        pricing.demand[count] = k
        count += np.uint64(at_head[k] - at_tail[k] > least * prices.mbit[k])
    for index in range(count):
        demand = np.uint64(pricing.demand[index])
        pricing.rise[index] = part * (at_head[demand] - at_tail[demand])
        pricing.delay_cost[index] = prices.delay_cost[demand]
        pricing.mbit[index] = prices.mbit[demand]
    for index in range(count, count + np.uint64(LANES)):
        pricing.rise[index] = pricing.delay_cost[index] = pricing.mbit[index] = 0.0
    return int(np.int64(count))


@inlined
def _add_up_takers(
    pricing: PricingScratch, candidates: int, seconds: float, per_mbit: float
) -> tuple[float, float, float]:
    """Sum γ, delay cost and Mbit over the candidates that profit at this τ and energy cost."""
    revenue, delay_cost, mbit = spread(0.0), spread(0.0), spread(0.0)
    for row in range((candidates + LANES - 1) // LANES):
        rise, delay = load(pricing.rise, row), load(pricing.delay_cost, row)
        size = load(pricing.mbit, row)
        margin = rise - delay * seconds - size * per_mbit
        revenue = revenue + if_positive(margin, rise, 0.0)
        delay_cost = delay_cost + if_positive(margin, delay, 0.0)
        mbit = mbit + if_positive(margin, size, 0.0)
    room = pricing.lanes
    return lane_sum(revenue, room), lane_sum(delay_cost, room), lane_sum(mbit, room)


@inner
def try_modes(
    relaxation: Relaxation,
    prices: PaddedPrices,
    link: int,
    pricing: PricingScratch,
    candidates: int,
    stride: float,
    energy_weight: float,
) -> int:
    """For ever smaller τ, fit a trial mode to the demands that would take it; count the trials.

    Each τ is the last one divided by `stride`. To decide whether it takes a mode, a demand prices
    the previous trial's energy at `energy_weight`.
    """
    if candidates == 0:
        return 0
    per_mbit = relaxation.energy_weight * relaxation.noise[link] * LN2
    seconds = most_revenue = last_mbit = profitability = bandwidth_cost = 0.0
    for index in range(candidates):
        most_revenue += pricing.rise[index]
        left = pricing.rise[index] - per_mbit * pricing.mbit[index]
        if left > seconds * pricing.delay_cost[index]:
            seconds = left / pricing.delay_cost[index]
    count, pi, table = 0, prices.power[relaxation.tail[link]], pricing.chords
    for _ in range(MAX_TRIALS):
        seconds /= stride * stride if profitability < SKIP_PROFITABILITY else stride
        if bandwidth_cost > most_revenue * seconds:
            break
        revenue, delay_cost, mbit = _add_up_takers(pricing, candidates, seconds, per_mbit)
        if mbit > 0 and mbit != last_mbit:
            best, mhz, watts = fit_mode(relaxation, prices, table, link, delay_cost, mbit, seconds)
            per_mbit, on_mhz = energy_weight * watts * best, prices.bandwidth * mhz
            traffic = (delay_cost + relaxation.energy_weight * watts * mbit) * best
            profitability = revenue / (on_mhz + pi * watts + traffic)
            trial = pricing.trial[count]
            trial[SECONDS], trial[MHZ], trial[WATTS] = best, mhz, watts
            trial[PROFITABILITY] = profitability
            count, last_mbit, bandwidth_cost = count + 1, mbit, on_mhz * best
            if revenue > FULL_REVENUE * most_revenue:
                break
    return count


@kernel
def price_links(
    relaxation: Relaxation,
    prices: PaddedPrices,
    links: Ints,
    pricing: PricingScratch,
    profitability: Floats,
) -> None:
    """Fill in the `profitability` of the best mode of each of these links."""
    for link in links:
        candidates, profitability[link] = list_candidates(relaxation, prices, link, pricing), 0.0
        for bias in ENERGY_BIASES:
            weight = bias * relaxation.energy_weight
            trials = try_modes(relaxation, prices, link, pricing, candidates, REPAIR_STRIDE, weight)
            for trial in range(trials):
                profitability[link] = max(profitability[link], pricing.trial[trial, PROFITABILITY])
