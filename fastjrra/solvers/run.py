"""The state that one run shares with its methods."""

import copy
import threading
from collections.abc import Callable
from typing import Self, TypeVar

from fastjrra.model.methods import GIVEN_ROUTES, Method
from fastjrra.model.plan import (
    Plan,
    Round,
    Status,
    index_problem,
)
from fastjrra.model.problem import Problem
from fastjrra.model.settings import Settings
from fastjrra_kernels.arrays import Flows, Ints, Weights
from fastjrra_kernels.graph.sorting import sorted_graph
from fastjrra_kernels.runtime.threads import available_threads, run_tasks

from .clock import Clock
from .proof import ProofTree
from .trace import Recorder, Trace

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
        method: Method = GIVEN_ROUTES,
    ) -> None:
        self.method = method  # `settings.method` can be any label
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
        self.needs_plan = True  # false once an earlier run has a plan that can be returned
        self.lower_bound: float | None = None
        self.proof_trees: list[ProofTree] = []  # shared with the runs that `anew` makes
        self.energy_bound = 0.0  # of the plans that meet a deadline
        self.history: list[Round] = []
        self.trace: Trace | None = None

    def anew(self, settings: Settings | None = None) -> "Run":
        """A run of the same method on the same clock, without this one's start and plans."""
        run = Run(self.problem, settings or self.settings, self.clock, self.progress, self.method)
        run.trace, run.proof_trees = self.trace, self.proof_trees
        run.needs_plan = self.needs_plan and self.best is None
        return run

    def until_stopped(self, driver: "Driver") -> Status:
        """Call `driver`. If it is stopped once there is a plan, the reason becomes its status."""
        try:
            return driver(self)
        except Stopped as stop:
            if self.best is None:
                raise
            return stop.status

    def on_one_thread(self) -> Self:
        """A copy for a task that runs beside others. Nothing is to be recorded in it."""
        own = copy.copy(self)
        own.threads, own.trace = 1, None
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

    def recorder(self, algorithm: str) -> Recorder | None:
        """What one call of `algorithm` reports its iterations to, if the run is traced."""
        return self.trace.recorder(algorithm, len(self.history)) if self.trace else None

    def checkpoint(self) -> None:
        """Raise `Stopped` after Ctrl-C, or past the time limit once there is a plan to return."""
        reason, has_plan = self.clock.stop_reason(), self.best is not None or not self.needs_plan
        if reason == "interrupted" or (reason is not None and has_plan):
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


# Runs a method: it offers its plans to the run, and says how it ended.
Driver = Callable[[Run], Status]


def _on_this_thread(progress: Progress | None) -> Progress:
    """`progress`, ignoring calls from worker threads, so that it need not be thread-safe."""
    owner = threading.get_ident()

    def report(stage: str, fraction: float) -> None:
        if progress is not None and threading.get_ident() == owner:
            progress(stage, fraction)

    return report
