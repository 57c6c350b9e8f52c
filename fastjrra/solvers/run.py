"""The state that one run shares with its methods, and the clock that tells them when to stop."""

import _signal  # type: ignore[import-not-found]  # signal's wrappers cost a tenth of a small solve
import contextlib
import copy
import math
import signal
import threading
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Self, TypeVar

import numpy as np

from fastjrra.model.plan import (
    IndexedProblem,
    Plan,
    Round,
    Schedule,
    Status,
    airtimes,
    index_problem,
)
from fastjrra.model.problem import Problem
from fastjrra.model.settings import Settings
from fastjrra_kernels.arrays import Duals, Flows, Ints, Resources, Weights
from fastjrra_kernels.graph.sorting import sorted_graph
from fastjrra_kernels.model.measure import measure
from fastjrra_kernels.runtime.compiling import is_compiling, working_seconds
from fastjrra_kernels.runtime.threads import available_threads, run_tasks


class Clock:
    """Inside `with`, Ctrl-C only sets a flag; a second one raises at once.

    An exception that arrives while a kernel hands back its result can crash the interpreter, so
    solvers ask `stop_reason` between kernels instead.
    """

    def __init__(self, time_limit: float | None = None) -> None:
        self.limit = math.inf if time_limit is None else time_limit
        self.interrupted = False
        self._start = working_seconds()
        self._handles_signal = False

    def __enter__(self) -> Self:
        self._handles_signal = (
            threading.current_thread() is threading.main_thread()
            and _signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if self._handles_signal:
            _signal.signal(signal.SIGINT, self._on_interrupt)
        return self

    def __exit__(self, *_: object) -> None:
        if self._handles_signal:
            _signal.signal(signal.SIGINT, signal.default_int_handler)

    def _on_interrupt(self, _number: int, _frame: FrameType | None) -> None:
        impatient, self.interrupted = self.interrupted, True
        if impatient or is_compiling():
            raise KeyboardInterrupt

    @contextlib.contextmanager
    def limited(self, seconds: float) -> Iterator[None]:
        """Another time limit, counted from the same start, for the length of a block."""
        before, self.limit = self.limit, seconds
        try:
            yield
        finally:
            self.limit = before

    @property
    def seconds(self) -> float:
        """Wall time since the start, without compiling and loading kernels."""
        return working_seconds() - self._start

    def stop_reason(self) -> Status | None:
        if self.interrupted:
            return "interrupted"
        return "time-limit" if self.limit < math.inf and self.seconds >= self.limit else None


Output = TypeVar("Output")
Progress = Callable[[str, float], None]  # the stage's name, and the fraction of it that is done


class Stopped(Exception):
    """Unwinds a method whose time is up or that was interrupted."""

    def __init__(self, status: Status) -> None:
        self.status = status


class Run:
    """A method offers each plan that it finds, and calls `checkpoint` several times a second."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        clock: Clock | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.problem = problem
        self.indexed = index_problem(problem, sorted_graph)
        self.settings = settings
        self.weights = Weights(
            settings.alpha / settings.delay_scale,
            (1 - settings.alpha) / settings.energy_scale / problem.amplifier_efficiency,
        )
        self.threads = min(settings.threads or available_threads(), available_threads())
        self.clock = clock or Clock(settings.time_limit)
        self.progress = _on_this_thread(progress)
        self.start: Flows | None = None  # the repaired routes of a warm start
        self.start_order: Ints | None = None  # and the schedule of their hops, if it has queues
        self.best: Plan | None = None
        self.lower_bound: float | None = None
        self.energy_bound = 0.0  # of the plans that meet a deadline
        self.history: list[Round] = []

    def on_one_thread(self) -> Self:
        """A copy for a task that runs beside others. Nothing is to be recorded in it."""
        own = copy.copy(self)
        own.threads = 1
        return own

    def offer(self, plan: Plan) -> Plan:
        """Keep `plan` if it is the cheapest so far."""
        if self.best is None or plan.cost < self.best.cost:
            self.best = plan
        return plan

    def record(self, plan: Plan) -> Plan:
        """Offer `plan`, and add it to the history as the next round."""
        figures = plan.cost, plan.delay_s, plan.energy_j
        self.history.append(Round(len(self.history), *figures, self.clock.seconds))
        return self.offer(plan)

    def checkpoint(self) -> None:
        """Raise `Stopped` after Ctrl-C, or past the time limit once there is a plan to return."""
        reason = self.clock.stop_reason()
        if reason == "interrupted" or (reason is not None and self.best is not None):
            raise Stopped(reason)

    def in_batches(
        self,
        task: Callable[[int, int], Output],
        count: int,
        size: int,
        stage: str | None = None,
        *,
        parallel: bool = True,
    ) -> list[Output]:
        """task(first, end) for each batch of `size` out of range(count), after a checkpoint."""

        def batch(index: int) -> Output:
            self.checkpoint()
            if stage is not None:
                self.progress(stage, index * size / count)
            return task(index * size, min(count, (index + 1) * size))

        return run_tasks(batch, -(-count // size), self.threads if parallel else 1)

    def iterate(
        self, stage: str, steps: Callable[[int, int], bool], limit: int, size: int
    ) -> Status:
        """Call steps(first, end) on batches of `size` iterations, until it reports convergence."""
        for first in range(0, limit, size):
            if reason := self.clock.stop_reason():
                return reason
            self.progress(stage, first / limit)
            if steps(first, min(first + size, limit)):
                return "converged"
        return "iteration-limit"


def _on_this_thread(progress: Progress | None) -> Progress:
    """`progress`, ignoring calls from worker threads, so that it need not be thread-safe."""
    owner = threading.get_ident()

    def report(stage: str, fraction: float) -> None:
        if progress is not None and threading.get_ident() == owner:
            progress(stage, fraction)

    return report


def measure_plan(
    indexed: IndexedProblem,
    weights: Weights,
    flows: Flows,
    resources: Resources,
    *,
    order: Ints | None = None,
    prices: Duals | None = None,
    status: Status = "completed",
) -> Plan:
    """Score flows and resources. Every reported figure comes from here, never from a solver.

    With the `order` of a schedule, the demands wait in its queues.
    """
    delays, path_delays = np.empty(indexed.demand_count), np.empty(indexed.demand_count)
    energy = measure(
        indexed.graph, flows, indexed.demands.mbit, indexed.radio, resources, delays, path_delays
    )
    schedule = None
    if order is not None:
        from fastjrra_kernels.queueing.timing import finish_times

        airtime = airtimes(indexed, flows, resources)
        finish = finish_times(flows.first_hop, flows.link, airtime, order, indexed.link_count)
        schedule = Schedule(order, finish - airtime, finish)
        delays = finish[flows.first_hop[1:] - 1]
    delay = float(delays[delays.argmax()])
    cost = weights.delay * delay + weights.energy * energy
    energy /= indexed.amplifier_efficiency
    return Plan(
        flows, resources, prices, status, delays, path_delays, delay, energy, cost, schedule
    )


def first_come_first_served(
    run: Run, flows: Flows, resources: Resources, status: Status = "completed"
) -> Plan:
    """The plan in which links serve single-path flows as they arrive. Idle links get nothing."""
    from fastjrra_kernels.queueing.timing import replay

    indexed, order = run.indexed, np.empty_like(flows.link)
    used = np.bincount(flows.link, minlength=indexed.link_count) > 0
    resources = Resources(resources.bandwidth * used, resources.power * used)
    replay(
        flows.first_hop, flows.link, airtimes(indexed, flows, resources), order, indexed.link_count
    )
    return measure_plan(indexed, run.weights, flows, resources, order=order, status=status)
