"""Queues for fixed routes: list scheduling, then swaps under a smoothing that fades."""

import math

import numpy as np

from fastjrra.model.plan import Plan
from fastjrra.solvers.run import Run
from fastjrra_kernels.queueing.smoothing import Draft

from .allocation import allocate_draft
from .drafts import Drafter, dispatched

# All at effort 1
_STEPS = 300
_FEWEST_STARTS, _MOST_STARTS = 2, 6
_START_WORK = 3e4  # starts times hops, between those two
_BLUNTEST = 8.0  # the least sharpness to start at
_NOISE = 0.3  # the spread of a demand's log priority


def allocate_with_queues(run: Run, plan: Plan) -> Plan:
    """The optimal resources for a single-path plan's routes, and for queues that suit them."""
    drafter, random = Drafter(run, len(plan.flows.link)), np.random.default_rng(run.settings.seed)
    draft = ordered_draft(run, drafter, plan, random)
    drafter.improve(draft, 10, final_sharpness(plan), final_sharpness(plan), swaps=False)
    return allocate_draft(run, drafter, draft)


def final_sharpness(plan: Plan) -> float:
    """Longer paths form more chains, whose mere number inflates the smoothed delay."""
    return 100 + 8 * len(plan.flows.link) / len(plan.flows.share)


def ordered_draft(run: Run, drafter: Drafter, plan: Plan, random: np.random.Generator) -> Draft:
    """The best of some starts from the speeds of a single-path plan.

    A blunt start may reorder everything, and a sharp one keeps what the dispatch got right.
    """
    flows, sharpest = plan.flows, final_sharpness(plan)
    starts = min(max(_START_WORK / len(flows.link), _FEWEST_STARTS), _MOST_STARTS)
    starts, best, least = math.ceil(run.settings.effort * starts), None, math.inf
    for start in range(starts):
        run.progress("queues", start / starts)
        weight = np.exp(_NOISE * random.normal(size=len(flows.share))) if start > 1 else None
        draft = drafter.new(flows, dispatched(run, plan, weight))
        bluntest = _BLUNTEST if start % 2 else sharpest / 8
        drafter.improve(draft, 30, _BLUNTEST, bluntest, swaps=False)
        value, error, _ = drafter.improve(draft, _STEPS, bluntest, sharpest)
        stopped = run.clock.stop_reason()
        if best is None or (value + error < least and not stopped):
            best, least = draft, value + error
        if stopped:
            break
    assert best is not None
    return best
