"""One move of the search: some demands take other paths, or other times in the queues."""

import math
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Floats, Graph, Ints
from fastjrra_kernels.graph.dijkstra import PathTree, new_tree, trace_path
from fastjrra_kernels.runtime.compiling import inlined, inner
from fastjrra_kernels.runtime.randomness import RandomState, bell, uniform

from .precedence import Precedence, sort_by
from .reroute import QueueTraffic, RerouteRequest, find_path
from .smoothing import QueueProblem, QueueState
from .tuning import MOVES


class Move(NamedTuple):
    size: int  # it takes out this many demands: the first of `MoveScratch.removed`
    retime: bool  # keep the path, and take it at a random time; or else reroute
    bans: tuple[int, int]  # a link and a node that new paths must avoid, or -1


class MoveScratch(NamedTuple):
    traffic: QueueTraffic
    tree: PathTree
    table: Floats  # for looking up a link's value Φ
    random: RandomState
    removed: Ints  # (K,) the demands that the move takes out
    start: Ints  # (K,) where a demand's new path starts in `new_links`, or -1 if it stays
    end: Ints  # (K,) where that path ends
    delay_price: Floats  # (K,) θ of a demand with a new path
    new_links: Ints  # the new paths, one after the other
    new_hop: Ints  # the number of each old hop in the trial, or -1
    old_hop: Ints  # (E,) the old hop of the demand being inserted on each link, or -1
    is_changed: Ints  # (E,) whether a link gains or loses a demand


def new_move_scratch(graph: Graph, table: Floats, state: QueueState, seed: int) -> MoveScratch:
    demands, links = len(state.first_hop) - 1, len(graph.head)
    return MoveScratch(
        traffic=QueueTraffic(*np.zeros((3, links))),
        tree=new_tree(graph),
        table=table,
        random=np.array([seed], np.uint64),
        removed=np.empty(demands, np.int64),
        start=np.empty(demands, np.int64),
        end=np.empty(demands, np.int64),
        delay_price=np.empty(demands),
        new_links=np.empty_like(state.link),
        new_hop=np.empty_like(state.link),
        old_hop=np.full(links, -1),
        is_changed=np.zeros(links, np.int64),
    )


@inner
def _place_others(problem: QueueProblem, state: QueueState, scratch: MoveScratch) -> None:
    """Set `scratch.traffic` to that of the demands that stay."""
    traffic, first_hop = scratch.traffic, state.first_hop
    traffic.load[:] = traffic.delay_weight[:] = traffic.queue_price[:] = 0.0
    for demand in range(len(first_hop) - 1):
        if scratch.start[demand] >= 0:
            continue
        mbit = problem.demands.mbit[demand]
        for hop in range(first_hop[demand], first_hop[demand + 1]):
            link = np.uint64(state.link[hop])
            traffic.load[link] += mbit
            traffic.delay_weight[link] += mbit * (state.path_price[hop] + state.queue_price[hop])
            above_mean = state.queue_price[hop] - traffic.queue_price[link]
            traffic.queue_price[link] += above_mean * mbit / traffic.load[link]


@inner
def _find_paths(problem: QueueProblem, state: QueueState, scratch: MoveScratch, move: Move) -> int:
    """Route the removed demands one by one, and return how much of `new_links` they fill."""
    demands, traffic, random = problem.demands, scratch.traffic, scratch.random
    new_links, total_mbit, used = scratch.new_links, demands.mbit.sum(), 0
    for demand in scratch.removed[: move.size]:
        first, last = state.first_hop[demand], state.first_hop[demand + 1]
        mbit, theta, end = demands.mbit[demand], 0.0, used
        for hop in range(first, last):
            theta += state.path_price[hop] / (last - first)
        scratch.delay_price[demand] = max(theta, MOVES.start_floor * mbit / total_mbit)
        theta = max(theta, MOVES.search_floor * uniform(random) * mbit / total_mbit)
        if not move.retime and used + len(scratch.tree.via) <= len(new_links):
            price = theta * math.exp(MOVES.price_noise * bell(random))
            queue_weight = MOVES.most_queue_weight * uniform(random)
            request = RerouteRequest(demand, price, queue_weight, state.price[0], *move.bans)
            if find_path(problem, scratch.table, traffic, request, scratch.tree):
                source, target = demands.source[demand], demands.target[demand]
                end = trace_path(problem.graph, scratch.tree.via, source, target, new_links, used)
        if end == used and used + last - first <= len(new_links):  # it keeps its old path
            for hop in range(first, last):
                new_links[end], end = state.link[hop], end + 1
        is_new = end - used != last - first
        for hop in range(used, end):
            link = new_links[hop]
            is_new = is_new or link != state.link[first + hop - used]
            traffic.load[link] += mbit
            traffic.delay_weight[link] += mbit * (theta + traffic.queue_price[link])
        scratch.start[demand] = -1
        if end > used and (is_new or move.retime):
            scratch.start[demand], scratch.end[demand], used = used, end, end
    return used


