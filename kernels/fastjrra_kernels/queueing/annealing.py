"""Simulated annealing over routes and queues, which minimises the smoothed cost."""

import math
from typing import NamedTuple

from fastjrra_kernels.arrays import Floats
from fastjrra_kernels.runtime.compiling import inner, kernel
from fastjrra_kernels.runtime.randomness import below, uniform

from .moves import Move, MoveScratch, copy_hop, make_move
from .smoothing import QueueProblem, QueueState, Workspace, descend, open_state, save_state
from .tuning import MOVES


class QueueChain(NamedTuple):
    current: QueueState
    best: QueueState
    trial: QueueState
    current_cost: Floats  # (1,) smoothed
    best_cost: Floats


class QueueCooling(NamedTuple):
    moves: int
    first_temperature: float  # relative to the current cost
    last_temperature: float
    smoothing: float  # σ, in seconds


@inner
def _choose(problem: QueueProblem, state: QueueState, scratch: MoveScratch) -> Move:
    """List the demands to remove: one, or some of those that share a link or a node."""
    random, first_hop, count = scratch.random, state.first_hop, len(scratch.removed)
    tail, head = problem.graph.tail, problem.graph.head
    link, node = state.link[below(random, first_hop[count])], -1
    if uniform(random) < MOVES.node_share:
        link, node = -1, (tail[link] if uniform(random) < 0.5 else head[link])
    removed = 0
    for demand in range(count):
        for own in state.link[first_hop[demand] : first_hop[demand + 1]]:
            if own == link or tail[own] == node or head[own] == node:
                place = below(random, removed + 1)  # Fisher-Yates, so the list is in random order
                scratch.removed[removed] = scratch.removed[place]
                scratch.removed[place] = demand
                removed += 1
                break
    kind = uniform(random)
    if kind < MOVES.retime_share:
        return Move(1, True, (-1, -1))
    if uniform(random) >= MOVES.ban_share:
        link = node = -1
    is_single = kind < MOVES.retime_share + MOVES.single_share
    return Move(1 if is_single else min(removed, MOVES.most_removed), False, (link, node))


@inner
def _copy(source: QueueState, target: QueueState) -> None:
    for demand in range(len(source.first_hop)):
        target.first_hop[demand] = source.first_hop[demand]
    for hop in range(source.first_hop[-1]):
        copy_hop(source, hop, target, hop)
        target.order[hop] = source.order[hop]
    for row in range(len(source.price)):
        target.price[row] = source.price[row]


@inner
def _evaluate(
    problem: QueueProblem, trial: QueueState, work: Workspace, smoothing: float, threshold: float
) -> float:
    """Improve the trial and return its cost, or inf once it looks sure to exceed `threshold`."""
    shape, margin = open_state(problem, trial, work), MOVES.margin
    work.velocity[: shape.links] = 0.0
    for step in range(MOVES.most_steps):
        swaps = step < MOVES.swapping_steps or step % MOVES.swap_every == 0
        value, error, _ = descend(trial, work, shape, smoothing, swaps, step % 2 == 1)
        if not value < threshold * (1 + margin):
            return math.inf
        if error < MOVES.settled * value and value + error < threshold:
            break
        margin *= MOVES.margin_decay
    save_state(problem, trial, work, shape)
    return value + error


@kernel
def anneal(
    problem: QueueProblem,
    chain: QueueChain,
    work: Workspace,
    scratch: MoveScratch,
    cooling: QueueCooling,
) -> None:
    slope = (cooling.last_temperature - cooling.first_temperature) / cooling.moves
    for number in range(cooling.moves):
        move = _choose(problem, chain.current, scratch)
        if not make_move(problem, chain.current, scratch, move, chain.trial, work.graph):
            continue
        temperature = cooling.first_temperature + slope * number
        # The Metropolis rule, drawn first so that the evaluation of a bad move can end early.
        threshold = chain.current_cost[0] * (1 - temperature * math.log(uniform(scratch.random)))
        cost = _evaluate(problem, chain.trial, work, cooling.smoothing, threshold)
        if cost < threshold:
            chain.current_cost[0] = cost
            _copy(chain.trial, chain.current)
            if cost < chain.best_cost[0]:
                chain.best_cost[0] = cost
                _copy(chain.trial, chain.best)
