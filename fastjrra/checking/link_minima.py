"""Bounds each link's subproblem from below, by halving boxes in (ln l, ln p).

    V = min over l, p of  ω l + π p + Σ_k min(0, on_time_k τ + on_energy_k j − γ_k)

τ and j = p τ are the seconds and radiated joules per Mbit. Arrays with a first axis of two hold
bandwidth, then power. docs/reference/proof.md has the argument.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_LN2 = math.log(2)
_FINEST = 1e-11  # of what the demands bid for a link; a smaller tolerance would drown in rounding
_WIDEST_TANGENT = 4  # in a wider box, tangents are useless, and could lose digits
_MOST_PAIRS = 2**20  # of a box and a demand; beyond, the boxes' bounds are taken as they are


class Links(NamedTuple):
    noise: Floats  # (E,) c
    least: Floats  # (2, E)
    most: Floats  # (2, E)
    price: Floats  # (2, E) ω and π
    max_nats: float  # the highest spectral efficiency


class Bids(NamedTuple):
    gamma: Floats  # (E, K)
    on_time: Floats  # (K,) positive
    on_energy: Floats  # (K,)


def bound_minima(links: Links, bids: Bids, tolerance: float) -> Floats:
    """A lower bound on each link's V, which is within `tolerance` of it."""
    # No plan needs more power than reaches the highest efficiency: ln p − ln l ≤ slant.
    slant = np.log(links.noise * np.expm1(links.max_nats))
    least = np.array([np.maximum(links.least[0], links.least[1] / np.exp(slant)), links.least[1]])
    idle = (links.price * least).sum(0)
    # As j ≥ c ln 2, a demand gains only below this τ.
    too_slow = (bids.gamma - np.outer(links.noise * _LN2, bids.on_energy)) / bids.on_time
    box, demand = np.nonzero(too_slow > 0)  # the pairs of a box and a demand, in order of boxes
    gamma, link = bids.gamma[box, demand], np.arange(len(idle))
    revenue, count = np.bincount(box, gamma, len(idle)), np.bincount(box, minlength=len(idle))

    # Outside the first box, the link is too slow for all demands, or costs more than they all bid.
    rate = _LN2 / too_slow.max(1)  # in nats; it is at most p / c and √(l p / c)
    most_nats = np.logaddexp(0, 2 * (np.log(links.most[1] / links.noise) - np.log(rate)))
    low = np.log([rate / most_nats, rate * links.noise])
    is_open = (count > 0) & ~(low > np.log(links.most)).any(0)
    low = np.maximum(low, np.log(least))
    high = np.log(np.minimum(links.most, least + revenue / links.price))
    high = np.maximum(high, low)
    high[0] = np.maximum(high[0], low[1] - slant)
    kept = np.repeat(is_open, count)

    bound, best = idle.copy(), idle.copy()  # the least of all closed boxes, and of all points seen
    tolerances = np.maximum(tolerance, _FINEST * (revenue + idle))
    link, low, high, count = link[is_open], low[:, is_open], high[:, is_open], count[is_open]
    demand, gamma = demand[kept], gamma[kept]
    while len(link):
        low[0] = np.maximum(low[0], low[1] - slant[link])
        high[1] = np.minimum(high[1], high[0] + slant[link])
        mhz, watts, seconds, joules, by_mhz = _models(links.noise[link], slant[link], low, high)
        on_time, on_energy = bids.on_time[demand], bids.on_energy[demand]
        loss = np.repeat(seconds, count, 1) * on_time - gamma
        loss += np.repeat(joules, count, 1) * on_energy
        first = np.cumsum(count) - count
        value = links.price[0, link] * mhz + links.price[1, link] * watts
        value += np.add.reduceat(np.minimum(loss, 0), first, axis=1)
        width = high - low
        is_small = width.max(0) < _WIDEST_TANGENT
        below = np.maximum(value[1], np.where(is_small, value[2:].min(0), -np.inf))
        np.minimum.at(best, link, value[0])

        gains = loss[1] < 0  # a demand that cannot gain in a box is left out of its halves
        left = np.add.reduceat(gains, first)
        is_open = (below < (best - tolerances)[link]) & (left > 0) & (len(gamma) < _MOST_PAIRS)
        np.minimum.at(bound, link[~is_open], below[~is_open])

        # Which side is halved only affects the speed. At a low SNR, bandwidth hardly matters.
        time = seconds[0] * np.add.reduceat(on_time, first)
        both = by_mhz * (time + joules[0] * np.add.reduceat(on_energy, first)) + tolerances[link]
        curvature = links.price[:, link] * [mhz[0], watts[0]] + [both, both + time]
        side = (width**2 * np.where(is_small, curvature, 1))[:, is_open].argmax(0)
        kept = gains & np.repeat(is_open, count)
        demand, gamma = np.tile(demand[kept], 2), np.tile(gamma[kept], 2)
        link, count = np.tile(link[is_open], 2), np.tile(left[is_open], 2)
        low, high = low[:, is_open], high[:, is_open]
        halved, middle = side == [[0], [1]], (low + high) / 2
        low = np.hstack([low, np.where(halved, middle, low)])
        high = np.hstack([np.where(halved, middle, high), high])
    # Should the arithmetic fail, no link can earn more than all bids.
    return np.asarray(np.where(np.isnan(bound), idle - revenue, bound))


def _models(noise: Floats, slant: Floats, low: Floats, high: Floats) -> tuple[Floats, ...]:
    """l, p, τ and j for each box, in seven rows; then ∂ ln rate / ∂ ln l at its centre.

    Row 0 holds their values at the centre, and row 1 the least that each takes in the box. The
    others hold their tangent planes at the five corners of the box, of which `slant` cuts one off.
    """
    (left, bottom), (right, top), (u, v) = low, high, (low + high) / 2
    log_snr = np.array([v - u, top - right, bottom - right]) - np.log(noise)
    nats = np.logaddexp(0, log_snr)
    mhz, watts = np.exp([u, left]), np.exp([v, bottom])
    seconds = _LN2 / (np.exp([u, right]) * nats[:2])
    joules = _LN2 * np.exp([v - u, bottom - right]) / nats[::2]
    du = np.array([left, right, right, np.maximum(left, top - slant), left]) - u
    dv = np.array([bottom, bottom, top, top, np.minimum(top, left + slant)]) - v
    elasticity = np.exp(log_snr[0] - nats[0]) / nats[0]  # ∂ ln rate / ∂ ln p; the rest is in ln l
    slower = -(1 - elasticity) * du - elasticity * dv
    changes = (mhz, du), (watts, dv), (seconds, slower), (joules, slower + dv)
    models = [np.vstack([rows, rows[0] * (1 + change)]) for rows, change in changes]
    return *models, 1 - elasticity
