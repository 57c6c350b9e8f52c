"""What a move takes out: the demands at one place, in bundles that share a stretch of links."""

from typing import NamedTuple

import numpy as np

from fastjrra_kernels.runtime.compiling import inlined, inner
from fastjrra_kernels.runtime.randomness import RandomState, below, uniform

from .arcs import BUSY, VERTEX_SHIFT, Arcs
from .paths import Paths
from .records import Record, Records, new_records, record_type, signed
from .traffic import Traffic

_PARTIAL = 0.1  # how often a move takes only those users of a link that go one way
_WHOLE_NODE = 0.3  # how often another takes all links that leave a node, or that enter it,
_NEIGHBOUR = 0.25  # and those of one more node nearby
_MOST_BUNDLES = 8  # that the users of one link are split into
# A stretch may grow by n hops or more with a chance of reach / (n + 1).
_LEAST_REACH, _REACH_PER_HOP = 2.2, 0.07  # of the mean path

_MEMBER = record_type(demand="u4", start="u4", end="u4")  # its stretch is hops[start:end]
_BUNDLE = record_type(
    first="i8",  # it is members[first:last]
    last="i8",
    back="i8",  # how many more hops its stretch may grow, at either end
    ahead="i8",
    mbit="f8",
    worth="f8",
    rank="f8",  # the highest goes back in first
    start="i8",  # of its new stretch
    end="i8",
)


class Selection(NamedTuple):
    members: Records  # (K + 1,) the last is for swapping
    bundles: Records  # (K,)


def new_selection(demands: int) -> Selection:
    return Selection(new_records(demands + 1, _MEMBER), new_records(demands, _BUNDLE))


@inner
def pick_link(traffic: Traffic, paths: Paths, random: RandomState) -> int:
    """The slot of a random active link. Its chance grows only slowly with its users."""
    while True:
        demand = paths.demands[below(random, len(paths.demands))]
        hop = demand.start + below(random, demand.end - demand.start)
        traffic.tally[0].work += 6
        link = traffic.links[paths.hops[hop].slot]
        if uniform(random) ** 2 * link.users < 1:
            return signed(link.slot)


@inlined
def _swap(members: Records, one: int, other: int) -> None:
    spare = np.uint64(len(members) - 1)
    members[spare] = members[np.uint64(one)]
    members[np.uint64(one)] = members[np.uint64(other)]
    members[np.uint64(other)] = members[spare]


@inner
def _add_users(
    traffic: Traffic, paths: Paths, selection: Selection, slot: int, count: int, random: RandomState
) -> int:
    """Make the link's users that are in no bundle yet the next one; return the new count."""
    first = last = selection.bundles[count - 1].last if count > 0 else 0
    user = traffic.links[slot].first_user
    while user >= 0:
        hop = paths.hops[np.uint64(user)]
        if not paths.demands[hop.demand].due:  # a mark for now; `select` clears it
            paths.demands[hop.demand].due = True
            member = selection.members[np.uint64(last)]
            member.demand, member.start, member.end = hop.demand, user, user + 1
            last += 1
        user = hop.next_user
    if last == first:
        return count
    _swap(selection.members, first, first + below(random, last - first))
    selection.bundles[count].first, selection.bundles[count].last = first, last
    return count + 1


@inlined
def _next_link(paths: Paths, member: Record, ahead: bool) -> int:
    """The slot just beyond one end of a member's stretch, or -1."""
    demand = paths.demands[member.demand]
    if ahead:
        return signed(paths.hops[member.end].slot) if member.end < demand.end else -1
    return (
        signed(paths.hops[np.uint64(member.start - 1)].slot) if member.start > demand.start else -1
    )


@inner
def _grow(
    paths: Paths, tally: Record, selection: Selection, count: int, most: int, random: RandomState
) -> int:
    """Lengthen the stretches, and return the new count of bundles.

    Where members part, a bundle splits while there are fewer than `most`. If that is zero, it
    follows its first member and lets the others go.
    """
    members, index = selection.members, 0
    while index < count:
        bundle = selection.bundles[index]
        if bundle.back + bundle.ahead == 0:
            index += 1
            continue
        ahead = below(random, bundle.back + bundle.ahead) < bundle.ahead
        link, alike = _next_link(paths, members[bundle.first], ahead), bundle.first + 1
        for other in range(bundle.first + 1, bundle.last):
            if _next_link(paths, members[np.uint64(other)], ahead) == link:
                if alike != other:
                    _swap(members, alike, other)
                alike += 1
        tally.work += 4 + 2 * (bundle.last - bundle.first)
        if alike < bundle.last and count < most:
            selection.bundles[count] = bundle
            selection.bundles[count].first = bundle.last = alike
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
                members[np.uint64(own)].end += ahead
                members[np.uint64(own)].start -= not ahead
    return count


@inlined
def _add_node(
    arcs: Arcs,
    traffic: Traffic,
    paths: Paths,
    selection: Selection,
    vertex: int,
    count: int,
    random: RandomState,
) -> int:
    for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
        if traffic.arcs[arc] & BUSY:
            slot = signed(traffic.slot[arcs.link[arc]])
            count = _add_users(traffic, paths, selection, slot, count, random)
    return count


@inner
def select(
    arcs: Arcs, traffic: Traffic, paths: Paths, selection: Selection, slot: int, random: RandomState
) -> tuple[int, int]:
    """Form bundles around an active link. Return their count, and the node they share or -1."""
    tally, node, most = traffic.tally[0], -1, 0
    count = _add_users(traffic, paths, selection, slot, 0, random)
    if uniform(random) > _PARTIAL:
        own = traffic.links[slot]
        vertex = 2 * signed(own.tail) if uniform(random) < 0.5 else 2 * signed(own.head) + 1
        if uniform(random) < _WHOLE_NODE:
            node = vertex >> 1
            count = _add_node(arcs, traffic, paths, selection, vertex, count, random)
        while uniform(random) < _NEIGHBOUR:
            before = count
            for _ in range(8):  # a random walk to the next node with traffic
                first, end = signed(arcs.first[vertex]), signed(arcs.first[vertex + 1])
                if first == end or count > before:
                    break
                vertex = signed(traffic.arcs[first + below(random, end - first)] >> VERTEX_SHIFT)
                count = _add_node(arcs, traffic, paths, selection, vertex, count, random)
        pieces = uniform(random) ** -1.3
        most = count - 1 + int(pieces if pieces < _MOST_BUNDLES else _MOST_BUNDLES)
    for index in range(selection.bundles[count - 1].last):
        paths.demands[selection.members[index].demand].due = False
    tally.work += 30 + 4 * selection.bundles[count - 1].last
    reach = _LEAST_REACH + _REACH_PER_HOP * paths.first_hop[-1] / len(paths.demands)
    back, ahead = int(reach / uniform(random)) - 1, int(reach / uniform(random)) - 1
    for index in range(count):
        selection.bundles[index].back, selection.bundles[index].ahead = back, ahead
    return _grow(paths, tally, selection, count, most, random), node
