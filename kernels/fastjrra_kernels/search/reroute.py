"""A cheap path for a bundle, where a link costs the increase of Φ that the bundle causes."""

import math
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Floats, Ints
from fastjrra_kernels.graph.heap import Heap, new_heap, pop, push
from fastjrra_kernels.runtime.compiling import inlined, inner

from .arcs import GRADES, Arcs
from .link_value import capped_link, priced_link
from .records import Record, Records, new_records, record_type, signed
from .traffic import Traffic

_LABEL = record_type(distance="f8", via="u4", closed="?")


class Frontiers(NamedTuple):
    """The scratch space of a search from both ends."""

    labels: Records  # (2 V,) infinitely far between searches
    reached: Ints  # the vertices whose labels are not
    heaps: tuple[Heap, Heap]
    least_length: Floats  # of an idle link of each grade
    promising: Ints  # arcs of one vertex


class Request(NamedTuple):
    source: int
    target: int
    mbit: float
    worth: float
    limit: float  # only a shorter path is of use
    pull: float  # what the search takes the way from source to target to cost at least
    banned_link: int  # or -1
    banned_node: int  # or -1


def new_frontiers(arcs: Arcs) -> Frontiers:
    labels = new_records(len(arcs.first) - 1, _LABEL)
    labels.distance = np.inf
    heaps = new_heap(len(arcs.arc) // 2 + 1), new_heap(len(arcs.arc) // 2 + 1)
    reached, promising = np.empty((2, len(labels) + 4), np.int64)
    return Frontiers(labels, reached, heaps, np.empty(GRADES), promising)


@inlined
def link_length(
    traffic: Traffic, number: int, noise: float, sender: Record, mbit: float, worth: float
) -> float:
    """The increase of Φ / ω if link `number` takes this traffic too."""
    before, watts, own = 0.0, 0.0, 0
    if traffic.busy[number]:
        link = traffic.links[number]
        mbit, worth = mbit + link.load, worth + link.worth
        before, watts, own = link.value, link.watts, 1
    energy, root = traffic.tally[0].per_load * noise * mbit, math.sqrt(worth)
    after = capped_link(traffic.table, energy, root, noise, sender.cap)[0]
    if sender.price > 0 and sender.active > own:  # its other links compete for its power
        shared = priced_link(traffic.table, energy, root, noise, sender.price)[0]
        shared -= sender.price * watts
        after = shared if shared > after else after
        traffic.tally[0].work += 8
    return abs(after - before)  # the tables' error may flip a tiny one


@inlined
def _best_landmark(arcs: Arcs, request: Request) -> tuple[Floats, float, float]:
    """The distances that tell the two ends apart best, the source's, and 1 / the difference."""
    best, span = 0, 0.0
    for landmark in range(len(arcs.from_landmark)):
        own = arcs.from_landmark[landmark, request.target]
        own -= arcs.from_landmark[landmark, request.source]
        if abs(own) > abs(span):
            best, span = landmark, own
    origin = arcs.from_landmark[best, request.source]
    return arcs.from_landmark[best], origin, 1 / span if span != 0 else 0.0


@inlined
def _along(distance: float, origin: float, per_span: float) -> float:
    """How far along the way a node is, from 0 to 1."""
    along = (distance - origin) * per_span
    along = along if along > 0 else 0.0
    return along if along < 1 else 1.0


@inlined
def _trace(
    links: Records, labels: Records, request: Request, meeting: int, path: Ints, at: int
) -> int:
    end, node = at, meeting
    while node != request.source:
        end, node = end + 1, signed(links[labels[2 * node].via].tail)
    node = meeting
    for hop in range(end - 1, at - 1, -1):
        path[hop] = labels[2 * node].via
        node = signed(links[path[hop]].tail)
    while meeting != request.target:
        path[end] = labels[2 * meeting + 1].via
        end, meeting = end + 1, signed(links[path[end]].head)
    return end


@inner
def find_path(
    arcs: Arcs, traffic: Traffic, request: Request, frontiers: Frontiers, path: Ints, at: int
) -> int:
    """Write the links of a path to path[at:], and return their end, or -1 if none is found.

    This is bidirectional A*. A node's potential is `request.pull` times how far along the way a
    landmark sees it. Without a pull the path is the shortest.
    """
    labels, reached, one = frontiers.labels, frontiers.reached, np.uint64(1)
    least_length, promising = frontiers.least_length, frontiers.promising
    for grade in range(GRADES):
        noise, root = arcs.least_noise[grade], math.sqrt(request.worth)
        energy = traffic.tally[0].per_load * noise * request.mbit
        least_length[grade] = capped_link(traffic.table, energy, root, noise, arcs.highest_cap)[0]
    reached[0], reached[1], count = 2 * request.source, 2 * request.target + 1, 2
    if request.banned_node >= 0 and request.source != request.banned_node != request.target:
        reached[2], reached[3], count = 2 * request.banned_node, 2 * request.banned_node + 1, 4
    for index in range(count):
        labels[reached[index]].distance = 0.0 if index < 2 else -1.0
    from_landmark, origin, per_span = _best_landmark(arcs, request)
    pull = request.pull if per_span != 0 else 0.0
    forward, backward = frontiers.heaps
    ahead, behind = push(forward, 0, 0.0, reached[0]), push(backward, 0, pull, reached[1])
    best, meeting, work = request.limit, -1, 50
    while ahead > 0 and behind > 0 and forward.key[0] + backward.key[0] < best:
        is_forward = ahead <= behind
        heap, size = (forward, ahead) if is_forward else (backward, behind)
        rest, slope = (backward.key[0], -pull) if is_forward else (forward.key[0], pull)
        vertex = np.uint64(heap.item[0])
        size, distance = pop(heap, size), labels[vertex].distance
        if not labels[vertex].closed:
            labels[vertex].closed = True
            # Most arcs fail at a lower bound on their length, which takes no branch to tell.
            first, end, found = arcs.first[vertex], arcs.first[vertex + one], 0
            for position in range(first, end):
                arc = arcs.arc[np.uint64(position)]
                least = distance + least_length[arc.grade] * (not traffic.busy[arc.link])
                label, beyond = labels[arc.to], labels[np.uint64(arc.to) ^ one].distance
                hope = rest + slope * _along(from_landmark[arc.to >> one], origin, per_span)
                hope = least + (hope if hope < beyond else beyond)
                promising[np.uint64(found)] = position
                found += (least < label.distance) & (hope < best) & (not label.closed)
            work += 12 + end - first + 4 * found
            for index in range(found):
                arc = arcs.arc[np.uint64(promising[np.uint64(index)])]
                label, to = labels[arc.to], np.uint64(arc.to)
                sender = traffic.senders[(vertex if is_forward else to) >> one]
                through = distance + link_length(
                    traffic, arc.link, arcs.noise[arc.link], sender, request.mbit, request.worth
                )
                key = through + slope * _along(from_landmark[to >> one], origin, per_span)
                whole = through + labels[to ^ one].distance
                useful = (through < label.distance) & ((key + rest < best) | (whole < best))
                if useful and arc.link != request.banned_link:
                    reached[np.uint64(count)] = to
                    count += label.distance == np.inf
                    label.distance, label.via = through, arc.link
                    size = push(heap, size, key, signed(to))
                    if whole < best:
                        best, meeting = whole, signed(to >> one)
        ahead, behind = (size, behind) if is_forward else (ahead, size)
    for index in range(count):
        label = labels[np.uint64(reached[index])]
        label.distance, label.closed = np.inf, False
    traffic.tally[0].work += work
    if meeting < 0 or at + count > len(path):
        return -1
    return _trace(traffic.links, labels, request, meeting, path, at)
