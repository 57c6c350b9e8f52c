"""A chain of simulated annealing over single-path routings, each judged by its exact allocation."""

import math
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Flows, Ints
from .barrier import COST, STEPS, VALUE, Barrier, Goal, converge, guess_prices
from .compiling import inner, kernel
from .dual import Shape, load_links, weigh_links
from .moves import Routing, Workshop, propose
from .randomness import uniform
from .reroute import Terrain
from .usage import fill_usage

CURRENT, BEST = range(2)
_MAX_STEPS = 40


class Chain(NamedTuple):
    current: Routing
    best: Routing
    cost: Floats  # of CURRENT and BEST
    trial: Flows
    slot: Ints  # (E,)


class Schedule(NamedTuple):
    moves: int
    first_temperature: float
    last_temperature: float


@inner
def _warm_up(barrier: Barrier, shape: Shape, tail: Ints, old: Floats, tune: Floats) -> None:
    """Start from the old prices, with a little of the cold guess to keep them off zero."""
    dual, rows = barrier.dual, shape.demands + 1
    guess_prices(barrier, shape)
    for row in range(rows):
        dual.price[row] += (1 - tune[4]) * (old[row] - dual.price[row])
    known = guessed = 1e-300
    for sender in range(shape.senders):
        price = old[rows + tail[dual.usage.link[dual.first_link[sender]]]]
        if price > 0:
            known, guessed = known + price, guessed + dual.price[rows + sender]
    for sender in range(shape.senders):
        price = old[rows + tail[dual.usage.link[dual.first_link[sender]]]]
        guess = dual.price[rows + sender]
        dual.price[rows + sender] = (price if price > 0 else guess * known / guessed) + tune[
            5
        ] * guess
    weigh_links(dual, shape)


@inner
def _store(trial: Flows, barrier: Barrier, shape: Shape, tail: Ints, routing: Routing) -> None:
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
    terrain: Terrain,
    chain: Chain,
    shop: Workshop,
    barrier: Barrier,
    schedule: Schedule,
    stats: Floats,
) -> None:
    """Make `schedule.moves` moves, as the temperature falls linearly."""
    tail, mbit, count = terrain.graph.tail, terrain.demands.mbit, len(terrain.demands.mbit)
    cooling = (schedule.last_temperature - schedule.first_temperature) / schedule.moves
    for move in range(schedule.moves):
        for node in range(len(shop.traffic.sent)):
            price = chain.current.price[count + 1 + node]
            binds = price * terrain.radio.max_power[node] > 1e-2 * chain.cost[CURRENT] / len(
                shop.traffic.sent
            )
            shop.traffic.power_price[node] = price if binds else 0.0
        if not propose(terrain, chain.current, shop, chain.trial):
            continue
        temperature = schedule.first_temperature + cooling * move
        ceiling = chain.cost[CURRENT] * (1 - temperature * math.log(uniform(shop.random)))
        active = fill_usage(chain.trial, mbit, chain.slot, barrier.dual.usage)
        shape = load_links(barrier.dual, count, active, tail, terrain.radio, terrain.energy_weight)
        _warm_up(barrier, shape, tail, chain.current.price, shop.tune)
        converge(barrier, shape, Goal(shop.tune[7], ceiling), _MAX_STEPS)
        if barrier.state[VALUE] < chain.cost[BEST] * (1 - 1e-6) and barrier.state[COST] < np.inf:
            converge(barrier, shape, Goal(1e-7, ceiling), _MAX_STEPS)
        cost = barrier.state[COST]
        stats[0] += 1
        if cost < ceiling:
            stats[1] += 1
            stats[2] += barrier.state[STEPS]
            chain.cost[CURRENT] = cost
            _store(chain.trial, barrier, shape, tail, chain.current)
            if cost < chain.cost[BEST]:
                chain.cost[BEST] = cost
                _store(chain.trial, barrier, shape, tail, chain.best)
        else:
            stats[3] += barrier.state[STEPS]
