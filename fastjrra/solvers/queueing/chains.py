"""Runs the annealing chains that change routes and queues, on threads."""

import functools
import math

import numpy as np

from fastjrra.solvers.run import Run
from fastjrra_kernels.queueing.annealing import QueueChain, QueueCooling, anneal
from fastjrra_kernels.queueing.moves import new_move_scratch
from fastjrra_kernels.queueing.smoothing import QueueState
from fastjrra_kernels.queueing.tuning import ALLOCATION, CHAINS
from fastjrra_kernels.runtime.threads import run_tasks
from fastjrra_kernels.search.link_value import value_table

from .allocation import allocate_state, rough_plan
from .smoother import Smoother


def _copied(state: QueueState) -> QueueState:
    return QueueState._make(part.copy() for part in state)


def run_chains(run: Run, state: QueueState, moves: int, random: np.random.Generator) -> None:
    """Anneal from `state`. After each epoch, all chains restart from the best so far."""
    hops, epochs = int(state.first_hop[-1]), len(CHAINS.sharpness)
    smoothers = [Smoother(run, len(state.link)) for _ in range(CHAINS.chains)]
    scratch = [
        new_move_scratch(run.indexed.graph, value_table(run.indexed.radio.max_nats), state, seed)
        for seed in random.integers(2**63, size=CHAINS.chains).tolist()
    ]
    active_links = len(np.unique(state.link[:hops]))
    temperature = min(CHAINS.most_temperature, CHAINS.temperature / active_links)
    calls = math.ceil(moves / epochs * hops / CHAINS.work_per_call)
    scale = max(1, hops / (len(state.first_hop) - 1) / CHAINS.short_path)

    def run_epoch(epoch: int, start: QueueState, index: int) -> QueueState:
        smoother, sharpness = smoothers[index], scale * CHAINS.sharpness[epoch]
        current = _copied(start)
        value, error, sigma = smoother.improve(current, CHAINS.opening_steps, sharpness, sharpness)
        costs = np.full((2, 1), value + error)
        chain = QueueChain(current, _copied(current), _copied(current), *costs)
        for call in range(calls):
            if run.clock.stop_reason():
                break
            before, after = ((epoch + part / calls) / epochs for part in (call, call + 1))
            run.progress("routes and queues", before)
            temperatures = temperature * (1 - before), temperature * (1 - after)
            cooling = QueueCooling(math.ceil(moves / epochs / calls), *temperatures, sigma)
            anneal(smoother.problem, chain, smoother.work, scratch[index], cooling)
        last = CHAINS.closing_sharpening * sharpness
        smoother.improve(chain.best, CHAINS.closing_steps, sharpness, last)
        return chain.best

    least, is_small = math.inf, hops <= ALLOCATION.quick_hops
    plan_for = allocate_state if is_small else rough_plan
    for epoch in range(epochs):
        ends = run_tasks(functools.partial(run_epoch, epoch, state), CHAINS.chains, run.threads)
        plans = [plan_for(run, own, end) for own, end in zip(smoothers, ends, strict=True)]
        best = int(np.argmin([plan.cost for plan in plans]))
        run.record(plans[best])
        run.checkpoint()
        if plans[best].cost < least:
            state, least = ends[best], plans[best].cost
    if not is_small:
        sharpness = scale * CHAINS.sharpness[-1]
        smoothers[0].improve(state, CHAINS.opening_steps, sharpness, sharpness)
        run.record(allocate_state(run, smoothers[0], state))
