"""One move of the search: take out the demands that share a place, and reinsert them."""

import math
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import ByNode, Flows, Graph, Ints
from fastjrra_kernels.graph.dijkstra import PathTree, new_tree, trace_path
from fastjrra_kernels.runtime.compiling import inner
from fastjrra_kernels.runtime.randomness import RandomState, bell, below, uniform

from .reroute import (
    Request,
    SearchData,
    Traffic,
    add_traffic,
    clear_traffic,
    find_path,
    new_traffic,
)

_SECOND_PLACE = 0.2  # how often the demands of a second node are removed too
_FLOOR = 0.7  # the most that θ is raised to, relative to the demand's share of the traffic
_NOISE = 0.5  # the spread of ln θ


class SinglePaths(NamedTuple):
    """One path a demand, with the prices of its allocation."""

    first_hop: Ints  # (K + 1,)
    link: Ints  # with room to spare
    price: ByNode


class MoveScratch(NamedTuple):
    """The scratch space of a move."""

    traffic: Traffic
    tree: PathTree
    random: RandomState
    removed: Ints  # (K,)
    start: Ints  # (K,) where a new path starts in `fresh`, or -1
    end: Ints  # (K,)
    fresh: Ints


def with_spare_room(graph: Graph, flows: Flows) -> Flows:
    """A copy of single-path flows in which the paths can grow. A move that overflows is dropped."""
    link = np.zeros(4 * len(flows.link) + 8 * len(graph.first_out), np.int64)
    link[: len(flows.link)] = flows.link
    return flows._replace(first_hop=flows.first_hop.copy(), link=link)


def new_trial(roomy: Flows) -> Flows:
    return roomy._replace(first_hop=np.zeros_like(roomy.first_hop), link=np.empty_like(roomy.link))


def new_move_scratch(graph: Graph, roomy: Flows, seed: int) -> MoveScratch:
    removed, start, end = np.empty((3, len(roomy.share)), np.int64)
    random, fresh = np.array([seed], np.uint64), np.empty_like(roomy.link)
    return MoveScratch(new_traffic(graph), new_tree(graph), random, removed, start, end, fresh)


@inner
def _choose(data: SearchData, current: SinglePaths, scratch: MoveScratch) -> tuple[int, int, int]:
    """List the demands to remove; return their count, the banned link and the banned node."""
    count, first_hop, links = len(scratch.removed), current.first_hop, current.link
    tail, head = data.graph.tail, data.graph.head
    link, node, second = links[below(scratch.random, first_hop[count])], -1, -1
    if uniform(scratch.random) < 0.5:
        link, node = -1, (tail[link] if uniform(scratch.random) < 0.5 else head[link])
    if uniform(scratch.random) < _SECOND_PLACE:
        second = tail[links[below(scratch.random, first_hop[count])]]
    removed = 0
    for demand in range(count):
        scratch.start[demand] = -1
        for hop in range(first_hop[demand], first_hop[demand + 1]):
            own = links[hop]
            if own == link or tail[own] == node or head[own] == node or tail[own] == second:
                place = below(scratch.random, removed + 1)  # shuffles as it goes
                scratch.removed[removed] = scratch.removed[place]
                scratch.removed[place] = demand
                scratch.start[demand] = 0
                removed += 1
                break
    if uniform(scratch.random) < 0.5:
        return removed, link, node
    return removed, -1, -1


@inner
def propose(data: SearchData, current: SinglePaths, scratch: MoveScratch, trial: Flows) -> bool:
    """Write a neighbour of `current` to `trial`; return whether there is a new one."""
    graph, demands, traffic = data.graph, data.demands, scratch.traffic
    count, first_hop, price = len(demands.mbit), current.first_hop, current.price
    removed, banned_link, banned_node = _choose(data, current, scratch)
    clear_traffic(traffic)
    total_mbit = total_price = 0.0
    for demand in range(count):
        mbit = demands.mbit[demand]
        total_mbit, total_price = total_mbit + mbit, total_price + price[demand]
        if scratch.start[demand] < 0:
            start, end = first_hop[demand], first_hop[demand + 1]
            add_traffic(traffic, graph.tail, current.link, start, end, mbit, price[demand])

    used = 0
    for index in range(removed):
        demand = scratch.removed[index]
        mbit = demands.mbit[demand]
        # θ is right only for the old route, and near zero for a demand with slack.
        floor = _FLOOR * uniform(scratch.random) * total_price * mbit / total_mbit
        theta = price[demand] if price[demand] > floor else floor
        theta *= math.exp(_NOISE * bell(scratch.random))
        request = Request(demand, theta, price[count], banned_link, banned_node)
        if not find_path(data, traffic, request, scratch.tree):
            request = Request(demand, theta, price[count], -1, -1)
            if not find_path(data, traffic, request, scratch.tree):
                return False
        if used + len(traffic.sent) > len(scratch.fresh):
            return False
        source, target = demands.source[demand], demands.target[demand]
        end = trace_path(graph, scratch.tree.via, source, target, scratch.fresh, used)
        add_traffic(traffic, graph.tail, scratch.fresh, used, end, mbit, theta)
        scratch.start[demand], scratch.end[demand], used = used, end, end

    if first_hop[count] + used > len(trial.link):
        return False
    used, changed = 0, False
    for demand in range(count):
        links, start, end = scratch.fresh, scratch.start[demand], scratch.end[demand]
        if start < 0:
            links, start, end = current.link, first_hop[demand], first_hop[demand + 1]
        for hop in range(start, end):
            trial.link[used] = links[hop]
            changed |= links[hop] != current.link[used]
            used += 1
        trial.first_hop[demand + 1] = used
    return changed
