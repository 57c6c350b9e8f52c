"""A deadline: the plan of least energy whose delay is at most D.

For fixed routes that is the optimal allocation at the α whose delay equals D. The method knows no
deadline, and at the right α it can still miss routes that it finds at another. So it runs at
several α, and each set of routes that turns up is fitted to the deadline.
"""

import contextlib
import dataclasses
import math
from collections.abc import Callable

from fastjrra.errors import InputError
from fastjrra.model.methods import GIVEN_ROUTES
from fastjrra.model.plan import Plan, Round, Status

from .allocation.newton import allocate_exactly
from .deadline_fit import EXACT, HIGHEST_LOGIT, ROUGH, Trial, fit, rank
from .reallocation import reallocate
from .run import Driver, Run, Stopped
from .scoring import first_come_first_served
from .shortest import shortest_flows

# The values of α at which the method runs afresh, by their logits.
_RUNGS = {math.log(alpha / (1 - alpha)): alpha for alpha in (0.1, 0.5, 0.9)} | {HIGHEST_LOGIT: 1.0}
_FAR = 1.3  # a rung whose delay is this factor beyond the deadline is the last on its side
_MOST_TURNS = 3  # runs that start from the best plan
_SETTLED = 1e-3  # the share of the energy, or of a late plan's delay, that counts as a gain
_METHOD_SHARE = 0.8  # of the time that is left; the rest is for fitting the method's routes
_STEEP = 3.0  # ln of the delay's cost over the energy's, from which the delay hardly falls further
_STOPS = ("time-limit", "interrupted")
_COUNTS_WAITING = ". That counts the waiting in queues, which --no-queueing leaves out"


