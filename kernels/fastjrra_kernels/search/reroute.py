"""A cheap path for a bundle, where a link costs the increase of Φ that the bundle causes."""

from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Ints
from fastjrra_kernels.runtime.compiling import inlined, inner

from .arcs import KIND, VERTEX_SHIFT, Arcs
from .frontiers import Frontiers, add_label, clear, enqueue, lowest_bit, take_bucket
from .lengths import grade_lengths, link_length
from .link_state import LinkState
from .records import signed
from .tuning import PATHS

_SCAN = 63  # arcs are screened this many at a time, so that one integer has a bit for each


class Request(NamedTuple):
    source: int
    target: int
    mbit: float
    delay_weight: float
    expected: float  # a rough length of the path, which sets the width of the buckets
    limit: float  # only a shorter path is of use
    heuristic: float  # the A* estimate of the length from source to target
    banned_link: int  # or -1
    banned_node: int  # or -1


@inlined
def best_landmark(arcs: Arcs, source: int, target: int) -> tuple[int, float]:
    """The landmark that tells two nodes apart best, and how much farther it is from the target."""
    best, span = 0, 0.0
    for landmark in range(len(arcs.from_landmark)):
        own = arcs.from_landmark[landmark, target] - arcs.from_landmark[landmark, source]
        if abs(own) > abs(span):
            best, span = landmark, own
    return best, span


@inlined
def _expand(
    arcs: Arcs,
    state: LinkState,
    request: Request,
    frontiers: Frontiers,
    vertex: int,
    lower_bounds: int,
    labels: int,
) -> int:
    """Label the vertices to which `vertex` gives a shorter way. Return the next label's number.

    `lower_bounds` has a bit for each kind of arc whose length must be worked out one by one.
    """
    words, known, scalars = state.arcs, frontiers.distance, state.scalars[0]
    distance, backward, short_of_power = (
        known[np.uint64(vertex)],
        vertex & 1,
        scalars.short_of_power,
    )
    first, last = signed(arcs.first[np.uint64(vertex)]), signed(arcs.first[np.uint64(vertex + 1)])
    banned = -1
    if request.banned_link >= 0:
        banned = signed(arcs.of_link[np.uint64(request.banned_link), np.uint64(backward)])
    scalars.work += 4 + ((last - first) >> 1)
    while first < last:
        # Most arcs are ruled out by the length of their kind alone. The others are gathered as the
        # bits of `found`, because a branch for each arc would often be mispredicted.
        end, found = first + _SCAN if first + _SCAN < last else last, 0
        for arc in range(first, end):
            word = np.uint64(words[np.uint64(arc)])
            nearer = distance + frontiers.length[word & KIND] < known[word >> VERTEX_SHIFT]
            found = 2 * found + (1 if nearer else 0)
        while found != 0:
            arc, found = end - 1 - lowest_bit(found), found & (found - 1)
            word = np.uint64(words[np.uint64(arc)])
            to, through = signed(word >> VERTEX_SHIFT), distance + frontiers.length[word & KIND]
            sender = state.senders[np.uint64((to if backward else vertex) >> 1)]
            power_limited = short_of_power and (sender.price > 0 or sender.cap < arcs.highest_cap)
            if lower_bounds >> signed(word & KIND) & 1 or power_limited or arc == banned:
                link = arcs.link[np.uint64(arc)]
                through = distance + link_length(
                    state, link, arcs.noise[link], sender, request.mbit, request.delay_weight
                )
                scalars.work += 4
                if arc == banned or not through < known[np.uint64(to)]:
                    continue
            labels = add_label(frontiers, labels, to, arc, through)
        first = end
    return labels


