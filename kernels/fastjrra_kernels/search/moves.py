"""One move of the search: take bundles out, route them anew, and judge the result."""

import math
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Ints
from fastjrra_kernels.runtime.compiling import inlined, inner
from fastjrra_kernels.runtime.randomness import RandomState, bell, uniform

from .arcs import Arcs
from .bundles import Selection, new_selection, pick_link, select
from .frontiers import Frontiers, new_frontiers
from .lengths import link_length
from .paths import Paths, save_demand
from .prices import respond
from .records import Record, signed
from .reroute import Request, find_path
from .traffic import Traffic, add_traffic, slot_for

_BANS = 0.2  # how often the new routes must avoid the place that was picked
_BANNED_HEAT = 0.4  # a forced change is rarely a good one, so it gets less room
_FLOOR = 0.5  # the most that a price is raised to, relative to a demand's share of the traffic
_BIAS, _NOISE = 0.15, 0.9  # the mean and spread of ln(assumed worth / worth)
_FORESIGHT = 0.8  # the most that a bundle counts of the worth of those that follow it
_LEAST_PULL, _MOST_PULL = 0.2, 0.55  # relative to the length of the old stretch


class Scratch(NamedTuple):
    selection: Selection
    frontiers: Frontiers
    stretches: Ints  # the new ones: as links when they are found, and then as slots
    leaves_at: Ints  # (V,) where the path that is being written leaves each node
    random: RandomState


class Scales(NamedTuple):
    link_value: float  # the mean Φ / ω of an active link
    price: float  # the sum of the delay prices, over all the Mbit


