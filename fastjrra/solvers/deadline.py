"""A deadline: the plan of least energy whose delay is at most D.

For fixed routes that is the optimal allocation at the α whose delay equals D, and delay falls as α
rises. So the method chooses routes at one α, a root search finds the α at which they just meet the
deadline, and the two take turns.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

from fastjrra.errors import InputError
from fastjrra.model.methods import GIVEN_ROUTES
from fastjrra.model.plan import Plan, Round, Status

from .allocation.newton import allocate_exactly
from .reallocation import reallocate
from .run import Driver, Run
from .shortest import shortest_flows

# α is searched as its logit, ln(α / (1 − α)), in which ln(delay) is nearly linear.
_LOWEST_LOGIT, _HIGHEST_LOGIT = -200.0, 40.0  # the highest gives α = 1 exactly
_MOST_TRIALS = 60
_TIGHT = 1e-7  # how much of the deadline may stay unused
_NEGLIGIBLE = 1e-9  # the delay's part of a cost at which only energy counts
_MOST_TURNS = 4
_SETTLED = 0.01  # a change of the logit that is too small to favour other routes
_COUNTS_WAITING = ". That counts the waiting in queues, which --no-queueing leaves out"


class _Trial(NamedTuple):
    logit: float
    plan: Plan
    seconds: float  # at which the run had it


class Deadline:
    """Collects the plans of a run with `max_delay_s`, whatever α each was made at."""

    def __init__(self, run: Run) -> None:
        assert run.settings.max_delay_s is not None
        self._run, self._limit = run, run.settings.max_delay_s
        self._in_time: list[_Trial] = []  # with ever less energy
        self._least_delay = math.inf
        self._bounds: list[Run] = []  # that have proved a lower bound at their own α
        self._status: Status = "completed"

    def meet(self, driver: Driver) -> Status:
        """Run the method until its plan just meets the deadline, and return its last status."""
        logit, method = 0.0, self._run.method
        if method is GIVEN_ROUTES or method.resources == "own":  # these run whole at each α
            self._keep(self._fit(lambda run: self._plan_of(driver, run), logit))
            return self._status
        flows = shortest_flows(self._run)
        logit = self._fit(lambda run: allocate_exactly(run, flows), logit).logit  # a first guess
        for _ in range(_MOST_TURNS):
            run = self._at(logit)
            if self._in_time:
                best = self._in_time[-1].plan
                run.start, run.start_order = best.flows, best.schedule and best.schedule.order
            before, logit = logit, self._fit_routes(self._plan_of(driver, run), logit)
            if abs(logit - before) < _SETTLED or run.clock.stop_reason():
                break
        return self._status

    def certify(self, prove: Callable[[Run], None]) -> None:
        """Bound the cost at the best plan's α; again, if the bound finds better routes."""
        for _ in range(2):
            if not self._in_time:
                return
            logit, plan, _ = self._in_time[-1]
            run = self._at(logit)
            run.offer(plan)
            self._bounds.append(run)
            try:
                prove(run)
            finally:
                if run.best is not None and run.best is not plan:
                    self._fit_routes(run.best, logit)
            if self._in_time[-1].plan is plan:
                return

    def final_run(self) -> Run:
        """The best plan at its α, with its history and bounds. InputError if none is in time."""
        if not self._in_time:
            if self._run.clock.interrupted or self._least_delay == math.inf:
                raise KeyboardInterrupt
            raise InputError(
                f"found no plan with a delay of at most {self._limit:.6g} s; the least that "
                f"{self._run.settings.method} reached is {self._least_delay:.6g} s"
                + (", within its time limit" if self._run.clock.stop_reason() else "")
                + (_COUNTS_WAITING if self._run.problem.queueing else "")
            )
        logit, best, _ = self._in_time[-1]
        run = self._at(logit)
        run.best, alpha = best, run.settings.alpha
        for number, (_, plan, seconds) in enumerate(self._in_time):
            cost = alpha * plan.delay_s / run.settings.delay_scale
            cost += (1 - alpha) * plan.energy_j / run.settings.energy_scale
            cost = best.cost if plan is best else cost
            run.history.append(Round(number, cost, plan.delay_s, plan.energy_j, seconds))
        run.lower_bound = max((_cost_bound(proof, alpha) for proof in self._bounds), default=0.0)
        run.energy_bound = max((self._energy_bound(proof) for proof in self._bounds), default=0.0)
        return run

    def _energy_bound(self, proof: Run) -> float:
        """Every plan has a T + b E ≥ L, so one with T ≤ D has E ≥ (L − a D) / b."""
        settings = proof.settings
        left = (proof.lower_bound or 0.0) - proof.weights.delay * self._limit * (1 + 1e-12)
        return (
            left * settings.energy_scale / (1 - settings.alpha)
            if left > 0 and settings.alpha < 1
            else 0.0
        )

    def _at(self, logit: float) -> Run:
        alpha = 1 / (1 + math.exp(-logit))
        return self._run.anew(dataclasses.replace(self._run.settings, alpha=alpha))

    def _plan_of(self, driver: Driver, run: Run) -> Plan:
        self._status = run.until_stopped(driver)
        assert run.best is not None
        return run.best

    def _fit_routes(self, plan: Plan, logit: float) -> float:
        """Keep the best plan in time on these routes, and return its logit."""
        with self._run.clock.limited(math.inf):  # or the time spent on these routes would be lost
            return self._keep(self._fit(lambda run: reallocate(run, plan), logit))

    def _keep(self, trial: _Trial) -> float:
        plan = trial.plan
        self._least_delay = min(self._least_delay, plan.delay_s)
        least_energy = self._in_time[-1].plan.energy_j if self._in_time else math.inf
        if plan.delay_s <= self._limit and plan.energy_j < least_energy:
            self._in_time.append(trial)
        return trial.logit

    def _fit(self, plan_at: Callable[[Run], Plan], logit: float) -> _Trial:
        """Solve delay = D for the logit by regula falsi, in its Illinois form.

        Returns the trial of least energy that is in time, or else the fastest.
        """
        trials: list[_Trial] = []
        ends: dict[bool, list[float]] = {}  # by lateness: the nearest logit, and its ln(T / D)
        stride, was_late = 0.0, None
        for _ in range(_MOST_TRIALS):
            run = self._at(logit)
            plan = plan_at(run)
            trials.append(_Trial(logit, plan, run.clock.seconds))
            late = plan.delay_s > self._limit
            excess = math.log(plan.delay_s / self._limit) + _TIGHT / 2
            # With a circuit power, even the least energy is reached in a finite time.
            slack = run.weights.delay * plan.delay_s < _NEGLIGIBLE * plan.cost
            if not late and (slack or excess >= -_TIGHT / 2):
                break
            if late == was_late and len(ends) == 2:
                ends[not late][1] /= 2
            ends[late], was_late = [logit, excess], late
            if len(ends) == 2:
                (low, above), (high, below) = ends[True], ends[False]
                if high - low < _TIGHT:
                    break
                logit = low + (high - low) * above / (above - below)
            elif logit == (_HIGHEST_LOGIT if late else _LOWEST_LOGIT):
                break
            else:
                stride = 2 * stride or 5 * excess
                logit = min(max(logit + stride, _LOWEST_LOGIT), _HIGHEST_LOGIT)
        return min(
            trials, key=lambda each: (max(each.plan.delay_s, self._limit), each.plan.energy_j)
        )


def _cost_bound(proof: Run, alpha: float) -> float:
    """A bound at another α still holds, times the lesser ratio of the two weights."""
    proved = proof.settings.alpha
    ratio = min(alpha / proved, (1 - alpha) / (1 - proved) if proved < 1 else math.inf)
    return (proof.lower_bound or 0.0) * ratio