@inlined
def _trace(
    arcs: Arcs, state: LinkState, frontiers: Frontiers, meeting: int, path: Ints, at: int
) -> int:
    """Write the path through `meeting` to path[at:]. Return its end, or -1 if it does not fit."""
    end = at
    for side in range(2):
        number = frontiers.latest[2 * meeting + side]
        while number > 2:  # labels 1 and 2 are the source and the target
            if end == len(path):
                return -1
            path[end] = link = arcs.link[frontiers.labels[number].arc]
            node = state.head[link] if side else state.tail[link]
            end, number = end + 1, frontiers.latest[2 * node + side]
        if side == 0:  # the source's half was written backwards
            for hop in range((end - at) // 2):
                path[at + hop], path[end - 1 - hop] = path[end - 1 - hop], path[at + hop]
    return end


@inner
def find_path(
    arcs: Arcs, state: LinkState, request: Request, frontiers: Frontiers, path: Ints, at: int
) -> int:
    """Write the links of a path to path[at:], and return their end, or -1 if none is found.

    This is bidirectional A*. A node's potential is `request.heuristic` times the share of the way
    that it has covered, as measured from one landmark. With a heuristic of zero, the path is the
    shortest at the lengths of the grades.
    """
    known, one = frontiers.distance, np.uint64(1)
    lower_bounds = grade_lengths(arcs, state, request.mbit, request.delay_weight, frontiers.length)
    landmark, span = best_landmark(arcs, request.source, request.target)
    from_landmark = arcs.from_landmark[landmark]
    heuristic, per_span = (request.heuristic, 1 / span) if span != 0 else (0.0, 0.0)
    width, per_width = request.expected / PATHS.buckets, PATHS.buckets / request.expected
    within = 2 * PATHS.typical_key if heuristic > 0 else 0.0
    labels = add_label(frontiers, 1, 2 * request.source, 0, 0.0)
    labels = add_label(frontiers, labels, 2 * request.target + 1, 0, 0.0)
    if request.banned_node >= 0 and request.source != request.banned_node != request.target:
        for side in range(2):  # no way can beat a negative distance, so none enters the node
            labels = add_label(frontiers, labels, 2 * request.banned_node + side, 0, -1.0)
    # `own` has a bit for each bucket in use on the side that is expanded, and `waiting` counts its
    # labels. `other` and `other_waiting` are those of the other side. The smaller queue goes next.
    own, other = enqueue(frontiers, 0, 1, 0.0), enqueue(frontiers, 1, 2, 0.0)
    side, waiting, other_waiting = 0, 1, 1
    best, meeting, work = request.limit, -1, 70
    room = len(frontiers.labels) - len(known) // 2  # one expansion can label every node
    while own != 0 and other != 0 and labels < room:
        if waiting > other_waiting:
            own, other, side = other, own, 1 - side
            waiting, other_waiting = other_waiting, waiting
        bucket = lowest_bit(own)
        if not (bucket + lowest_bit(other) + within) * width + heuristic < best:
            break  # the two lowest keys together leave no hope of a shorter path
        taken, valid = take_bucket(frontiers, side, bucket)
        own, fresh = own & (own - 1), labels
        for index in range(valid):
            if labels < room:
                vertex = signed(frontiers.batch[np.uint64(index)])
                labels = _expand(arcs, state, request, frontiers, vertex, lower_bounds, labels)
        waiting, work = waiting + labels - fresh - taken, work + 6 + 2 * (labels - fresh)
        origin = from_landmark[np.uint64(request.target if side else request.source)]
        rise = -per_span if side else per_span
        for number in range(fresh, labels):
            to = np.uint64(frontiers.labels[np.uint64(number)].vertex)
            along = (from_landmark[to >> one] - origin) * rise
            along = along if along > 0 else 0.0
            key = known[to] - heuristic * (along if along < 1 else 1.0)
            own |= enqueue(frontiers, side, number, key * per_width)
            if known[to] + known[to ^ one] < best:  # to ^ 1 is the same node, from the other side
                best, meeting = known[to] + known[to ^ one], signed(to >> one)
    clear(frontiers, labels)
    state.scalars[0].work += work
    return _trace(arcs, state, frontiers, meeting, path, at) if meeting >= 0 else -1
