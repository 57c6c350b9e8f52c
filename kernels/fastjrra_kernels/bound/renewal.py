"""Chooses the modes and members of a mixture anew: those in use, and those that appeal."""

from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Floats, Ints
from fastjrra_kernels.runtime.compiling import inlined, inner, kernel
from fastjrra_kernels.runtime.lanes import LANES, if_positive, load, spread, store

from .mixture import MHZ, MOST_MODES, SECONDS, WATTS, WEIGHT, Mixture, Prices
from .pricing import APPEAL, Bids, fit_mode, gather_bids, new_bids, try_modes
from .relaxation import Relaxation

_STRIDE = 1.25  # of the search for new modes
_NEARLY = 0.87  # a demand that would pay this part of its cost on a mode is a member
_LEAST_APPEAL = 0.96  # of a new mode
_ALIKE = 1.04  # modes whose resources are within this ratio become one
_APART = 1.4  # a new mode keeps this ratio from the others,
_APART_IF_PROFITABLE = 1.07  # or this one


class Usage(NamedTuple):
    """Sums over a demand's shares, each (K′,)."""

    seconds: Floats  # τ
    joules: Floats  # j
    rise: Floats  # γ


class Scratch(NamedTuple):
    bids: Bids
    modes: Floats  # (MOST_MODES, 4) a link's new modes, in no order
    target: Ints  # (MOST_MODES,) the new mode that each old one goes into, or −1
    rank: Ints  # (MOST_MODES,) of the new modes, fastest first
    end: Ints  # (MOST_MODES + 1,) of the members of each depth
    depth: Ints  # (K′,) the number of modes that a demand has shares of; 0 between links
    place: Ints  # (K′,) among the new members
    listed: Ints  # (K′,) the new members, in no order
    wanted_depth: Floats  # of each bidder


def new_scratch(columns: int) -> Scratch:
    target, rank, end = np.empty((3, MOST_MODES + 1), np.int64)
    depth, place, listed = np.zeros((3, columns), np.int64)
    modes, wanted = np.empty((MOST_MODES, 4)), np.empty(columns + LANES)
    return Scratch(new_bids(columns), modes, target, rank, end, depth, place, listed, wanted)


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
    prices: Prices,
    table: Floats,
    old: Mixture,
    slot: int,
    scratch: Scratch,
    usage: Usage,
) -> int:
    """Fit the link's modes that are in use to their traffic, and count them."""
    link, demand = old.link[slot], old.members.demand[LANES * old.members.first_row[slot] :]
    at_tail = prices.potential[relaxation.tail[link]]
    at_head = prices.potential[relaxation.head[link]]
    count, modes = 0, scratch.modes
    for index in range(old.first_mode[slot + 1] - old.first_mode[slot]):
        mode = old.mode[old.first_mode[slot] + index]
        share = old.share[_shares_of(old, old.first_mode[slot] + index)]
        seconds, watts, weight = mode[SECONDS], mode[WATTS], mode[WEIGHT]
        delay_cost, mbit, scratch.target[index] = 0.0, 0.0, -1
        for at in range(np.uint64(len(share) if weight > 0 else 0)):
            k, part = demand[at], share[at]
            delay_cost += part * prices.delay_cost[k]
            mbit += part * prices.mbit[k]
            usage.seconds[k] += part * seconds
            usage.joules[k] += part * seconds * watts
            usage.rise[k] += part * (at_head[k] - at_tail[k])
        if mbit > 0:
            seconds, mhz, watts = fit_mode(
                relaxation, prices, table, link, delay_cost / weight, mbit / weight, seconds
            )
            target, ratio = _nearest(modes[:count], mhz, watts)
            if ratio > _ALIKE:
                new, target, count = modes[count], count, count + 1
                new[SECONDS], new[MHZ], new[WATTS], new[WEIGHT] = seconds, mhz, watts, 0.0
            modes[target, WEIGHT] += weight
            scratch.target[index] = target
    return count


