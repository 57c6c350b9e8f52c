"""Queues for fixed routes: list scheduling, then swaps as the sharpness rises."""

import math

import numpy as np
from numpy.random import Generator

from fastjrra.model.plan import Plan, airtimes
from fastjrra.solvers.run import Run
from fastjrra_kernels.graph.heap import new_heap
from fastjrra_kernels.queueing.dispatch import dispatch
from fastjrra_kernels.queueing.smoothing import QueueState
from fastjrra_kernels.queueing.tuning import ORDERING

from .smoother import Smoother


def final_sharpness(plan: Plan) -> float:
    """Long paths form many precedence chains, whose number alone inflates the smoothed delay."""
    hops, paths = len(plan.flows.link), len(plan.flows.share)
    return ORDERING.final_sharpness + ORDERING.sharpness_per_hop * hops / paths


def find_queues(run: Run, smoother: Smoother, plan: Plan, random: Generator) -> QueueState:
    """The best queues for a single-path plan's routes, from several starts by list scheduling.

    There, each free link takes the demand with the most airtime still ahead. A start at a low
    sharpness may then reorder everything, and one at a high sharpness keeps what was right.
    """
    flows, last, low = plan.flows, final_sharpness(plan), ORDERING.low_sharpness
    affordable = max(ORDERING.start_work / len(flows.link), ORDERING.fewest_starts)
    starts = math.ceil(run.settings.effort * min(affordable, ORDERING.most_starts))
    hops, airtime = np.diff(flows.first_hop), airtimes(run.indexed, flows, plan.resources)
    behind, heap = np.cumsum(airtime), new_heap(len(airtime) + len(hops))
    ahead = np.repeat(behind[flows.first_hop[1:] - 1], hops) - behind
    best, least = None, math.inf
    for start in range(starts):
        run.progress("queues", start / starts)
        noise = ORDERING.priority_noise * random.normal(size=len(hops)) if start > 1 else 0 * hops
        priority = ahead * np.repeat(np.exp(noise), hops)
        state = smoother.new(
            flows, dispatch(flows, airtime, priority, run.indexed.link_count, heap)
        )
        first = low if start % 2 else last * ORDERING.high_share
        smoother.improve(state, ORDERING.warm_up_steps, low, first, swaps=False)
        value, error, _ = smoother.improve(state, ORDERING.steps, first, last)
        if run.clock.stop_reason():
            break
        if value + error < least:
            best, least = state, value + error
    return best or state
