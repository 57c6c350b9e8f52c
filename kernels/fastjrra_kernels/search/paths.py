"""Each demand's path and delay price, each link's list of users, and how to keep or undo a move."""

from typing import Annotated, NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Bools, Floats, Ints
from fastjrra_kernels.runtime.compiling import inlined, inner

from .link_state import LinkState, end_link_changes, slot_for
from .records import Record, Records, new_records, record_type

_DEMAND = record_type(
    mbit="f8",
    price="f8",
    start="u4",  # its path is hops[start:end]
    end="u4",
    number="u4",
    saved="?",  # it is in the undo log
    stale="?",  # its price may be out of date
    forced="?",  # it has only one possible route
)
_HOP = record_type(slot="u4", demand="u4", next_user="i4", previous_user="i4")


class Paths(NamedTuple):
    """A changed path is written to the end of the pool, so that a move can be undone."""

    demands: Annotated[Records, _DEMAND]  # (K,)
    # The undo log: the changed demands as they were before the move.
    saved: Annotated[Records, _DEMAND]
    # The pool of all paths' hops; those on one link form a doubly linked list.
    hops: Annotated[Records, _HOP]
    first_hop: Ints  # (K + 1,) with `link`, the paths as the driver passes and reads them
    link: Ints
    movable: Ints  # the demands that are not forced, and have a link that is not frozen


def new_paths(count: int, room: int) -> Paths:
    """Room for up to `count` paths, of `room` hops in all."""
    demands, saved = new_records(count, _DEMAND), new_records(count, _DEMAND)
    demands.number = np.arange(count)
    first_hop, link = np.zeros(count + 1, np.int64), np.empty(room, np.int64)
    return Paths(
        demands, saved, new_records(room, _HOP), first_hop, link, np.empty(count, np.int64)
    )


def paths_for(room: Paths, mbit: Floats, forced: Bools) -> Paths:
    """A view of `room` that holds demands of these sizes."""
    demands = room.demands[: len(mbit)]
    demands.mbit, demands.forced = mbit, forced
    return room._replace(demands=demands, first_hop=room.first_hop[: len(mbit) + 1])


@inlined
def save_demand(paths: Paths, scalars: Record, demand: Record) -> None:
    if not demand.saved:
        paths.saved[np.uint64(scalars.saved_demands)] = demand
        scalars.saved_demands += 1
        demand.saved = True


@inner
def _add_to_user_lists(links: Records, hops: Records, demand: Record) -> None:
    for index in range(demand.start, demand.end):
        hop = hops[np.uint64(index)]
        link = links[hop.slot]
        hop.demand, hop.next_user, hop.previous_user = demand.number, link.first_user, -1
        if link.first_user >= 0:
            hops[np.uint64(link.first_user)].previous_user = index
        link.first_user = index


@inlined
def _drop_from_user_lists(links: Records, hops: Records, demand: Record) -> None:
    for index in range(demand.start, demand.end):
        hop = hops[np.uint64(index)]
        if hop.previous_user >= 0:
            hops[np.uint64(hop.previous_user)].next_user = hop.next_user
        else:
            links[hop.slot].first_user = hop.next_user
        if hop.next_user >= 0:
            hops[np.uint64(hop.next_user)].previous_user = hop.previous_user


@inner
def write_paths(paths: Paths, links: Records) -> None:
    """Empty the pool into `paths.first_hop` and `paths.link`."""
    used = 0
    for number in range(len(paths.demands)):
        demand = paths.demands[number]
        for index in range(demand.start, demand.end):
            link = links[paths.hops[np.uint64(index)].slot]
            paths.link[used], link.first_user = link.number, -1
            used += 1
        paths.first_hop[number + 1] = used


@inner
def read_paths(paths: Paths, state: LinkState) -> None:
    """Fill an empty pool from `paths.first_hop` and `paths.link`."""
    links, scalars = state.links, state.scalars[0]
    scalars.hops = scalars.old_hops = paths.first_hop[len(paths.demands)]
    for index in range(scalars.hops):
        paths.hops[index].slot = slot_for(state, paths.link[index])
    for number in range(len(paths.demands)):
        demand = paths.demands[number]
        demand.start, demand.end = paths.first_hop[number], paths.first_hop[number + 1]
        _add_to_user_lists(links, paths.hops, demand)
    scalars.work += 2 * scalars.hops


@inner
def end_move(state: LinkState, paths: Paths, keep: bool) -> None:
    """Keep all that has changed since the last call, or undo it."""
    scalars = state.scalars[0]
    end_link_changes(state, keep)
    for index in range(scalars.saved_demands):
        old = paths.saved[np.uint64(index)]
        demand = paths.demands[old.number]
        if not keep:
            paths.demands[old.number] = old
        elif demand.start != old.start:
            _drop_from_user_lists(state.links, paths.hops, old)
            _add_to_user_lists(state.links, paths.hops, demand)
            scalars.work += 3 * (demand.end - demand.start)
        demand.saved = demand.stale = False
    if keep:
        scalars.old_hops, scalars.old_target_delay = scalars.hops, scalars.target_delay
    scalars.hops, scalars.target_delay, scalars.saved_demands = (
        scalars.old_hops,
        scalars.old_target_delay,
        0,
    )
