"""Chains of annealing over routes and queues. They are as many at any thread count."""

import functools
import math

import numpy as np

from fastjrra.solvers.run import Run
from fastjrra_kernels.queueing.annealing import Chain, Cooling, anneal
from fastjrra_kernels.queueing.moves import new_move_scratch
from fastjrra_kernels.queueing.smoothing import Draft
from fastjrra_kernels.runtime.threads import run_tasks
from fastjrra_kernels.search.link_value import value_table

from .allocation import QUICK_HOPS, allocate_draft, rough_plan
from .drafts import Drafter, copied

_CHAINS = 2
_SHARPNESS = (30.0, 40.0, 60.0, 100.0)  # of each epoch, after which all restart from the best plan
_SHORT_PATH = 8  # hops. The sharpness grows with the paths beyond it
_HEAT = 0.25  # the first temperature, relative to the mean cost of an active link
_WORK_PER_CALL = 2e5  # moves times hops
_SETTLING_STEPS = 40


def run_chains(run: Run, draft: Draft, moves: int, random: np.random.Generator) -> None:
    """Make `moves` moves in each chain from `draft`, and record the best plan of each epoch."""
    hops, epochs = int(draft.first_hop[-1]), len(_SHARPNESS)
    drafters = [Drafter(run, len(draft.link)) for _ in range(_CHAINS)]
    scratch = [
        new_move_scratch(run.indexed.graph, value_table(run.indexed.radio.max_nats), draft, seed)
        for seed in random.integers(2**63, size=_CHAINS).tolist()
    ]
    heat = min(0.01, _HEAT / len(np.unique(draft.link[:hops])))
    calls = math.ceil(moves / epochs * hops / _WORK_PER_CALL)
    scale = max(1, hops / (len(draft.first_hop) - 1) / _SHORT_PATH)

    def walk(epoch: int, start: Draft, index: int) -> Draft:
        drafter, sharpness = drafters[index], scale * _SHARPNESS[epoch]
        current = copied(start)
        value, error, smoothing = drafter.improve(current, _SETTLING_STEPS, sharpness, sharpness)
        chain = Chain(current, copied(current), copied(current), np.full(2, value + error))
        for call in range(calls):
            if run.clock.stop_reason():
                break
            done, due = ((epoch + part / calls) / epochs for part in (call, call + 1))
            run.progress("routes and queues", done)
            cooling = Cooling(
                math.ceil(moves / epochs / calls), heat * (1 - done), heat * (1 - due), smoothing
            )
            anneal(drafter.instance, chain, drafter.work, scratch[index], cooling)
        drafter.improve(chain.best, 2 * _SETTLING_STEPS, sharpness, 3 * sharpness)
        return chain.best

    least, judge = math.inf, allocate_draft if hops <= QUICK_HOPS else rough_plan
    for epoch in range(epochs):
        ends = run_tasks(functools.partial(walk, epoch, draft), _CHAINS, run.threads)
        plans = [judge(run, drafter, end) for drafter, end in zip(drafters, ends, strict=True)]
        best = int(np.argmin([plan.cost for plan in plans]))
        run.record(plans[best])
        run.checkpoint()
        if plans[best].cost < least:
            draft, least = ends[best], plans[best].cost
    if judge is rough_plan:
        drafters[0].improve(draft, _SETTLING_STEPS, scale * _SHARPNESS[-1], scale * _SHARPNESS[-1])
        run.record(allocate_draft(run, drafters[0], draft))
