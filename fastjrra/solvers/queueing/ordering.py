"""Queues for fixed routes: list scheduling, then swaps as the sharpness rises."""

import math

import numpy as np

from fastjrra.model.plan import Plan
from fastjrra.solvers.run import Run
from fastjrra_kernels.queueing.smoothing import QueueState
from fastjrra_kernels.queueing.tuning import ORDERING

from .allocation import allocate_state
from .smoother import Smoother, list_schedule


def allocate_with_queues(run: Run, plan: Plan) -> Plan:
    """The optimal resources for a single-path plan's routes, and for queues that suit them."""
    smoother = Smoother(run, len(plan.flows.link))
    state = find_queues(run, smoother, plan, np.random.default_rng(run.settings.seed))
    sharpness = final_sharpness(plan)
    smoother.improve(state, ORDERING.last_steps, sharpness, sharpness, swaps=False)
    return allocate_state(run, smoother, state)


def final_sharpness(plan: Plan) -> float:
    """Long paths form many precedence chains, whose number alone inflates the smoothed delay."""
    hops, paths = len(plan.flows.link), len(plan.flows.share)
    return ORDERING.final_sharpness + ORDERING.sharpness_per_hop * hops / paths


def find_queues(
    run: Run, smoother: Smoother, plan: Plan, random: np.random.Generator
) -> QueueState:
    """The best queues for a single-path plan's routes, from several starts by list scheduling.

    A start at a low sharpness may reorder everything. One at a high sharpness keeps what the list
    scheduling got right.
    """
    flows, last, low = plan.flows, final_sharpness(plan), ORDERING.low_sharpness
    affordable = max(ORDERING.start_work / len(flows.link), ORDERING.fewest_starts)
    starts = math.ceil(run.settings.effort * min(affordable, ORDERING.most_starts))
    best, least = None, math.inf
    for start in range(starts):
        run.progress("queues", start / starts)
        weight = None
        if start > 1:
            weight = np.exp(ORDERING.priority_noise * random.normal(size=len(flows.share)))
        state = smoother.new(flows, list_schedule(run, plan, weight))
        first = low if start % 2 else last * ORDERING.high_share
        smoother.improve(state, ORDERING.warm_up_steps, low, first, swaps=False)
        value, error, _ = smoother.improve(state, ORDERING.steps, first, last)
        stopped = run.clock.stop_reason()
        if best is None or (value + error < least and not stopped):
            best, least = state, value + error
        if stopped:
            break
    assert best is not None
    return best
