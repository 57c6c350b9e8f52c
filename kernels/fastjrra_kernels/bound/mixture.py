"""The sparse mixture of the primal-dual method, which stores shares only for links' members."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastjrra_kernels.arrays import Floats, Floats2D, Ints, offsets
from fastjrra_kernels.runtime.compiling import inlined
from fastjrra_kernels.runtime.lanes import LANES, Lanes, store

from .tuning import COLUMNS

SECONDS, MHZ, WATTS, WEIGHT = range(4)  # the columns of a table of modes


class Members(NamedTuple):
    """For n links, the demands that use them or nearly would.

    A link's members fill whole rows of LANES, padded with the demand K, which does not exist.
    """

    first_row: Ints  # (n + 1,)
    demand: NDArray[np.uint32]  # (rows × LANES,) unsigned indices need no check for negative ones
    flow: Floats  # (rows × LANES,) a member's shares summed over the link's modes


class Mixture(NamedTuple):
    """The modes of n links, each link's fastest first, and the shares of its members.

    A slower mode suits fewer demands. They come first, and it has shares only for their rows.
    """

    link: Ints  # (n,)
    first_mode: Ints  # (n + 1,)
    mode: Floats2D  # (modes, 4) τ, l, p and z
    first_row: Ints  # (modes + 1,) of `share`
    share: Floats  # (rows × LANES,)
    members: Members


class PaddedPrices(NamedTuple):
    """The multipliers, with the K demands padded by at least one to K′, a multiple of 2 LANES."""

    potential: Floats2D  # (V, K′) λ
    delay_cost: Floats  # (K′,) M (θ + b p₀), for each second per Mbit
    mbit: Floats  # (K′,) M
    bandwidth: float  # ω
    power: Floats  # (V,) π
    gate: Floats  # (G,) μ
    cost_factor: Floats  # (E,) a factor on each link's costs, which is 1 except in slope scaling


def new_mixture(links: Ints, rows: int) -> Mixture:
    """An empty mixture with room for this many rows of members, and as many of shares."""
    modes = COLUMNS.max_modes * len(links) if rows else 0
    first_mode, first_row = np.zeros((2, len(links) + 1), np.int64)
    members = Members(first_row, np.empty(rows * LANES, np.uint32), np.empty(0))
    mode, share = np.empty((modes, 4)), np.empty(rows * LANES)
    return Mixture(links, first_mode, mode, np.zeros(modes + 1, np.int64), share, members)


def compacted(mixture: Mixture) -> Mixture:
    """Copy a mixture without its unused capacity and its flows."""
    first_row, demand, _ = mixture.members
    modes, members = mixture.first_mode[-1], LANES * first_row[-1]
    return mixture._replace(
        mode=mixture.mode[:modes].copy(),
        first_row=mixture.first_row[: modes + 1].copy(),
        share=mixture.share[: LANES * mixture.first_row[modes]].copy(),
        members=Members(first_row, demand[:members].copy(), np.empty(0)),
    )


def join_members(parts: list[Mixture]) -> Members:
    """Concatenate the members of all parts, and make each part's members a view of the result."""
    first_row = offsets(np.concatenate([np.diff(part.members.first_row) for part in parts]))
    demand, flow = np.empty(LANES * first_row[-1], np.uint32), np.empty(LANES * first_row[-1])
    end = 0
    for index, part in enumerate(parts):
        own = slice(end, end := end + len(part.members.demand))
        demand[own] = part.members.demand
        views = Members(part.members.first_row, demand[own], flow[own])
        parts[index] = part._replace(members=views)
    return Members(first_row, demand, flow)


def list_modes(parts: Sequence[Mixture]) -> tuple[Ints, Floats]:
    """The link of each mode, and the table of all modes."""
    links = [np.repeat(part.link, np.diff(part.first_mode)) for part in parts]
    return np.concatenate(links), np.concatenate([part.mode for part in parts])


def list_shares(parts: Sequence[Mixture]) -> tuple[Ints, Ints, Floats]:
    """The mode, the demand and the size of each positive share. Modes count as in `list_modes`."""
    modes, demands, shares, done = [], [], [], 0
    for part in parts:
        at = np.flatnonzero(part.share > 0)
        mode = np.repeat(np.arange(len(part.mode)), np.diff(part.first_row))[at // LANES]
        member_row = np.repeat(part.members.first_row[:-1], np.diff(part.first_mode))
        modes.append(done + mode)
        demands.append(part.members.demand[at + LANES * (member_row - part.first_row[:-1])[mode]])
        shares.append(part.share[at])
        done += len(part.mode)
    return np.concatenate(modes), np.concatenate(demands, dtype=np.int64), np.concatenate(shares)


@inlined
def lane_sum(lanes: Lanes, room: Floats) -> float:
    """Add the lanes in a fixed order, so that the sum is the same on every processor."""
    store(room, 0, lanes)
    return float(
        ((room[0] + room[1]) + (room[2] + room[3])) + ((room[4] + room[5]) + (room[6] + room[7]))
    )