def new_scratch(arcs: Arcs, paths: Paths) -> Scratch:
    return Scratch(
        new_selection(len(paths.demands)),
        new_frontiers(arcs),
        np.empty_like(paths.link),
        np.zeros(len(arcs.first) // 2, np.int64),
        np.zeros(1, np.uint64),
    )


@inlined
def _take_out(traffic: Traffic, paths: Paths, scratch: Scratch, bundle: Record) -> None:
    members = scratch.selection.members
    bundle.mbit = bundle.worth = 0.0
    for own in range(bundle.first, bundle.last):
        demand = paths.demands[members[np.uint64(own)].demand]
        bundle.mbit += demand.mbit
        bundle.worth += demand.mbit * (demand.price + traffic.tally[0].circuit)
    bundle.rank = bundle.worth * math.exp(bell(scratch.random))
    for hop in range(members[bundle.first].start, members[bundle.first].end):
        slot = signed(paths.hops[hop].slot)
        add_traffic(traffic, slot, bundle.first - bundle.last, -bundle.mbit, -bundle.worth)


@inlined
def _next_bundle(selection: Selection, count: int) -> tuple[int, float]:
    """Strike the bundle of the highest rank; return it, and the worth of those still out."""
    bundles, best, waiting = selection.bundles, 0, 0.0
    for index in range(count):
        best = index if bundles[index].rank > bundles[best].rank else best
    bundles[best].rank = -1.0
    for index in range(count):
        waiting += bundles[index].worth if bundles[index].rank > 0 else 0.0
    return best, waiting


@inlined
def _assumed_worth(bundle: Record, scales: Scales, random: RandomState) -> float:
    """A price is right only for the old route, and near zero for a demand with slack."""
    floor = _FLOOR * uniform(random) ** 4 * scales.price
    floor *= bundle.mbit * bundle.mbit / (bundle.last - bundle.first)
    worth: float = bundle.worth if bundle.worth > floor else floor
    return worth * math.exp(_BIAS + _NOISE * bell(random))


@inlined
def _request(
    traffic: Traffic,
    paths: Paths,
    scratch: Scratch,
    bundle: Record,
    worth: float,
    room: float,
    ban: tuple[int, int],
) -> Request:
    """Ask for a stretch that beats the old one, or avoids `ban`, and adds at most `room`."""
    member, old = scratch.selection.members[bundle.first], 0.0
    for hop in range(member.start, member.end):
        link = traffic.links[paths.hops[np.uint64(hop)].slot]
        sender = traffic.senders[link.tail]
        old += link_length(traffic, link.number, link.noise, sender, bundle.mbit, worth)
    limit = room * (worth / bundle.worth if worth > bundle.worth else 1.0)
    if ban[0] < 0 and old < limit:
        limit = old * (1 - 1e-9)
    source = signed(traffic.links[paths.hops[member.start].slot].tail)
    target = signed(traffic.links[paths.hops[member.end - 1].slot].head)
    pull = old * (_LEAST_PULL + (_MOST_PULL - _LEAST_PULL) * uniform(scratch.random))
    return Request(source, target, bundle.mbit, worth, old, limit, pull, ban[0], ban[1])


@inlined
def _put_in(traffic: Traffic, paths: Paths, scratch: Scratch, bundle: Record) -> None:
    """Add the bundle to its new stretch, or to the old one where `bundle.end` is -1.

    A stretch that is the old one is left empty.
    """
    member, found = scratch.selection.members[bundle.first], bundle.end >= 0
    old_length = signed(member.end) - signed(member.start)
    length = bundle.end - bundle.start if found else old_length
    same = length == old_length
    for index in range(length):
        slot = old = signed(paths.hops[member.start + index].slot) if same else -1
        if found:
            slot = slot_for(traffic, scratch.stretches[bundle.start + index])
            scratch.stretches[bundle.start + index] = slot
        add_traffic(traffic, slot, bundle.last - bundle.first, bundle.mbit, bundle.worth)
        same = slot == old
    bundle.end = bundle.start if same else bundle.end


@inlined
def _splice(
    traffic: Traffic, paths: Paths, scratch: Scratch, bundle: Record, member: Record
) -> bool:
    """Write a member's new path, without loops; return whether the pool had room."""
    links, hops, tally = traffic.links, paths.hops, traffic.tally[0]
    demand = paths.demands[member.demand]
    before, new = signed(member.start) - signed(demand.start), bundle.end - bundle.start
    length = before + new + signed(demand.end) - signed(member.end)
    start = end = tally.hops
    if start + length > len(hops):
        return False
    worth = demand.mbit * (demand.price + tally.circuit)
    for index in range(length):
        if index < before:
            slot = signed(hops[np.uint64(demand.start + index)].slot)
        elif index < before + new:
            slot = scratch.stretches[np.uint64(bundle.start + index - before)]
        else:
            slot = signed(hops[np.uint64(member.end + index - before - new)].slot)
        tail, head = links[np.uint64(slot)].tail, links[np.uint64(slot)].head
        hops[np.uint64(end)].slot, scratch.leaves_at[tail] = slot, end
        end += 1
        earlier = scratch.leaves_at[head]
        if start <= earlier < end and links[hops[earlier].slot].tail == head:
            for hop in range(earlier, end):
                add_traffic(traffic, signed(hops[hop].slot), -1, -demand.mbit, -worth)
            end = earlier
    save_demand(paths, tally, demand)
    demand.start, demand.end, tally.hops = start, end, end
    tally.work += 2 * length
    return True


@inlined
def least_gain(scales: Scales, heat: float) -> float:
    """The gain of the dual below which a price is left as it is."""
    return scales.link_value * (1e-4 + 2e-3 * heat)


@inner
def move(
    arcs: Arcs, traffic: Traffic, paths: Paths, scratch: Scratch, scales: Scales, heat: float
) -> bool:
    """Change some routes; return whether to keep the change."""
    selection, random, tally = scratch.selection, scratch.random, traffic.tally[0]
    slot = pick_link(traffic, paths, random)
    count, node = select(arcs, traffic, paths, selection, slot, random)
    for index in range(count):
        _take_out(traffic, paths, scratch, selection.bundles[index])
    ban = (signed(traffic.links[slot].number), node) if uniform(random) < _BANS else (-1, -1)
    # Heat grows with what is at stake, or trunks would freeze long before their branches.
    ceiling = -heat * math.sqrt(abs(tally.change) * scales.link_value) * math.log(uniform(random))
    ceiling *= _BANNED_HEAT if ban[0] >= 0 else 1.0
    foresight, used = _FORESIGHT * uniform(random) ** 2, 0
    tally.work += 60
    for _ in range(count):
        index, waiting = _next_bundle(selection, count)
        bundle = selection.bundles[index]
        worth = _assumed_worth(bundle, scales, random) + foresight * waiting
        request = _request(traffic, paths, scratch, bundle, worth, ceiling - tally.change, ban)
        bundle.start = used
        bundle.end = find_path(arcs, traffic, request, scratch.frontiers, scratch.stretches, used)
        _put_in(traffic, paths, scratch, bundle)
        used = bundle.end
        if not tally.change < ceiling:
            return False
    for index in range(count):
        bundle = selection.bundles[index]
        for own in range(bundle.first, bundle.last if bundle.end > bundle.start else 0):
            if not _splice(traffic, paths, scratch, bundle, selection.members[own]):
                return False
    return used > 0 and respond(traffic, paths, ceiling, least_gain(scales, heat))
