"""What a move removes: the demands at one place, in bundles that share a segment of their paths."""

from typing import Annotated, NamedTuple

import numpy as np

from fastjrra_kernels.runtime.compiling import inlined, inner
from fastjrra_kernels.runtime.randomness import RandomState, below, uniform

from .arcs import ACTIVE, Arcs
from .link_state import LinkState
from .paths import Paths
from .records import Record, Records, new_records, record_type, signed
from .tuning import BUNDLES

_MEMBER = record_type(demand="u4", start="u4", end="u4")  # its segment is hops[start:end]
_BUNDLE = record_type(
    first="i8",  # the bundle is members[first:last]
    last="i8",
    back="i8",  # by how many more hops its segment may grow towards the sources
    ahead="i8",  # and towards the targets
    mbit="f8",
    delay_weight="f8",
    priority="f8",  # the bundle with the highest priority is reinserted first
    start="i8",  # its new segment is scratch.segments[start:end]
    end="i8",
)


class Removal(NamedTuple):
    # The demands of all bundles; the last record is spare, for swaps.
    members: Annotated[Records, _MEMBER]
    bundles: Annotated[Records, _BUNDLE]  # (K,)


def new_removal(demands: int) -> Removal:
    return Removal(new_records(demands + 1, _MEMBER), new_records(demands, _BUNDLE))


@inner
def pick_link(state: LinkState, paths: Paths, random: RandomState) -> int:
    """The slot of a random link of a movable demand. Its chance grows as the root of its users."""
    while True:
        demand = paths.demands[paths.movable[below(random, state.scalars[0].movable)]]
        hop = demand.start + below(random, demand.end - demand.start)
        state.scalars[0].work += 6
        link = state.links[paths.hops[hop].slot]
        if not link.frozen and uniform(random) ** 2 * link.users < 1:
            return signed(link.slot)


@inlined
def _swap(members: Records, one: int, other: int) -> None:
    spare = np.uint64(len(members) - 1)
    members[spare] = members[np.uint64(one)]
    members[np.uint64(one)] = members[np.uint64(other)]
    members[np.uint64(other)] = members[spare]


@inner
def _add_users(
    state: LinkState, paths: Paths, removal: Removal, slot: int, count: int, random: RandomState
) -> int:
    """Form a bundle of the link's users that are in none yet. Return the new count of bundles."""
    first = last = removal.bundles[count - 1].last if count > 0 else 0
    user = -1 if state.links[slot].frozen else state.links[slot].first_user
    while user >= 0:
        hop = paths.hops[np.uint64(user)]
        # The `stale` flag is borrowed to mean "in a bundle", until `form_bundles` clears it.
        if not paths.demands[hop.demand].stale:
            paths.demands[hop.demand].stale = True
            member = removal.members[np.uint64(last)]
            member.demand, member.start, member.end = hop.demand, user, user + 1
            last += 1
        user = hop.next_user
    if last == first:
        return count
    _swap(removal.members, first, first + below(random, last - first))
    removal.bundles[count].first, removal.bundles[count].last = first, last
    return count + 1


@inlined
def _next_link(state: LinkState, paths: Paths, member: Record, ahead: bool) -> int:
    """The slot of the link beyond one end of a member's segment, or -1 if none may be added."""
    demand = paths.demands[member.demand]
    hop = signed(member.end) if ahead else signed(member.start) - 1
    if not signed(demand.start) <= hop < signed(demand.end):
        return -1
    slot = paths.hops[np.uint64(hop)].slot
    return -1 if state.links[slot].frozen else signed(slot)


@inner
def _grow(
    state: LinkState, paths: Paths, removal: Removal, count: int, most: int, random: RandomState
) -> int:
    """Lengthen the segments hop by hop, and return the new count of bundles.

    Where the members' paths part, a bundle splits, as long as there are fewer than `most` bundles.
    If `most` is zero, the bundle follows its first member and drops those that turn off.
    """
    members, index = removal.members, 0
    while index < count:
        bundle = removal.bundles[index]
        if bundle.back + bundle.ahead == 0:
            index += 1
            continue
        ahead = below(random, bundle.back + bundle.ahead) < bundle.ahead
        # The members that go on to the same link as the first are moved to members[first:alike].
        link, alike = _next_link(state, paths, members[bundle.first], ahead), bundle.first + 1
        for other in range(bundle.first + 1, bundle.last):
            if _next_link(state, paths, members[np.uint64(other)], ahead) == link:
                if alike != other:
                    _swap(members, alike, other)
                alike += 1
        state.scalars[0].work += 4 + 2 * (bundle.last - bundle.first)
        if alike < bundle.last and count < most:
            removal.bundles[count] = bundle
            removal.bundles[count].first = bundle.last = alike
            count += 1
        elif most == 0 and link >= 0:
            bundle.last = alike
        grows = link >= 0 and alike == bundle.last
        if ahead:
            bundle.ahead = bundle.ahead - 1 if grows else 0
        else:
            bundle.back = bundle.back - 1 if grows else 0
        if grows:
            for own in range(bundle.first, bundle.last):
                if ahead:
                    members[np.uint64(own)].end += 1
                else:
                    members[np.uint64(own)].start -= 1
    return count


@inner
def form_bundles(
    arcs: Arcs, state: LinkState, paths: Paths, removal: Removal, slot: int, random: RandomState
) -> tuple[int, int]:
    """Form bundles around an active link. Return their count, and the node they share or -1."""
    scalars, node, most = state.scalars[0], -1, 0
    count = _add_users(state, paths, removal, slot, 0, random)
    if uniform(random) > BUNDLES.follow_chance:
        if uniform(random) < BUNDLES.node_chance:
            link = state.links[slot]
            vertex = 2 * signed(link.tail) if uniform(random) < 0.5 else 2 * signed(link.head) + 1
            node = vertex >> 1
            for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
                if state.arcs[arc] & ACTIVE:
                    other = signed(state.slot[arcs.link[arc]])
                    count = _add_users(state, paths, removal, other, count, random)
        pieces = 1 / uniform(random)
        most = count - 1 + int(pieces if pieces < BUNDLES.max_split else BUNDLES.max_split)
    for index in range(removal.bundles[count - 1].last):
        paths.demands[removal.members[index].demand].stale = False
    scalars.work += 30 + 4 * removal.bundles[count - 1].last
    reach = BUNDLES.reach + BUNDLES.reach_per_hop * paths.first_hop[-1] / len(paths.demands)
    back, ahead = int(reach / uniform(random)) - 1, int(reach / uniform(random)) - 1
    for index in range(count):
        removal.bundles[index].back, removal.bundles[index].ahead = back, ahead
    return _grow(state, paths, removal, count, most, random), node
