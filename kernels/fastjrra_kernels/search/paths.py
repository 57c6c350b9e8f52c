"""One path and one price for each demand, the users of each link, and the end of a move."""

from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Floats, Ints
from fastjrra_kernels.runtime.compiling import inlined, inner

from .records import Record, Records, new_records, record_type
from .traffic import Traffic, close_link_journal, slot_for

_DEMAND = record_type(
    mbit="f8",
    price="f8",
    start="u4",  # its path is hops[start:end]
    end="u4",
    number="u4",
    saved="?",
    due="?",  # its price may be out of date
)
_HOP = record_type(slot="u4", demand="u4", next_user="i4", previous_user="i4")


class Paths(NamedTuple):
    """A changed path is written to the end of the pool, so that the old one can come back."""

    demands: Records  # (K,)
    saved: Records  # (K,) demands as they were before the move
    hops: Records  # the pool
    first_hop: Ints  # (K + 1,) with `link`, the paths as they come in and go out
    link: Ints


def new_paths(count: int, room: int) -> Paths:
    """Room for up to `count` paths, of `room` hops in all."""
    demands, saved = new_records(count, _DEMAND), new_records(count, _DEMAND)
    demands.number = np.arange(count)
    first_hop, link = np.zeros(count + 1, np.int64), np.empty(room, np.int64)
    return Paths(demands, saved, new_records(room, _HOP), first_hop, link)


def paths_for(room: Paths, mbit: Floats) -> Paths:
    """The part of `room` that demands of these sizes take."""
    demands = room.demands[: len(mbit)]
    demands.mbit = mbit
    return room._replace(demands=demands, first_hop=room.first_hop[: len(mbit) + 1])


@inlined
def save_demand(paths: Paths, tally: Record, demand: Record) -> None:
    if not demand.saved:
        paths.saved[np.uint64(tally.saved_demands)] = demand
        tally.saved_demands += 1
        demand.saved = True


@inner
def _enlist(links: Records, hops: Records, demand: Record) -> None:
    for index in range(demand.start, demand.end):
        hop = hops[np.uint64(index)]
        link = links[hop.slot]
        hop.demand, hop.next_user, hop.previous_user = demand.number, link.first_user, -1
        if link.first_user >= 0:
            hops[np.uint64(link.first_user)].previous_user = index
        link.first_user = index


@inlined
def _delist(links: Records, hops: Records, demand: Record) -> None:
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
def read_paths(paths: Paths, traffic: Traffic) -> None:
    """Fill an empty pool from `paths.first_hop` and `paths.link`."""
    links, tally = traffic.links, traffic.tally[0]
    tally.hops = tally.old_hops = paths.first_hop[len(paths.demands)]
    for index in range(tally.hops):
        paths.hops[index].slot = slot_for(traffic, paths.link[index])
    for number in range(len(paths.demands)):
        demand = paths.demands[number]
        demand.start, demand.end = paths.first_hop[number], paths.first_hop[number + 1]
        _enlist(links, paths.hops, demand)
    tally.work += 2 * tally.hops


@inner
def end_move(traffic: Traffic, paths: Paths, keep: bool) -> None:
    """Keep all that has changed since the last call, or take it back."""
    tally = traffic.tally[0]
    close_link_journal(traffic, keep)
    for index in range(tally.saved_demands):
        old = paths.saved[np.uint64(index)]
        demand = paths.demands[old.number]
        if not keep:
            paths.demands[old.number] = old
        elif demand.start != old.start:
            _delist(traffic.links, paths.hops, old)
            _enlist(traffic.links, paths.hops, demand)
            tally.work += 3 * (demand.end - demand.start)
        demand.saved = demand.due = False
    if keep:
        tally.old_hops, tally.old_deadline = tally.hops, tally.deadline
    tally.hops, tally.deadline, tally.saved_demands = tally.old_hops, tally.old_deadline, 0
