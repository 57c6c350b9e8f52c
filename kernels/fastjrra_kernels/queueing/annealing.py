"""A chain of simulated annealing over routes and queues, judged by the smoothed cost."""

import math
from typing import NamedTuple

from fastjrra_kernels.arrays import Floats
from fastjrra_kernels.runtime.compiling import inner, kernel
from fastjrra_kernels.runtime.randomness import below, uniform

from .moves import Move, MoveScratch, make_move
from .smoothing import Draft, Instance, Workspace, descend, open_draft, save_draft

CURRENT, BEST = range(2)
_RETIMING, _SINGLE = 0.25, 0.25  # how often a move retimes one demand, and reroutes just one
_BANNING = 0.45  # how often the link or node that the demands share is banned
_MOST_REMOVED = 12
_MOST_STEPS, _SWAP_EVERY = 30, 3  # an odd period, so that the sweeps change direction
_MARGIN, _FADING = 0.02, 0.6  # what swaps may still gain at the first step, and its fall in each
_SETTLED = 2e-4


class Chain(NamedTuple):
    current: Draft
    best: Draft
    trial: Draft
    cost: Floats  # of CURRENT and BEST, smoothed


class Cooling(NamedTuple):
    moves: int
    first_temperature: float
    last_temperature: float
    smoothing: float  # μ, in seconds


@inner
def _choose(instance: Instance, draft: Draft, scratch: MoveScratch) -> Move:
    """List the demands to remove: one, or some of those that share a link or a node."""
    random, first_hop, count = scratch.random, draft.first_hop, len(scratch.removed)
    tail, head = instance.graph.tail, instance.graph.head
    link, node = draft.link[below(random, first_hop[count])], -1
    if uniform(random) < 0.5:
        link, node = -1, (tail[link] if uniform(random) < 0.5 else head[link])
    removed = 0
    for demand in range(count):
        for own in draft.link[first_hop[demand] : first_hop[demand + 1]]:
            if own == link or tail[own] == node or head[own] == node:
                place = below(random, removed + 1)  # shuffles as it goes
                scratch.removed[removed] = scratch.removed[place]
                scratch.removed[place] = demand
                removed += 1
                break
    kind = uniform(random)
    if kind < _RETIMING:
        return Move(1, True, -1, -1)
    if uniform(random) >= _BANNING:
        link = node = -1
    return Move(1 if kind < _RETIMING + _SINGLE else min(removed, _MOST_REMOVED), False, link, node)


@inner
def _copy(source: Draft, target: Draft) -> None:
    for demand in range(len(source.first_hop)):
        target.first_hop[demand] = source.first_hop[demand]
    for hop in range(source.first_hop[-1]):
        target.link[hop], target.order[hop] = source.link[hop], source.order[hop]
        target.seconds[hop], target.nats[hop] = source.seconds[hop], source.nats[hop]
        target.path_flow[hop], target.queue_flow[hop] = (
            source.path_flow[hop],
            source.queue_flow[hop],
        )
        target.moment[hop] = source.moment[hop]
    for row in range(len(source.price)):
        target.price[row] = source.price[row]


@inner
def _judge(
    instance: Instance, trial: Draft, work: Workspace, smoothing: float, ceiling: float
) -> float:
    """The trial's cost once it has settled, or inf as soon as it looks sure to pass `ceiling`."""
    shape, margin = open_draft(instance, trial, work), _MARGIN
    for step in range(_MOST_STEPS):
        swaps = 0
        if step < 2 or step % _SWAP_EVERY == 0:
            swaps = 1 - 2 * (step % 2)
        value, error, _ = descend(trial, work, shape, smoothing, swaps)
        if not value < ceiling * (1 + margin):
            return math.inf
        if error < _SETTLED * value and value + error < ceiling:
            break
        margin *= _FADING
    save_draft(instance, trial, work, shape)
    return value + error


@kernel
def anneal(
    instance: Instance, chain: Chain, work: Workspace, scratch: MoveScratch, cooling: Cooling
) -> None:
    """Make `cooling.moves` moves, as the temperature falls linearly."""
    slope = (cooling.last_temperature - cooling.first_temperature) / cooling.moves
    for number in range(cooling.moves):
        move = _choose(instance, chain.current, scratch)
        if not make_move(instance, chain.current, scratch, move, chain.trial, work.graph):
            continue
        temperature = cooling.first_temperature + slope * number
        ceiling = chain.cost[CURRENT] * (1 - temperature * math.log(uniform(scratch.random)))
        cost = _judge(instance, chain.trial, work, cooling.smoothing, ceiling)
        if cost < ceiling:
            chain.cost[CURRENT] = cost
            _copy(chain.trial, chain.current)
            if cost < chain.cost[BEST]:
                chain.cost[BEST] = cost
                _copy(chain.trial, chain.best)
