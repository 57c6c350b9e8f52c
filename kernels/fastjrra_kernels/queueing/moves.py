"""One move of the search: take some demands out of a draft, and put them back into the queues,
on other paths or at other times."""

import math
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Floats, Graph, Ints
from fastjrra_kernels.graph.dijkstra import PathTree, new_tree, trace_path
from fastjrra_kernels.runtime.compiling import inlined, inner
from fastjrra_kernels.runtime.randomness import RandomState, bell, uniform

from .precedence import Precedence, sort_by
from .reroute import Request, Traffic, find_path
from .smoothing import Draft, Instance

# A demand's θ is right only for its old path, and near zero if it has slack.
_FLOOR = 0.7  # the most that θ is raised to, relative to the demand's share of the traffic
_NOISE = 0.3  # the spread of ln θ


class Move(NamedTuple):
    """What to do with the first `size` demands of `MoveScratch.removed`."""

    size: int
    retime: bool  # keep the path, and take it at a random time; or else reroute
    banned_link: int  # or -1
    banned_node: int  # or -1


class MoveScratch(NamedTuple):
    traffic: Traffic
    tree: PathTree
    table: Floats  # of the links' values
    random: RandomState
    removed: Ints  # (K,)
    start: Ints  # (K,) where a new path starts in `fresh`, or -1
    end: Ints  # (K,)
    flow: Floats  # (K,) along a new path
    fresh: Ints
    new_hop: Ints  # the number of each old hop in the trial, or -1
    old_hop: Ints  # (E,) of the demand at hand on each link, or -1
    is_changed: Ints  # (E,)


def new_move_scratch(graph: Graph, table: Floats, draft: Draft, seed: int) -> MoveScratch:
    demands, links = len(draft.first_hop) - 1, len(graph.head)
    return MoveScratch._make(
        (
            Traffic(*np.zeros((3, links))),
            new_tree(graph),
            table,
            np.array([seed], np.uint64),
            *np.empty((3, demands), np.int64),
            np.empty(demands),
            *np.empty((2, len(draft.link)), np.int64),
            np.full(links, -1),
            np.zeros(links, np.int64),
        )
    )


@inner
def _place_others(instance: Instance, draft: Draft, scratch: MoveScratch) -> None:
    """Make `scratch.traffic`, which is empty, that of the demands that stay."""
    traffic, first_hop = scratch.traffic, draft.first_hop
    for demand in range(len(first_hop) - 1):
        mbit = instance.demands.mbit[demand]
        for hop in range(
            first_hop[demand], first_hop[demand + 1] if scratch.start[demand] < 0 else 0
        ):
            link = np.uint64(draft.link[hop])
            traffic.load[link] += mbit
            traffic.worth[link] += mbit * (draft.path_flow[hop] + draft.queue_flow[hop])
            traffic.crowding[link] += (
                (draft.queue_flow[hop] - traffic.crowding[link]) * mbit / traffic.load[link]
            )


@inner
def _clear(scratch: MoveScratch, links: Ints) -> None:
    traffic = scratch.traffic
    for link in links:
        traffic.load[link] = traffic.worth[link] = traffic.crowding[link] = 0.0
        scratch.is_changed[link] = 0


@inner
def _find_paths(instance: Instance, draft: Draft, scratch: MoveScratch, move: Move) -> int:
    """Route the removed demands one by one, and return how much of `fresh` their paths take."""
    demands, traffic, fresh, random = (
        instance.demands,
        scratch.traffic,
        scratch.fresh,
        scratch.random,
    )
    total_mbit, used = 0.0, 0
    for mbit in demands.mbit:
        total_mbit += mbit
    for demand in scratch.removed[: move.size]:
        first, last = draft.first_hop[demand], draft.first_hop[demand + 1]
        mbit, flow, end = demands.mbit[demand], 0.0, used
        for hop in range(first, last):
            flow += draft.path_flow[hop] / (last - first)
        scratch.flow[demand] = max(flow, 0.5 * mbit / total_mbit)
        flow = max(flow, _FLOOR * uniform(random) * mbit / total_mbit)
        if not move.retime and used + len(scratch.tree.via) <= len(fresh):
            price = flow * math.exp(_NOISE * bell(random))
            bans = move.banned_link, move.banned_node
            request = Request(demand, price, 2 * uniform(random), draft.price[0], *bans)
            if find_path(instance, scratch.table, traffic, request, scratch.tree):
                source, target = demands.source[demand], demands.target[demand]
                end = trace_path(instance.graph, scratch.tree.via, source, target, fresh, used)
        if end == used and used + last - first <= len(fresh):
            for hop in range(first, last):
                fresh[end], end = draft.link[hop], end + 1
        is_new = end - used != last - first
        for hop in range(used, end):
            link = fresh[hop]
            is_new = is_new or link != draft.link[first + hop - used]
            traffic.load[link] += mbit
            traffic.worth[link] += mbit * (flow + traffic.crowding[link])
        scratch.start[demand] = -1
        if end > used and (is_new or move.retime):
            scratch.start[demand], scratch.end[demand], used = used, end, end
    return used


