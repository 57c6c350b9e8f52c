"""Runs a user's function or command, times it, and scores it as a built-in method would be."""

import copy
import dataclasses
import pickle
import random
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastjrra.errors import InputError
from fastjrra.experiments.spec_values import located
from fastjrra.model.plan import Round
from fastjrra.model.problem import Problem
from fastjrra.model.settings import Settings
from fastjrra.model.solution import Solution
from fastjrra_kernels.runtime.compiling import working_seconds

from .answers import solution_of
from .commands import UserCommand
from .functions import OwnMethod, UserMethod, takes_report
from .running import run_command

_MOST_REPORTS = 512


class _Report(NamedTuple):
    number: int  # from 1
    seconds: float
    plan: Solution | bytes  # pickled, since the function may go on to change it

    def answer(self) -> object:
        return pickle.loads(self.plan) if isinstance(self.plan, bytes) else self.plan


class OwnRun(NamedTuple):
    """One run of a user's method."""

    solution: Solution  # its `seconds` include the allocation of an answer without resources
    own_seconds: float  # in the user's code alone
    reports: Sequence[_Report] = ()
    peak_mib: float | None = None  # of a command


def score(method: OwnMethod, problem: Problem, settings: Settings) -> Solution:
    """Run the method, and return a solution whose figures are recomputed from its plan."""
    return with_history(run_own(method, problem, settings))


def run_own(method: OwnMethod, problem: Problem, settings: Settings) -> OwnRun:
    """Run the method, and score its final answer. A bad answer raises `InputError`."""
    reports: Sequence[_Report] = ()
    answer: object
    if isinstance(method, UserCommand):
        answer, seconds, peak_mib = run_command(method, problem, settings)
    else:
        # The function gets copies, so that nothing that it does to them changes its score.
        its_problem = dataclasses.replace(problem, origin=copy.deepcopy(problem.origin))
        answer, seconds, reports = _call(method, its_problem, copy.deepcopy(settings))
        peak_mib = None
    scored = solution_of(answer, problem, settings)
    solution = dataclasses.replace(scored, settings=settings, seconds=seconds + scored.seconds)
    return OwnRun(solution, seconds, reports, peak_mib)


def with_history(run: OwnRun) -> Solution:
    """Return the run's solution, with a round for each reported plan and one for the answer."""
    final = run.solution
    settings = dataclasses.replace(final.settings, certify=False)
    history: list[Round] = []

    def add(one: Solution, seconds: float) -> None:
        earliest = history[-1].seconds if history else 0.0
        seconds = min(max(seconds, earliest), final.seconds)
        history.append(Round(len(history), one.cost, one.delay_s, one.energy_j, seconds))

    for report in run.reports:
        with located(f"reported plan {report.number}"):
            scored = solution_of(report.answer(), final.problem, settings)
        add(scored, report.seconds + scored.seconds)
    add(final, final.seconds)
    return dataclasses.replace(final, history=tuple(history))


def _call(
    method: UserMethod, problem: Problem, settings: Settings
) -> tuple[object, float, list[_Report]]:
    """Return the function's answer, its time, and the plans that it reported before the answer."""
    function = method.load()
    keywords: dict[str, Any] = pickle.loads(pickle.dumps(dict(method.parameters)))
    wants_reporter = takes_report(function) and "report" not in keywords
    # Without these seeds, the result would depend on the runs that this process did before.
    random.seed(settings.seed)
    np.random.seed(settings.seed % 2**32)
    reporter = _Reporter()
    if wants_reporter:
        keywords["report"] = reporter
    answer = function(problem, settings, **keywords)
    seconds, reports = reporter.seconds(), reporter.reports
    if answer is None and reports:
        answer = reports.pop().answer()
    return answer, seconds, reports


class _Reporter:
    """The `report` that a function is given. Its clock stands still while a plan is copied.

    It keeps the last plan, and of the earlier ones every second, fourth, ... once they are many.
    """

    def __init__(self) -> None:
        self.reports: list[_Report] = []
        self._count, self._stride = 0, 1
        self._start = working_seconds()

    def seconds(self) -> float:
        return working_seconds() - self._start

    def __call__(self, plan: object) -> None:
        seconds = self.seconds()
        try:
            kept = plan if isinstance(plan, Solution) else pickle.dumps(plan)
        except (TypeError, AttributeError, pickle.PicklingError) as fault:
            raise InputError(f"report needs a plan of lists and dicts: {fault}") from None
        if self.reports and (self._count - 1) % self._stride:
            self.reports.pop()
        if len(self.reports) >= _MOST_REPORTS:
            self.reports, self._stride = self.reports[::2], 2 * self._stride
        self._count += 1
        self.reports.append(_Report(self._count, seconds, kept))
        self._start = working_seconds() - seconds