@inner
def _add_modes(trials: Floats, modes: Floats, count: int) -> int:
    """Add the most appealing trials that are unlike the first `count` modes, and count all."""
    while count < MOST_MODES:
        best, appeal = -1, _LEAST_APPEAL
        for index in range(len(trials)):
            if trials[index, APPEAL] > appeal:
                best, appeal = index, trials[index, APPEAL]
        if best < 0:
            break
        trials[best, APPEAL] = 0.0  # which is also its weight
        _, ratio = _nearest(modes[:count], trials[best, MHZ], trials[best, WATTS])
        if ratio > (_APART_IF_PROFITABLE if appeal > 1 else _APART):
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
            rank[index] += faster or (other < index and not slower)
        for column in range(4):
            ranked[rank[index], column] = modes[index, column]


@inner
def _list_members(
    energy_weight: float, old: Mixture, slot: int, modes: Floats, bidders: int, scratch: Scratch
) -> int:
    """List the demands that use one of the ranked `modes` or nearly would, with their depths."""
    bids, depth, count = scratch.bids, scratch.depth, 0
    for row in range((bidders + LANES - 1) // LANES):
        rise, wanted = load(bids.rise, row) / _NEARLY, spread(0.0)
        delay_cost, energy = load(bids.delay_cost, row), load(bids.mbit, row) * energy_weight
        for index in range(len(modes)):
            cost = (delay_cost + energy * modes[index, WATTS]) * modes[index, SECONDS]
            wanted = if_positive(rise - cost, index + 1.0, wanted)
        store(scratch.wanted_depth, row, wanted)
    for at in range(bidders):
        k, scratch.listed[count] = bids.demand[at], bids.demand[at]
        depth[k] = int(scratch.wanted_depth[at])
        count += depth[k] > 0
    demand = old.members.demand[LANES * old.members.first_row[slot] :]
    for index in range(old.first_mode[slot + 1] - old.first_mode[slot]):
        if scratch.target[index] >= 0:
            share = old.share[_shares_of(old, old.first_mode[slot] + index)]
            needed = scratch.rank[scratch.target[index]] + 1
            for at in range(np.uint64(len(share))):
                if (depth[demand[at]] < needed) & (share[at] > 0):
                    scratch.listed[count] = demand[at]
                    count += depth[demand[at]] == 0
                    depth[demand[at]] = needed
    return count


@inner
def _lay_out(
    new: Mixture, slot: int, modes: int, members: int, nobody: int, scratch: Scratch
) -> int:
    """Write the members, deepest first, and zero shares. Returns `modes`, or 0 without room."""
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
        demand[at] = nobody
    for row in range(new.first_row[first_mode], new.first_row[first_mode + modes]):
        store(new.share, row, spread(0.0))
    return modes


@inner
def _carry_shares(old: Mixture, slot: int, scratch: Scratch, new: Mixture) -> None:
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
def renew_mixture(
    relaxation: Relaxation,
    prices: Prices,
    table: Floats,
    energy_bias: float,
    old: Mixture,
    scratch: Scratch,
    new: Mixture,
    usage: Usage,
) -> None:
    """Fill the empty `new`, but for its flows, and add the demands' use of `old` to `usage`.

    A link that finds no room in `new` is left without modes.
    """
    bids, weight = scratch.bids, energy_bias * relaxation.energy_weight
    for slot, link in enumerate(old.link):
        count = _keep_modes(relaxation, prices, table, old, slot, scratch, usage)
        bidders = gather_bids(relaxation, prices, link, bids)
        trials = try_modes(relaxation, prices, table, link, bids, bidders, _STRIDE, weight)
        count = _add_modes(bids.trial[:trials], scratch.modes, count)
        modes, members = new.mode[new.first_mode[slot] :][:count], 0
        if count:
            _rank_modes(scratch.modes[:count], scratch.rank, modes)
            members = _list_members(relaxation.energy_weight, old, slot, modes, bidders, scratch)
        if _lay_out(new, slot, count, members, len(relaxation.mbit), scratch):
            _carry_shares(old, slot, scratch, new)
