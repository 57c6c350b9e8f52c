"""The rules of queues in plain Python, by node names. `check` uses them, and so no kernel."""

import heapq
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from fastjrra.errors import InputError

from .problem import Queues

Link = tuple[str, str]
Hop = tuple[int, Link]  # a demand on a link
Paths = Mapping[int, Sequence[Link]]  # the one path of each demand that has traffic
Message = Sequence[tuple[Link, float]]  # its links, each with its seconds on the air

_MOST_NAMED = 6  # steps of a circle
_TIE = 1e-9  # arrivals within this share of each other count as simultaneous


def describe_link(link: Link) -> str:
    return f"the link from {link[0]!r} to {link[1]!r}"


def queue_faults(paths: Paths, queues: Queues) -> Iterator[str]:
    """Where the queues do not list exactly the demands that cross each link."""
    users = defaultdict[Link, set[int]](set)
    for demand, links in paths.items():
        for link in links:
            users[link].add(demand)
    for link in {**users, **queues}:
        queue, where = Counter(queues.get(link, ())), f"the queue of {describe_link(link)}"
        for demand, count in queue.items():
            if demand not in users[link]:
                yield f"{where} lists demand {demand}, which does not use that link"
            elif count > 1:
                yield f"{where} lists demand {demand} {count} times"
        if missing := sorted(users[link] - queue.keys()):
            yield f"{where} lacks demand{'s' * (len(missing) > 1)} {', '.join(map(str, missing))}"


def sending_order(paths: Paths, queues: Queues) -> list[Hop]:
    """The hops of faultless queues, each after those that it waits for; InputError for a circle."""
    waits_for: dict[Hop, list[Hop]] = {
        (demand, link): [] for demand, links in paths.items() for link in links
    }
    for demand, links in paths.items():
        for earlier, later in itertools.pairwise(links):
            waits_for[demand, later].append((demand, earlier))
    for link, queue in queues.items():
        for first, second in itertools.pairwise(queue):
            waits_for[second, link].append((first, link))
    try:
        return list(TopologicalSorter(waits_for).static_order())
    except CycleError as fault:
        raise InputError(_describe_circle(fault.args[1])) from None


def _describe_circle(hops: Sequence[Hop]) -> str:
    steps = [
        f"demand {second} waits for demand {first} on {describe_link(link)}"
        for (first, link), (second, _) in itertools.pairwise(hops)
        if first != second
    ]
    if len(steps) > _MOST_NAMED:
        steps[_MOST_NAMED:] = [f"and {len(steps) - _MOST_NAMED} more"]
    return "the queues wait for each other in a circle: " + "; ".join(steps)


def last_arrival(order: Sequence[Hop], airtime: Mapping[Hop, float]) -> float:
    """The delay if the hops are sent in a `sending_order`."""
    arrived, free = defaultdict[int, float](float), defaultdict[Link, float](float)
    for demand, link in order:
        arrived[demand] = free[link] = max(arrived[demand], free[link]) + airtime[demand, link]
    return max(arrived.values(), default=0.0)


def fifo_delay(messages: Sequence[Message]) -> tuple[float, bool]:
    """The delay if links serve first come, first served, and the earlier message in a tie.

    Also whether there was a tie on some link after the start.
    """
    coming = [(0.0, index, 0) for index, message in enumerate(messages) if message]
    # Three heaps: all arrivals that are not served, those that tie with the first, and the rest.
    unserved, tied = coming.copy(), list[tuple[int, int, float]]()
    free, reached = defaultdict[Link, float](float), defaultdict[Link, float](float)
    hops_done, has_tie = [0] * len(messages), False
    while unserved:
        earliest, index, hop = unserved[0]
        if hop < hops_done[index]:
            heapq.heappop(unserved)
            continue
        while coming and not coming[0][0] > earliest * (1 + _TIE):
            now, index, hop = heapq.heappop(coming)
            heapq.heappush(tied, (index, hop, now))
        index, hop, now = heapq.heappop(tied)
        link, seconds = messages[index][hop]
        has_tie |= now - reached[link] < _TIE * now
        reached[link], free[link] = now, max(now, free[link]) + seconds
        hops_done[index] += 1
        if hop + 1 < len(messages[index]):
            for heap in (coming, unserved):
                heapq.heappush(heap, (free[link], index, hop + 1))
    return max(free.values(), default=0.0), has_tie
