"""Column generation for the sparse mixture: keeps the modes in use, and adds profitable ones."""

from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Bools, Floats, Floats2D, Ints
from fastjrra_kernels.runtime.compiling import inlined, inner, kernel
from fastjrra_kernels.runtime.lanes import LANES, if_positive, load, spread, store

from .mixture import MHZ, SECONDS, WATTS, WEIGHT, Mixture, PaddedPrices
from .pricing import (
    PROFITABILITY,
    PricingScratch,
    fit_mode,
    list_candidates,
    new_pricing_scratch,
    try_modes,
)
from .relaxation import Relaxation
from .tuning import COLUMNS


class DemandTotals(NamedTuple):
    """For each demand, sums over all modes weighted by its shares; each (K′,)."""

    seconds: Floats  # τ
    joules: Floats  # j
    rise: Floats  # γ


class ColumnScratch(NamedTuple):
    """A demand's depth is the number of a link's modes, fastest first, that it has shares of."""

    pricing: PricingScratch
    modes: Floats2D  # (COLUMNS.max_modes, 4) a link's new modes, in no order
    target: Ints  # (COLUMNS.max_modes,) the new mode that each old one goes into, or −1
    rank: Ints  # (COLUMNS.max_modes,) of the new modes, fastest first
    end: Ints  # (COLUMNS.max_modes + 1,) where the members of each depth end
    depth: Ints  # (K′,) reset to 0 after each link
    place: Ints  # (K′,) each demand's position among the new members
    listed: Ints  # (K′,) the new members, in no order
    wanted_depth: Floats  # of each candidate, judged by the prices alone


def new_scratch(columns: int) -> ColumnScratch:
    target, rank, end = np.empty((3, COLUMNS.max_modes + 1), np.int64)
    depth, place, listed = np.zeros((3, columns), np.int64)
    modes, wanted = np.empty((COLUMNS.max_modes, 4)), np.empty(columns + LANES)
    return ColumnScratch(
        new_pricing_scratch(columns), modes, target, rank, end, depth, place, listed, wanted
    )


@inlined
def _shares_of(mixture: Mixture, mode: int) -> slice:
    return slice(LANES * mixture.first_row[mode], LANES * mixture.first_row[mode + 1])


@inlined
def _nearest(modes: Floats, mhz: float, watts: float) -> tuple[int, float]:
    """The mode that is most like this one, and the larger ratio of their resources."""
    nearest, least = -1, np.inf
    for index in range(len(modes)):
        wider, stronger = modes[index, MHZ] / mhz, modes[index, WATTS] / watts
        ratio = max(wider, 1 / wider, stronger, 1 / stronger)
        if ratio < least:
            nearest, least = index, ratio
    return nearest, least


@inner
def _keep_modes(
    relaxation: Relaxation,
    prices: PaddedPrices,
    old: Mixture,
    slot: int,
    scratch: ColumnScratch,
    totals: DemandTotals,
) -> int:
    """Fit the link's modes that are in use to their traffic, and count them."""
    link, demand = old.link[slot], old.members.demand[LANES * old.members.first_row[slot] :]
    at_tail = prices.potential[relaxation.tail[link]]
    at_head = prices.potential[relaxation.head[link]]
    count, modes, table = 0, scratch.modes, scratch.pricing.chords
    for index in range(old.first_mode[slot + 1] - old.first_mode[slot]):
        mode = old.mode[old.first_mode[slot] + index]
        share = old.share[_shares_of(old, old.first_mode[slot] + index)]
        seconds, watts, weight = mode[SECONDS], mode[WATTS], mode[WEIGHT]
        delay_cost, mbit, scratch.target[index] = 0.0, 0.0, -1
        if not weight > 0:
            continue
        for at in range(np.uint64(len(share))):
            k, part = demand[at], share[at]
            delay_cost += part * prices.delay_cost[k]
            mbit += part * prices.mbit[k]
            totals.seconds[k] += part * seconds
            totals.joules[k] += part * seconds * watts
            totals.rise[k] += part * (at_head[k] - at_tail[k])
        if mbit > 0:
            seconds, mhz, watts = fit_mode(
                relaxation, prices, table, link, delay_cost / weight, mbit / weight, seconds
            )
            target, ratio = _nearest(modes[:count], mhz, watts)
            if ratio > COLUMNS.merge_ratio:
                new, target, count = modes[count], count, count + 1
                new[SECONDS], new[MHZ], new[WATTS], new[WEIGHT] = seconds, mhz, watts, 0.0
            modes[target, WEIGHT] += weight
            scratch.target[index] = target
    return count


@inner
def _add_modes(trials: Floats, modes: Floats, count: int) -> int:
    """Append the most profitable trials that are unlike the first `count` modes, and count all."""
    while count < COLUMNS.max_modes:
        best, profitability = -1, COLUMNS.min_profitability
        for index in range(len(trials)):
            if trials[index, PROFITABILITY] > profitability:
                best, profitability = index, trials[index, PROFITABILITY]
        if best < 0:
            break
        trials[best, PROFITABILITY] = 0.0  # marks the trial as seen, and is the new mode's weight
        _, ratio = _nearest(modes[:count], trials[best, MHZ], trials[best, WATTS])
        if ratio > (COLUMNS.profitable_ratio if profitability > 1 else COLUMNS.new_ratio):
            for column in range(4):
                modes[count, column] = trials[best, column]
            count += 1
    return count