class Deadline:
    """Keeps the best plan of a run with `max_delay_s`, whatever α it was made at."""

    def __init__(self, run: Run) -> None:
        assert run.settings.max_delay_s is not None
        self._run, self._limit = run, run.settings.max_delay_s
        self._best: Trial | None = None  # the fastest, while none is in time
        self._history: list[tuple[float, float, float]] = []  # delay, energy and seconds
        self._bounds: list[Run] = []  # that have proved a lower bound at their own α
        self._status: Status = "completed"  # of the run that found the best routes
        self._stop: Status | None = None  # why some of the work was cut short

    def meet(self, driver: Driver) -> Status:
        """Find the best plan that the method can, and return the status."""
        method, guess = self._run.method, None
        try:
            if method is GIVEN_ROUTES or method.resources == "own":
                self._fit_whole_method(driver)
            elif method.searches:
                guess = self._fit_shortest_paths()
                self._vary_routes(driver, guess.logit, set())
            else:
                self._try(driver, 0.0)
                if method.takes_start or self._run.problem.queueing:  # or else α changes no route
                    self._vary_routes(driver, self._next_logit(), {0.0})
        except Stopped as stop:
            self._stop = stop.status
        if guess and self._stop:
            self._keep(guess, self._stop)
        return self._stop or self._status

    def certify(self, prove: Callable[[Run], None]) -> None:
        """Bound the cost at the best plan's α; again, if the bound finds better routes."""
        for _ in range(2):
            if (best := self._in_time()) is None:
                return
            run = self._at(best.logit)
            run.offer(best.plan)
            self._bounds.append(run)
            try:
                prove(run)
            finally:
                if run.best is not None and run.best is not best.plan:
                    self._fit_routes(Trial(best.logit, run.best), self._status)
            if self._best is best or run.clock.stop_reason():
                return

    def final_run(self) -> Run:
        """The best plan at its α, with its history and bounds. InputError if none is in time."""
        if (best := self._in_time()) is None:
            if self._run.clock.interrupted or self._best is None:
                raise KeyboardInterrupt
            raise InputError(
                f"found no plan with a delay of at most {self._limit:.6g} s; the least that "
                f"{self._run.settings.method} reached is {self._best.plan.delay_s:.6g} s"
                + (", within its time limit" if self._stop else "")
                + (_COUNTS_WAITING if self._run.problem.queueing else "")
            )
        run = self._at(best.logit)
        run.best, alpha = best.plan, run.settings.alpha
        for number, (delay, energy, seconds) in enumerate(self._history):
            cost = alpha * delay / run.settings.delay_scale
            cost += (1 - alpha) * energy / run.settings.energy_scale
            run.history.append(Round(number, cost, delay, energy, seconds))
        run.history[-1] = dataclasses.replace(run.history[-1], cost=best.plan.cost)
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

    def _fit_whole_method(self, driver: Driver) -> None:
        """For a method whose resources cannot be allocated apart from it."""
        fitted = self._fit(lambda run: self._plan_of(driver, run)[0], 0.0)
        self._keep(fitted, fitted.plan.status)
        if self._run.method.resources == "own":  # its delay need not fall as α rises
            for rung in _RUNGS:
                run = self._at(rung)
                run.checkpoint()
                plan, status = self._plan_of(driver, run)
                self._keep(Trial(rung, plan), status)

    def _fit_shortest_paths(self) -> Trial:
        """A quick guess of α, with a plan to return if the search has no time to find one."""
        flows = shortest_flows(self._run)

        def plan_at(run: Run) -> Plan:
            plan = allocate_exactly(run, flows)
            if run.problem.queueing:
                return first_come_first_served(run, flows, plan.resources, plan.status)
            return plan

        return self._fit(plan_at, 0.0, accuracy=ROUGH)

    def _vary_routes(self, driver: Driver, logit: float, tried: set[float]) -> None:
        """Run the method afresh at `logit` and at the rungs around, and then from the best plan."""
        if logit not in tried:
            self._try(driver, logit)
        untried, middle = sorted(_RUNGS.keys() - tried - {logit}), self._next_logit()
        for rung in (rung for rung in untried if rung >= middle):
            if self._stop or self._try(driver, rung).delay_s < self._limit / _FAR:
                break
        for rung in (rung for rung in reversed(untried) if rung < middle):
            if self._stop or self._try(driver, rung).delay_s > self._limit * _FAR:
                break
        for _ in range(_MOST_TURNS):
            assert self._best is not None
            start = self._best.plan
            self._try(driver, self._next_logit(), start)
            pairs = zip(rank(self._best.plan, self._limit), rank(start, self._limit), strict=True)
            if all(now > before * (1 - _SETTLED) for now, before in pairs):
                break

    def _try(self, driver: Driver, logit: float, start: Plan | None = None) -> Plan:
        """Run the method, fit its routes, and return its own plan."""
        run, clock = self._at(logit), self._run.clock
        run.checkpoint()
        if start is not None:
            run.start, run.start_order = start.flows, start.schedule and start.schedule.order
        with clock.part_of_the_rest(_METHOD_SHARE):
            plan, status = self._plan_of(driver, run)
        self._fit_routes(Trial(logit, plan), status)
        return plan

    def _plan_of(self, driver: Driver, run: Run) -> tuple[Plan, Status]:
        status = run.until_stopped(driver)
        assert run.best is not None
        self._run.needs_plan = False
        if status in _STOPS:
            self._stop = status
        return run.best, status

    def _fit_routes(self, found: Trial, status: Status) -> None:
        """Keep the best plan on the routes and queues of `found`, if it beats the best so far."""
        plan, rival, settings = found.plan, self._in_time(), self._run.settings
        # At the α of the best plan, one allocation shows that most other routes cannot beat it.
        logit = (rival or found).logit
        if logit == HIGHEST_LOGIT:  # where the delay is too flat to show the way
            energy, delay = (
                plan.energy_j / settings.energy_scale,
                plan.delay_s / settings.delay_scale,
            )
            logit = min(math.log(energy / delay) + _STEEP, logit)
        weights = self._at(found.logit).weights

        def plan_at(run: Run) -> Plan:
            is_allocated = run.weights == weights and plan.prices is not None
            return plan if is_allocated else reallocate(run, plan)

        trials = [found]
        with contextlib.suppress(Stopped):
            trials.insert(0, self._fit(plan_at, logit, rival.plan.energy_j if rival else math.inf))
        best = min(trials, key=lambda trial: rank(trial.plan, self._limit))
        is_unfinished = status == "converged" and best.plan.status == "iteration-limit"
        self._keep(best, best.plan.status if is_unfinished else status)

    def _fit(
        self,
        plan_in: Callable[[Run], Plan],
        logit: float,
        rival_j: float = math.inf,
        accuracy: float = EXACT,
    ) -> Trial:
        """Each trial gets half of the time that is left, so that there are several."""
        clock = self._run.clock

        def plan_at(logit: float) -> Plan:
            run = self._at(logit)
            try:
                run.checkpoint()
                with clock.half_of_the_rest():
                    plan = plan_in(run)
            except Stopped as stop:
                self._stop = stop.status
                raise
            self._run.needs_plan = False
            if plan.status in _STOPS:
                self._stop = plan.status
            return plan

        with clock.with_overtime():  # or the time that went into these routes would be lost
            return fit(plan_at, logit, self._run.settings, rival_j, accuracy)

    def _keep(self, trial: Trial, status: Status) -> None:
        plan = trial.plan
        if self._best is None or rank(plan, self._limit) < rank(self._best.plan, self._limit):
            self._best, self._status = trial, status
            if self._in_time():
                self._history.append((plan.delay_s, plan.energy_j, self._run.clock.seconds))

    def _in_time(self) -> Trial | None:
        """The best plan, if it meets the deadline."""
        return self._best if self._best and self._best.plan.delay_s <= self._limit else None

    def _next_logit(self) -> float:
        best = self._in_time()
        return best.logit if best else HIGHEST_LOGIT

    def _at(self, logit: float) -> Run:
        alpha = _RUNGS.get(logit, 1 / (1 + math.exp(-logit)))  # a rung's α is free of rounding
        return self._run.anew(dataclasses.replace(self._run.settings, alpha=alpha))


def _cost_bound(proof: Run, alpha: float) -> float:
    """A bound at another α still holds, times the lesser ratio of the two weights."""
    proved = proof.settings.alpha
    ratio = min(alpha / proved, (1 - alpha) / (1 - proved) if proved < 1 else math.inf)
    return (proof.lower_bound or 0.0) * ratio
