"""A chain of simulated annealing over single-path routings, each judged by its exact allocation."""

import math
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.allocation.dual import Shape, load_links, weigh_links
from fastjrra_kernels.allocation.newton import COST, VALUE, Barrier, Goal, converge, guess_prices
from fastjrra_kernels.arrays import Floats, Flows, Ints
from fastjrra_kernels.model.usage import fill_usage
from fastjrra_kernels.runtime.compiling import inner, kernel
from fastjrra_kernels.runtime.randomness import uniform

from .moves import MoveScratch, SinglePaths, propose
from .reroute import SearchData

CURRENT, BEST = range(2)
_MAX_STEPS = 40
_ROUGH, _FINE = 1e-3, 1e-6  # tolerances of the allocation: for any routing, and for a likely record


class Chain(NamedTuple):
    current: SinglePaths
    best: SinglePaths
    cost: Floats  # of CURRENT and BEST
    trial: Flows
    slot: Ints  # (E,)


class Schedule(NamedTuple):
    moves: int
    first_temperature: float
    last_temperature: float


@inner
def _warm_up(barrier: Barrier, shape: Shape, tail: Ints, old: Floats) -> None:
    """Start from the old prices, with a little of the cold guess to keep them off zero.

    A new sender gets its guess, scaled by how the old senders' prices compare with theirs.
    """
    dual, rows = barrier.dual, shape.demands + 1
    guess_prices(barrier, shape)
    for row in range(rows):
        dual.price[row] = 0.98 * old[row] + 0.02 * dual.price[row]
    known, guessed = 0.0, 1e-300
    for sender in range(shape.senders):
        price = old[rows + tail[dual.usage.link[dual.first_link[sender]]]]
        if price > 0:
            known, guessed = known + price, guessed + dual.price[rows + sender]
    for sender in range(shape.senders):
        price = old[rows + tail[dual.usage.link[dual.first_link[sender]]]]
        guess = dual.price[rows + sender]
        dual.price[rows + sender] = 1e-4 * guess + (price if price > 0 else guess * known / guessed)
    weigh_links(dual, shape)


@inner
def _price_binding_caps(data: SearchData, chain: Chain, power_price: Floats) -> None:
    """Copy the current π, without the trace that the barrier leaves at slack caps."""
    nodes, price = len(power_price), chain.current.price
    trace = 10 * _ROUGH * chain.cost[CURRENT] / nodes
    for node in range(nodes):
        own = price[len(price) - nodes + node]
        power_price[node] = own if own * data.radio.max_power[node] > trace else 0.0


@inner
def _store(trial: Flows, barrier: Barrier, shape: Shape, tail: Ints, routing: SinglePaths) -> None:
    dual, rows = barrier.dual, shape.demands + 1
    for row in range(len(routing.price)):
        routing.price[row] = dual.price[row] if row < rows else 0.0
    for sender in range(shape.senders):
        node = tail[dual.usage.link[dual.first_link[sender]]]
        routing.price[rows + node] = dual.price[rows + sender]
    for demand in range(rows):
        routing.first_hop[demand] = trial.first_hop[demand]
    for hop in range(trial.first_hop[shape.demands]):
        routing.link[hop] = trial.link[hop]


@kernel
def anneal(
    data: SearchData, chain: Chain, scratch: MoveScratch, barrier: Barrier, schedule: Schedule
) -> None:
    """Make `schedule.moves` moves, as the temperature falls linearly."""
    tail, mbit, state = data.graph.tail, data.demands.mbit, barrier.state
    cooling = (schedule.last_temperature - schedule.first_temperature) / schedule.moves
    for move in range(schedule.moves):
        _price_binding_caps(data, chain, scratch.traffic.power_price)
        if not propose(data, chain.current, scratch, chain.trial):
            continue
        temperature = schedule.first_temperature + cooling * move
        ceiling = chain.cost[CURRENT] * (1 - temperature * math.log(uniform(scratch.random)))
        active = fill_usage(chain.trial, mbit, chain.slot, barrier.dual.usage)
        shape = load_links(barrier.dual, len(mbit), active, tail, data.radio, data.energy_weight)
        _warm_up(barrier, shape, tail, chain.current.price)
        for tolerance in (_ROUGH, _FINE):
            converge(barrier, shape, Goal(tolerance, ceiling), _MAX_STEPS)
            if not state[VALUE] < chain.cost[BEST] * (1 - 2 * _FINE) or state[COST] == np.inf:
                break
        if state[COST] < ceiling:
            chain.cost[CURRENT] = state[COST]
            _store(chain.trial, barrier, shape, tail, chain.current)
            if state[COST] < chain.cost[BEST]:
                chain.cost[BEST] = state[COST]
                _store(chain.trial, barrier, shape, tail, chain.best)
