"""`bcd-search` with channels: anneals several starts, routes and all, and the best for longer.

Reuse acts much like a wider band, so each start has the routes that the search without channels
finds in one. A pilot plan shows how much wider.
"""

import contextlib
import dataclasses
import math

import numpy as np

from fastjrra.model import physics
from fastjrra.model.plan import Status
from fastjrra.solvers.allocation.newton import allocate_exactly
from fastjrra.solvers.run import Driver, Run
from fastjrra_kernels.arrays import Flows, main_paths
from fastjrra_kernels.channels.interference import Transmissions

from .annealer import Annealer
from .chains import Chain, Chains
from .cooling import cool, polish
from .restarts import restart_at_random
from .scoring import measure_channels, transmissions_of
from .separation import TooFewChannels, separated
from .tuning import COOLING, STARTS, WORK
from .weighing import PathWeights, QueueWeights, Weighing

_Start = tuple[Flows, Transmissions]


def search_channels(driver: Driver, run: Run) -> Status:
    """`driver` is that of the search without channels. A plan in `run` is one more start."""
    starts = [] if run.best is None else [(run.best.flows, transmissions_of(run.best))]
    begin = run.clock.seconds
    chains, widening = _pilot(driver, run)
    count, hottest = chains.affordable(WORK.links_in_starts, len(STARTS.widenings)), COOLING.hot
    if run.clock.limit - run.clock.seconds < STARTS.least_time * (run.clock.seconds - begin):
        # New starts would not catch up with the best plan so far, so that one gets all the time.
        starts, count, hottest, chains.was_cut = [], 0, COOLING.warm, True
    with run.clock.half_of_the_rest():
        for number, factor in enumerate(STARTS.widenings[:count], 1):
            with contextlib.suppress(TooFewChannels):  # they were enough for the pilot's routes
                starts.append(_start(driver, run, factor * widening, number, STARTS.effort))
            if run.clock.stop_reason():
                chains.was_cut = True
                break
    assert run.best is not None
    starts = starts or [(run.best.flows, transmissions_of(run.best))]

    def anneal(annealer: Annealer, rounds: int, hottest: float, polishing_rounds: int) -> Chain:
        rounds = chains.rounds(rounds)
        waiting = STARTS.waiting[annealer.number % len(STARTS.waiting)]
        weighing: Weighing = PathWeights(annealer, waiting if run.problem.queueing else 0.0)
        cool(annealer, weighing, rounds, hottest, reroutes=True)
        if run.problem.queueing:
            weighing = QueueWeights(annealer, None)
            cool(annealer, weighing, rounds, COOLING.warm)
        return Chain(annealer, polish(annealer, weighing, polishing_rounds))

    def in_one_stage(number: int) -> Chain:
        annealer, rounds = Annealer(run, *starts[number], number), WORK.start_rounds
        return anneal(annealer, rounds + WORK.final_rounds, hottest, WORK.polishing_rounds)

    def first_stage(number: int) -> Chain:
        annealer = Annealer(run, *starts[number], number)
        return anneal(annealer, WORK.start_rounds, COOLING.hot, WORK.first_polishing_rounds)

    def final_stage(rank: int) -> Chain:
        return anneal(ranked[rank].annealer, WORK.final_rounds, COOLING.warm, WORK.polishing_rounds)

    if len(starts) <= WORK.finalists:
        chains.run_all(in_one_stage, len(starts))
    else:
        with run.clock.half_of_the_rest():
            ranked = chains.run_all(first_stage, len(starts))
        ranked.sort(key=lambda chain: chain.plan.cost)
        chains.run_all(final_stage, min(len(ranked), WORK.finalists))
    restart_at_random(run, reroute=True)
    return chains.status()


def _pilot(driver: Driver, run: Run) -> tuple[Chains, float]:
    """Record a quick plan. Return chains for plans of its size, and the widening that it shows."""
    # The first guess: reuse grows with the area that the routes cover.
    guess = STARTS.guess * math.sqrt(run.indexed.node_count * run.indexed.demand_count)
    with run.clock.half_of_the_rest():
        flows, sent = _start(driver, run, max(guess, 1.0), 0, STARTS.pilot_effort)
        annealer = Annealer(run, flows, sent, 0)
        cool(annealer, PathWeights(annealer), WORK.pilot_rounds, COOLING.hot)
    run.record(measure_channels(run, flows, annealer.transmissions()))
    run.checkpoint()
    chains = Chains(run, len(sent.link))
    chains.was_cut = annealer.was_hurried
    # The weighted cost is near what polishing would reach, and the pilot's own cost is not.
    return chains, _widening_like(run, flows, float(annealer.state.slots.cost.sum()))


def _start(driver: Driver, run: Run, widening: float, number: int, effort: float) -> _Start:
    """The routes of the search without channels, in a band that is `widening` times as wide."""
    mhz = float(np.clip(run.problem.bandwidth_mhz * widening, *physics.BANDWIDTH_RANGE_MHZ))
    problem = dataclasses.replace(run.problem, channels=None, queueing=False, bandwidth_mhz=mhz)
    settings = dataclasses.replace(
        run.settings,
        effort=effort * run.settings.effort,
        seed=run.settings.seed * (len(STARTS.widenings) + 1) + number,
    )
    plain = Run(problem, settings, run.clock, run.progress, run.method)
    plain.start = run.start
    plain.until_stopped(driver)
    assert plain.best is not None
    return separated(run, main_paths(plain.best.flows), reroute=True)


def _widening_like(run: Run, flows: Flows, cost: float) -> float:
    """By about how much the band must widen for `flows` to cost this much without reuse."""
    wide, radio = run.on_one_thread(), run.indexed.radio
    low, high = 1.0, float(len(np.unique(flows.link)))  # at most, each link has the whole band
    while high > STARTS.widening_precision * low:
        middle = math.sqrt(low * high)
        wider = radio._replace(bandwidth=radio.bandwidth * middle)
        wide.indexed = dataclasses.replace(run.indexed, radio=wider)
        low, high = (middle, high) if allocate_exactly(wide, flows).cost > cost else (low, middle)
    return low