@inlined
def copy_hop(state: QueueState, old: int, trial: QueueState, new: int) -> None:
    trial.link[new], trial.midtime[new] = state.link[old], state.midtime[old]
    trial.seconds[new], trial.nats[new] = state.seconds[old], state.nats[old]
    trial.path_price[new], trial.queue_price[new] = state.path_price[old], state.queue_price[old]


@inner
def _insert(
    state: QueueState, scratch: MoveScratch, trial: QueueState, demand: int, retime: bool
) -> None:
    """Write a demand's new hops to `trial`, with the midtimes that place them in the queues.

    On links that it used before it keeps its midtimes, unless it is retimed. The rest are
    interpolated.
    """
    first, last = trial.first_hop[demand], trial.first_hop[demand + 1]
    old_hops = range(state.first_hop[demand], state.first_hop[demand + 1])
    for old in old_hops:
        scratch.old_hop[state.link[old]], scratch.new_hop[old] = old, -1
    known, midtime, final = first - 1, 0.0, 1.0  # `known` is the last hop that kept its midtime
    for hop in range(first, last):
        link = trial.link[hop] = scratch.new_links[scratch.start[demand] + hop - first]
        old, scratch.old_hop[link] = scratch.old_hop[link], -1
        if old < 0:
            scratch.is_changed[link], trial.seconds[hop] = 1, 0.0
            trial.path_price[hop] = scratch.delay_price[demand]
            trial.queue_price[hop] = scratch.traffic.queue_price[link]
            continue
        copy_hop(state, old, trial, hop)
        if state.midtime[old] > midtime and not retime:
            _interpolate(trial.midtime, known, hop, midtime, state.midtime[old])
            known, midtime = hop, state.midtime[old]
    if retime:  # both ends of the path move by up to half of the delay
        midtime, final = uniform(scratch.random) - 0.5, uniform(scratch.random) + 0.5
    _interpolate(trial.midtime, known, last, midtime, final)
    for hop in range(first, last):
        trial.midtime[hop] = min(trial.midtime[hop], 1.0)
    for old in old_hops:  # the links that are still marked are those that the demand has left
        if scratch.old_hop[state.link[old]] >= 0:
            scratch.old_hop[state.link[old]], scratch.is_changed[state.link[old]] = -1, 1


@inner
def _interpolate(midtime: Floats, low: int, high: int, first: float, last: float) -> None:
    for hop in range(low + 1, high):
        midtime[hop] = first + (last - first) * (hop - low) / (high - low)


@inner
def _assemble(
    state: QueueState, scratch: MoveScratch, trial: QueueState, graph: Precedence, retime: bool
) -> None:
    """Fill `trial` with the hops that stay and the new ones, scheduled by their midtimes."""
    count = len(scratch.start)
    for demand in range(count):
        if scratch.start[demand] >= 0:
            _insert(state, scratch, trial, demand, retime)
            continue
        shift = trial.first_hop[demand] - state.first_hop[demand]
        for old in range(state.first_hop[demand], state.first_hop[demand + 1]):
            copy_hop(state, old, trial, old + shift)
            scratch.new_hop[old] = old + shift
    hops = 0
    for old in state.order[: state.first_hop[count]]:
        if scratch.new_hop[old] >= 0:
            trial.order[hops], hops = scratch.new_hop[old], hops + 1
    for demand in range(count):
        for hop in range(trial.first_hop[demand], trial.first_hop[demand + 1]):
            if scratch.is_changed[trial.link[hop]]:
                trial.seconds[hop] = -trial.seconds[hop]  # tells `open_state` to renew the rate
            if scratch.start[demand] >= 0:
                trial.order[hops], hops = hop, hops + 1
    sort_by(graph, trial.midtime, trial.order[:hops])
    for row in range(len(state.price)):
        trial.price[row] = state.price[row]


@inner
def make_move(
    problem: QueueProblem,
    state: QueueState,
    scratch: MoveScratch,
    move: Move,
    trial: QueueState,
    graph: Precedence,
) -> bool:
    """Write the outcome to `trial`; return whether it differs from `state`, and fits."""
    scratch.start[:], scratch.is_changed[:] = -1, 0
    for demand in scratch.removed[: move.size]:
        scratch.start[demand] = 0  # marks it as removed, until `_find_paths` gives it a path
    _place_others(problem, state, scratch)
    used = _find_paths(problem, state, scratch, move)
    for demand in range(len(scratch.start)):
        hops = state.first_hop[demand + 1] - state.first_hop[demand]
        if scratch.start[demand] >= 0:
            hops = scratch.end[demand] - scratch.start[demand]
        trial.first_hop[demand + 1] = trial.first_hop[demand] + hops
    if used == 0 or trial.first_hop[-1] > len(trial.link):
        return False
    _assemble(state, scratch, trial, graph, move.retime)
    return True