@inlined
def _copy_hop(draft: Draft, old: int, trial: Draft, new: int) -> None:
    trial.link[new], trial.moment[new] = draft.link[old], draft.moment[old]
    trial.seconds[new], trial.nats[new] = draft.seconds[old], draft.nats[old]
    trial.path_flow[new], trial.queue_flow[new] = draft.path_flow[old], draft.queue_flow[old]


@inner
def _insert(draft: Draft, scratch: MoveScratch, trial: Draft, demand: int, retime: bool) -> None:
    """Write a demand's new hops. On its old links it keeps its moments, unless it is retimed."""
    first, last = trial.first_hop[demand], trial.first_hop[demand + 1]
    old_hops = range(draft.first_hop[demand], draft.first_hop[demand + 1])
    for old in old_hops:
        scratch.old_hop[draft.link[old]], scratch.new_hop[old] = old, -1
    known, moment, final = first - 1, 0.0, 1.0
    for hop in range(first, last):
        link = trial.link[hop] = scratch.fresh[scratch.start[demand] + hop - first]
        old, scratch.old_hop[link] = scratch.old_hop[link], -1
        if old < 0:
            scratch.is_changed[link], trial.seconds[hop] = 1, 0.0
            trial.path_flow[hop], trial.queue_flow[hop] = (
                scratch.flow[demand],
                scratch.traffic.crowding[link],
            )
            continue
        _copy_hop(draft, old, trial, hop)
        if draft.moment[old] > moment and not retime:
            _spread(trial.moment, known, hop, moment, draft.moment[old])
            known, moment = hop, draft.moment[old]
    if retime:
        moment, final = uniform(scratch.random) - 0.5, uniform(scratch.random) + 0.5
    _spread(trial.moment, known, last, moment, final)
    for hop in range(first, last):
        trial.moment[hop] = min(trial.moment[hop], 1.0)
    for old in old_hops:
        if scratch.old_hop[draft.link[old]] >= 0:
            scratch.old_hop[draft.link[old]], scratch.is_changed[draft.link[old]] = -1, 1


@inner
def _spread(moment: Floats, low: int, high: int, first: float, last: float) -> None:
    for hop in range(low + 1, high):
        moment[hop] = first + (last - first) * (hop - low) / (high - low)


@inner
def _assemble(
    draft: Draft, scratch: MoveScratch, trial: Draft, graph: Precedence, retime: bool
) -> None:
    count = len(scratch.start)
    for demand in range(count):
        if scratch.start[demand] >= 0:
            _insert(draft, scratch, trial, demand, retime)
            continue
        shift = trial.first_hop[demand] - draft.first_hop[demand]
        for old in range(draft.first_hop[demand], draft.first_hop[demand + 1]):
            _copy_hop(draft, old, trial, old + shift)
            scratch.new_hop[old] = old + shift
    hops = 0
    for old in draft.order[: draft.first_hop[count]]:
        if scratch.new_hop[old] >= 0:
            trial.order[hops], hops = scratch.new_hop[old], hops + 1
    for demand in range(count):
        for hop in range(trial.first_hop[demand], trial.first_hop[demand + 1]):
            if scratch.is_changed[trial.link[hop]]:
                trial.seconds[hop] = -trial.seconds[hop]
            if scratch.start[demand] >= 0:
                trial.order[hops], hops = hop, hops + 1
    sort_by(graph, trial.moment, trial.order[:hops])
    for row in range(len(draft.price)):
        trial.price[row] = draft.price[row]


@inner
def make_move(
    instance: Instance,
    draft: Draft,
    scratch: MoveScratch,
    move: Move,
    trial: Draft,
    graph: Precedence,
) -> bool:
    """Write the outcome to `trial`; return whether it differs from `draft`, and has room."""
    for demand in range(len(scratch.start)):
        scratch.start[demand] = -1
    for demand in scratch.removed[: move.size]:
        scratch.start[demand] = 0
    _place_others(instance, draft, scratch)
    used = _find_paths(instance, draft, scratch, move)
    for demand in range(len(scratch.start)):
        hops = draft.first_hop[demand + 1] - draft.first_hop[demand]
        hops = hops if scratch.start[demand] < 0 else scratch.end[demand] - scratch.start[demand]
        trial.first_hop[demand + 1] = trial.first_hop[demand] + hops
    is_made = used > 0 and trial.first_hop[-1] <= len(trial.link)
    if is_made:
        _assemble(draft, scratch, trial, graph, move.retime)
    _clear(scratch, draft.link[: draft.first_hop[-1]])
    _clear(scratch, scratch.fresh[:used])
    return bool(is_made)