@inlined
def _rank_modes(modes: Floats, rank: Ints, ranked: Floats) -> None:
    for index in range(len(modes)):
        rank[index] = 0
        for other in range(len(modes)):
            faster = modes[other, SECONDS] < modes[index, SECONDS]
            slower = modes[other, SECONDS] > modes[index, SECONDS]
            if faster or (other < index and not slower):
                rank[index] += 1
        for column in range(4):
            ranked[rank[index], column] = modes[index, column]


@inner
def _list_members(
    energy_weight: float,
    old: Mixture,
    slot: int,
    modes: Floats,
    candidates: int,
    scratch: ColumnScratch,
) -> int:
    """List the demands that use one of the ranked `modes` or nearly would, with their depths."""
    pricing, depth, count = scratch.pricing, scratch.depth, 0
    for row in range((candidates + LANES - 1) // LANES):
        rise, wanted = load(pricing.rise, row) / COLUMNS.member_ratio, spread(0.0)
        delay_cost, energy = load(pricing.delay_cost, row), load(pricing.mbit, row) * energy_weight
        for index in range(len(modes)):
            cost = (delay_cost + energy * modes[index, WATTS]) * modes[index, SECONDS]
            wanted = if_positive(rise - cost, index + 1.0, wanted)
        store(scratch.wanted_depth, row, wanted)
    for at in range(candidates):
        k, scratch.listed[count] = pricing.demand[at], pricing.demand[at]
        depth[k] = int(scratch.wanted_depth[at])
        count += depth[k] > 0  # without an `if`, which would often be mispredicted
    demand = old.members.demand[LANES * old.members.first_row[slot] :]
    for index in range(old.first_mode[slot + 1] - old.first_mode[slot]):
        if scratch.target[index] >= 0:
            share = old.share[_shares_of(old, old.first_mode[slot] + index)]
            needed = scratch.rank[scratch.target[index]] + 1
            for at in range(np.uint64(len(share))):
                if (depth[demand[at]] < needed) & (share[at] > 0):
                    if depth[demand[at]] == 0:
                        scratch.listed[count] = demand[at]
                        count += 1
                    depth[demand[at]] = needed
    return count


@inner
def _lay_out(
    new: Mixture, slot: int, modes: int, members: int, padding: int, scratch: ColumnScratch
) -> int:
    """Write a link's members, deepest first, with zero shares. Returns `modes`, or 0 if full."""
    end, first_mode, first_row = scratch.end, new.first_mode[slot], new.members.first_row[slot]
    for depth in range(modes + 1):
        end[depth] = 0
    for k in scratch.listed[:members]:
        end[scratch.depth[k] - 1] += 1
    for depth in range(modes - 1, -1, -1):
        end[depth] += end[depth + 1]
    for index in range(modes):
        rows = (end[index] + LANES - 1) // LANES
        new.first_row[first_mode + index + 1] = new.first_row[first_mode + index] + rows
    if LANES * new.first_row[first_mode + modes] > len(new.share):
        modes = 0
    rows = (members + LANES - 1) // LANES if modes else 0
    new.first_mode[slot + 1], new.members.first_row[slot + 1] = first_mode + modes, first_row + rows

    demand = new.members.demand[LANES * first_row :]
    for k in scratch.listed[:members]:
        depth, scratch.depth[k] = scratch.depth[k], 0
        if modes:
            scratch.place[k], demand[end[depth]] = end[depth], k
            end[depth] += 1
    for at in range(members, LANES * rows):
        demand[at] = padding
    for row in range(new.first_row[first_mode], new.first_row[first_mode + modes]):
        store(new.share, row, spread(0.0))
    return modes


@inner
def _carry_shares(old: Mixture, slot: int, scratch: ColumnScratch, new: Mixture) -> None:
    """Add the shares of a link's old modes to the new modes that replace them."""
    demand = old.members.demand[LANES * old.members.first_row[slot] :]
    for index in range(old.first_mode[slot + 1] - old.first_mode[slot]):
        if scratch.target[index] >= 0:
            had = old.share[_shares_of(old, old.first_mode[slot] + index)]
            mode = new.first_mode[slot] + scratch.rank[scratch.target[index]]
            share = new.share[_shares_of(new, mode)]
            for at in range(np.uint64(len(had))):
                if had[at] > 0:
                    share[scratch.place[demand[at]]] += had[at]


@kernel
def generate_columns(
    relaxation: Relaxation,
    prices: PaddedPrices,
    energy_bias: float,
    is_due: Bools,
    old: Mixture,
    scratch: ColumnScratch,
    new: Mixture,
    totals: DemandTotals,
) -> None:
    """Fill the empty mixture `new` from `old`, and add the demands' totals in `old` to `totals`.

    A link that is not in use gets modes only if it `is_due`, which has an entry for each of the
    mixture's links. A link that finds no room in `new` is left without modes.
    """
    pricing, weight = scratch.pricing, energy_bias * relaxation.energy_weight
    for slot, link in enumerate(old.link):
        count = _keep_modes(relaxation, prices, old, slot, scratch, totals)
        is_priced = count > 0 or is_due[slot]
        candidates = list_candidates(relaxation, prices, link, pricing) if is_priced else 0
        trials = try_modes(relaxation, prices, link, pricing, candidates, COLUMNS.stride, weight)
        count = _add_modes(pricing.trial[:trials], scratch.modes, count)
        modes, members = new.mode[new.first_mode[slot] :][:count], 0
        if count:
            _rank_modes(scratch.modes[:count], scratch.rank, modes)
            members = _list_members(relaxation.energy_weight, old, slot, modes, candidates, scratch)
        if _lay_out(new, slot, count, members, len(relaxation.mbit), scratch):
            _carry_shares(old, slot, scratch, new)
