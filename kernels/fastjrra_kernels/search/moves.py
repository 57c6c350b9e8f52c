"""One move of the search: remove bundles, reinsert them on new routes, and accept or reject."""

import math
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Ints
from fastjrra_kernels.runtime.compiling import inlined, inner
from fastjrra_kernels.runtime.randomness import RandomState, bell, uniform

from .arcs import Arcs
from .bundles import Removal, form_bundles, new_removal, pick_link
from .frontiers import Frontiers, new_frontiers
from .lengths import link_length
from .link_state import LinkState, add_traffic, slot_for
from .paths import Paths, save_demand
from .prices import update_prices
from .records import Record, signed
from .reroute import Request, find_path
from .tuning import MOVES, PRICES


class Scratch(NamedTuple):
    removal: Removal
    frontiers: Frontiers
    segments: Ints  # the bundles' new segments: links as found, and slots once reinserted
    leaves_at: Ints  # (V,) the hop at which the path that is being written leaves each node
    random: RandomState


class Means(NamedTuple):
    link_value: float  # the mean Φ / ω of an active link
    price_per_mbit: float  # the sum of the delay prices, over the sum of the demands' sizes


def new_scratch(arcs: Arcs, paths: Paths) -> Scratch:
    return Scratch(
        new_removal(len(paths.demands)),
        new_frontiers(arcs),
        np.empty_like(paths.link),
        np.zeros(len(arcs.first) // 2, np.int64),
        np.zeros(1, np.uint64),
    )


@inlined
def _remove(state: LinkState, paths: Paths, scratch: Scratch, bundle: Record) -> None:
    """Take a bundle off its old segment, and draw its priority: heavier bundles tend to lead."""
    members = scratch.removal.members
    bundle.mbit = bundle.delay_weight = 0.0
    for own in range(bundle.first, bundle.last):
        demand = paths.demands[members[np.uint64(own)].demand]
        bundle.mbit += demand.mbit
        bundle.delay_weight += demand.mbit * (demand.price + state.scalars[0].circuit_price)
    bundle.priority = bundle.delay_weight * math.exp(bell(scratch.random))
    for hop in range(members[bundle.first].start, members[bundle.first].end):
        slot = signed(paths.hops[hop].slot)
        add_traffic(state, slot, bundle.first - bundle.last, -bundle.mbit, -bundle.delay_weight)


@inlined
def _next_bundle(removal: Removal, count: int) -> int:
    """Dequeue the bundle of the highest priority, and return its index."""
    bundles, best = removal.bundles, 0
    for index in range(count):
        if bundles[index].priority > bundles[best].priority:
            best = index
    bundles[best].priority = -1.0
    return best


@inlined
def _perturbed_weight(bundle: Record, means: Means, random: RandomState) -> float:
    """The delay weight for which a bundle's path is sought: its own, floored and perturbed.

    The true weight would mislead, since a price is right only for the old route, and is near zero
    for a demand with slack.
    """
    floor = MOVES.price_floor * uniform(random) ** MOVES.floor_exponent * means.price_per_mbit
    floor *= bundle.mbit * bundle.mbit / (bundle.last - bundle.first)
    weight: float = bundle.delay_weight if bundle.delay_weight > floor else floor
    return weight * math.exp(MOVES.noise_spread * bell(random))


@inlined
def _request(
    state: LinkState,
    paths: Paths,
    scratch: Scratch,
    bundle: Record,
    weight: float,
    room: float,
    ban: tuple[int, int],
) -> Request:
    """Ask for a segment that adds at most `room` to the cost.

    It must avoid `ban`, which is a link and a node, or be shorter than the old one if both are -1.
    """
    member, old = scratch.removal.members[bundle.first], 0.0
    for hop in range(member.start, member.end):
        link = state.links[paths.hops[np.uint64(hop)].slot]
        sender = state.senders[link.tail]
        old += link_length(state, link.number, link.noise, sender, bundle.mbit, weight)
    limit = room * (weight / bundle.delay_weight if weight > bundle.delay_weight else 1.0)
    if ban[0] < 0 and old < limit:
        limit = old * (1 - 1e-9)  # so that rounding does not find the old segment again
    source = signed(state.links[paths.hops[member.start].slot].tail)
    target = signed(state.links[paths.hops[member.end - 1].slot].head)
    heuristic = old * MOVES.heuristic
    return Request(source, target, bundle.mbit, weight, old, limit, heuristic, ban[0], ban[1])


@inlined
def _reinsert(state: LinkState, paths: Paths, scratch: Scratch, bundle: Record) -> None:
    """Add the bundle to its new segment, or to its old one if none was found (`end` is -1).

    If the route stays the same, the new segment is left empty.
    """
    member, users = scratch.removal.members[bundle.first], bundle.last - bundle.first
    if bundle.end < 0:
        for hop in range(member.start, member.end):
            slot = signed(paths.hops[hop].slot)
            add_traffic(state, slot, users, bundle.mbit, bundle.delay_weight)
        bundle.end = bundle.start
        return
    same = bundle.end - bundle.start == signed(member.end) - signed(member.start)
    for index in range(bundle.end - bundle.start):
        slot = slot_for(state, scratch.segments[bundle.start + index])
        scratch.segments[bundle.start + index] = slot
        add_traffic(state, slot, users, bundle.mbit, bundle.delay_weight)
        same = same and slot == signed(paths.hops[member.start + index].slot)
    if same:
        bundle.end = bundle.start


@inlined
def _splice(
    state: LinkState, paths: Paths, scratch: Scratch, bundle: Record, member: Record
) -> bool:
    """Write a member's new path without loops. Fail if the pool is full, or a loop is frozen."""
    links, hops, scalars = state.links, paths.hops, state.scalars[0]
    demand = paths.demands[member.demand]
    before, new = signed(member.start) - signed(demand.start), bundle.end - bundle.start
    length = before + new + signed(demand.end) - signed(member.end)
    start = end = scalars.hops
    if start + length > len(hops):
        return False
    weight = demand.mbit * (demand.price + scalars.circuit_price)
    for index in range(length):
        if index < before:
            slot = signed(hops[np.uint64(demand.start + index)].slot)
        elif index < before + new:
            slot = scratch.segments[np.uint64(bundle.start + index - before)]
        else:
            slot = signed(hops[np.uint64(member.end + index - before - new)].slot)
        tail, head = links[np.uint64(slot)].tail, links[np.uint64(slot)].head
        hops[np.uint64(end)].slot, scratch.leaves_at[tail] = slot, end
        end += 1
        earlier = scratch.leaves_at[head]
        if start <= earlier < end and links[hops[earlier].slot].tail == head:
            for hop in range(earlier, end):  # the path has been at `head` before: cut the loop
                if links[hops[hop].slot].frozen:
                    return False
                add_traffic(state, signed(hops[hop].slot), -1, -demand.mbit, -weight)
            end = earlier
    save_demand(paths, scalars, demand)
    demand.start, demand.end, scalars.hops = start, end, end
    scalars.work += 2 * length
    return True


@inlined
def min_ascent(means: Means, temperature: float) -> float:
    """The rise of the dual function below which a price is left as it is."""
    return means.link_value * (PRICES.min_ascent + PRICES.min_ascent_slope * temperature)


@inner
def move(
    arcs: Arcs, state: LinkState, paths: Paths, scratch: Scratch, means: Means, temperature: float
) -> bool:
    """Change some routes; return whether to keep the change."""
    removal, random, scalars = scratch.removal, scratch.random, state.scalars[0]
    slot = pick_link(state, paths, random)
    count, node = form_bundles(arcs, state, paths, removal, slot, random)
    for index in range(count):
        _remove(state, paths, scratch, removal.bundles[index])
    ban = -1, -1
    if uniform(random) < MOVES.ban_chance:
        ban = signed(state.links[slot].number), node
    # This is the Metropolis rule, as a threshold on the change of cost. The threshold grows with
    # the value that was removed, or trunks would freeze long before their branches.
    scale = math.sqrt(abs(scalars.change) * means.link_value)
    threshold = -temperature * scale * math.log(uniform(random))
    used = 0
    scalars.work += 60
    for _ in range(count):
        bundle = removal.bundles[_next_bundle(removal, count)]
        weight = _perturbed_weight(bundle, means, random)
        request = _request(state, paths, scratch, bundle, weight, threshold - scalars.change, ban)
        bundle.start = used
        bundle.end = find_path(arcs, state, request, scratch.frontiers, scratch.segments, used)
        _reinsert(state, paths, scratch, bundle)
        used = bundle.end
        if not scalars.change < threshold:
            return False
    # The move has passed at the old prices, so it is worth writing the paths and repricing.
    for index in range(count):
        bundle = removal.bundles[index]
        if bundle.end == bundle.start:  # it keeps its old route
            continue
        for own in range(bundle.first, bundle.last):
            if not _splice(state, paths, scratch, bundle, removal.members[own]):
                return False
    return used > 0 and update_prices(state, paths, threshold, min_ascent(means, temperature))
