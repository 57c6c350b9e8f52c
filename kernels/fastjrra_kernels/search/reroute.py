"""A cheap path for a bundle, where a link costs the increase of Φ that the bundle causes."""

from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Ints
from fastjrra_kernels.runtime.compiling import inlined, inner

from .arcs import KIND, VERTEX_SHIFT, Arcs
from .frontiers import Frontiers, add_label, clear, enqueue, lowest_bit, take_bucket
from .lengths import grade_lengths, link_length
from .records import signed
from .traffic import Traffic

_RESOLUTION = 48  # buckets for the expected length
_TYPICAL_KEY = 0.6  # within a bucket
_SCAN = 63  # arcs at a time, a bit for each


class Request(NamedTuple):
    source: int
    target: int
    mbit: float
    worth: float
    expected: float  # roughly the path's length
    limit: float  # only a shorter path is of use
    pull: float  # what the search takes the way from source to target to cost at least
    banned_link: int  # or -1
    banned_node: int  # or -1


@inlined
def best_landmark(arcs: Arcs, source: int, target: int) -> tuple[int, float]:
    """The landmark that tells two nodes apart best, and how much farther it sees the target."""
    best, span = 0, 0.0
    for landmark in range(len(arcs.from_landmark)):
        own = arcs.from_landmark[landmark, target] - arcs.from_landmark[landmark, source]
        if abs(own) > abs(span):
            best, span = landmark, own
    return best, span


@inlined
def _expand(
    arcs: Arcs,
    traffic: Traffic,
    request: Request,
    frontiers: Frontiers,
    vertex: int,
    bounds: int,
    labels: int,
) -> int:
    """Label what the arcs of `vertex` bring nearer, and return the new count of labels.

    `bounds` has the kinds of arc whose length must be worked out one by one.
    """
    words, known, tally = traffic.arcs, frontiers.distance, traffic.tally[0]
    distance, backward, short_of_power = known[np.uint64(vertex)], vertex & 1, tally.short_of_power
    first, last = signed(arcs.first[np.uint64(vertex)]), signed(arcs.first[np.uint64(vertex + 1)])
    banned = -1
    if request.banned_link >= 0:
        banned = signed(arcs.of_link[np.uint64(request.banned_link), np.uint64(backward)])
    tally.work += 4 + ((last - first) >> 1)
    while first < last:
        # Most arcs fail at the length of their kind, which takes no branch to tell.
        end, found = first + _SCAN if first + _SCAN < last else last, 0
        for arc in range(first, end):
            word = np.uint64(words[np.uint64(arc)])
            found += found + (
                distance + frontiers.length[word & KIND] < known[word >> VERTEX_SHIFT]
            )
        while found != 0:
            arc, found = end - 1 - lowest_bit(found), found & (found - 1)
            word = np.uint64(words[np.uint64(arc)])
            to, through = signed(word >> VERTEX_SHIFT), distance + frontiers.length[word & KIND]
            sender = traffic.senders[np.uint64((to if backward else vertex) >> 1)]
            held_back = short_of_power and (sender.price > 0 or sender.cap < arcs.highest_cap)
            if bounds >> signed(word & KIND) & 1 or held_back or arc == banned:
                link = arcs.link[np.uint64(arc)]
                through = distance + link_length(
                    traffic, link, arcs.noise[link], sender, request.mbit, request.worth
                )
                tally.work += 4
                if arc == banned or not through < known[np.uint64(to)]:
                    continue
            labels = add_label(frontiers, labels, to, arc, through)
        first = end
    return labels


@inlined
def _trace(
    arcs: Arcs, traffic: Traffic, frontiers: Frontiers, meeting: int, path: Ints, at: int
) -> int:
    """Follow the labels from `meeting` to the first two, which are the ends."""
    end = at
    for side in range(2):
        number = frontiers.latest[2 * meeting + side]
        while number > 2:
            if end == len(path):
                return -1
            path[end] = link = arcs.link[frontiers.labels[number].arc]
            node = traffic.head[link] if side else traffic.tail[link]
            end, number = end + 1, frontiers.latest[2 * node + side]
        for hop in range(0 if side else (end - at) // 2):
            path[at + hop], path[end - 1 - hop] = path[end - 1 - hop], path[at + hop]
    return end


@inner
def find_path(
    arcs: Arcs, traffic: Traffic, request: Request, frontiers: Frontiers, path: Ints, at: int
) -> int:
    """Write the links of a path to path[at:], and return their end, or -1 if none is found.

    This is bidirectional A*. A node's potential is `request.pull` times how far along the way a
    landmark sees it. Without a pull the path is the shortest at the lengths of the grades.
    """
    known, one = frontiers.distance, np.uint64(1)
    bounds = grade_lengths(arcs, traffic, request.mbit, request.worth, frontiers.length)
    landmark, span = best_landmark(arcs, request.source, request.target)
    from_landmark = arcs.from_landmark[landmark]
    pull, per_span = (request.pull, 1 / span) if span != 0 else (0.0, 0.0)
    width, per_width = request.expected / _RESOLUTION, _RESOLUTION / request.expected
    within = 2 * _TYPICAL_KEY if pull > 0 else 0.0
    labels = add_label(frontiers, 1, 2 * request.source, 0, 0.0)
    labels = add_label(frontiers, labels, 2 * request.target + 1, 0, 0.0)
    if request.banned_node >= 0 and request.source != request.banned_node != request.target:
        for side in range(2):
            labels = add_label(frontiers, labels, 2 * request.banned_node + side, 0, -1.0)
    # The side whose turn it is, and the other: their buckets in use, and the labels in those.
    own, other = enqueue(frontiers, 0, 1, 0.0), enqueue(frontiers, 1, 2, 0.0)
    side, waiting, others = 0, 1, 1
    best, meeting, work, room = request.limit, -1, 70, len(frontiers.labels) - len(known) // 2
    while own != 0 and other != 0 and labels < room:
        if waiting > others:
            own, other, side, waiting, others = other, own, 1 - side, others, waiting
        bucket = lowest_bit(own)
        if not (bucket + lowest_bit(other) + within) * width + pull < best:
            break
        taken, valid = take_bucket(frontiers, side, bucket)
        own, fresh = own & (own - 1), labels
        for index in range(valid):
            if labels < room:
                vertex = signed(frontiers.batch[np.uint64(index)])
                labels = _expand(arcs, traffic, request, frontiers, vertex, bounds, labels)
        waiting, work = waiting + labels - fresh - taken, work + 6 + 2 * (labels - fresh)
        origin = from_landmark[np.uint64(request.target if side else request.source)]
        rise = -per_span if side else per_span
        for number in range(fresh, labels):
            to = np.uint64(frontiers.labels[np.uint64(number)].vertex)
            along = (from_landmark[to >> one] - origin) * rise
            along = along if along > 0 else 0.0
            key = known[to] - pull * (along if along < 1 else 1.0)
            own |= enqueue(frontiers, side, number, key * per_width)
            if known[to] + known[to ^ one] < best:
                best, meeting = known[to] + known[to ^ one], signed(to >> one)
    clear(frontiers, labels)
    traffic.tally[0].work += work
    return _trace(arcs, traffic, frontiers, meeting, path, at) if meeting >= 0 else -1
