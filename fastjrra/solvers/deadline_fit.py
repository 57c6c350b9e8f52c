"""The α at which fixed routes just meet a deadline. Their delay falls as α rises."""

import math
from collections.abc import Callable
from typing import NamedTuple

from fastjrra.model.plan import Plan
from fastjrra.model.settings import Settings

from .run import Stopped

# α is searched as its logit, ln(α / (1 − α)), in which ln(delay) is nearly linear.
LOWEST_LOGIT, HIGHEST_LOGIT = -200.0, 40.0  # the highest gives α = 1 exactly
ROUGH = 1e-3  # the share of the energy that is not worth more trials, if plans are inexact
EXACT = 1e-9  # the same for exact plans
_TIGHT = 1e-7  # how much of the deadline may stay unused in any case
_LEAST_GAIN = 1e-5  # the share of a rival's energy that other routes must be able to save
_FIRST_STRIDE = 5  # in the logit, for each unit of ln(delay / deadline)
_STRIDE_GROWTH = 3
_MOST_TRIALS = 60


class Trial(NamedTuple):
    logit: float
    plan: Plan


def rank(plan: Plan, deadline: float) -> tuple[float, float]:
    """Sorts plans that are in time by their energy, and behind them the others by their delay."""
    return max(plan.delay_s, deadline), plan.energy_j


def fit(
    plan_at: Callable[[float], Plan],
    logit: float,
    settings: Settings,
    rival_j: float,
    accuracy: float,
) -> Trial:
    """Solve delay = deadline by regula falsi, in its Illinois form, and return the best trial.

    It gives up once the routes cannot beat the energy `rival_j`, or `plan_at` raises `Stopped`.
    """
    deadline, best = settings.max_delay_s, None
    assert deadline is not None
    ends: dict[bool, list[float]] = {}  # by lateness: the nearest logit, and its ln(T / D)
    stride, was_late = 0.0, None
    for _ in range(_MOST_TRIALS):
        try:
            plan = plan_at(logit)
        except Stopped:
            if best is None:
                raise
            break
        if best is None or rank(plan, deadline) < rank(best.plan, deadline):
            best = Trial(logit, plan)
        if plan.status in ("iteration-limit", "time-limit"):
            accuracy = ROUGH
        # The least energy is convex in the delay, so at the deadline it is above this tangent.
        joules_per_second = math.exp(logit) * settings.energy_scale / settings.delay_scale
        most_saved = joules_per_second * (deadline - plan.delay_s)
        if plan.energy_j - most_saved >= rival_j * (1 - _LEAST_GAIN):
            break
        late, excess = plan.delay_s > deadline, math.log(plan.delay_s / deadline) + _TIGHT / 2
        if not late and (most_saved <= accuracy * plan.energy_j or excess >= -_TIGHT / 2):
            break
        if late == was_late and len(ends) == 2:
            ends[not late][1] /= 2
        ends[late], was_late = [logit, excess], late
        if len(ends) == 2:
            (low, above), (high, below) = ends[True], ends[False]
            if high - low < max(_TIGHT, accuracy):
                break
            logit = low + (high - low) * above / (above - below)
        elif logit == (HIGHEST_LOGIT if late else LOWEST_LOGIT):
            break
        else:
            stride = _STRIDE_GROWTH * stride or _FIRST_STRIDE * excess
            logit = min(max(logit + stride, LOWEST_LOGIT), HIGHEST_LOGIT)
    assert best is not None
    return best
