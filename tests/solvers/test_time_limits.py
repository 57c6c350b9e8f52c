"""Work stops at a time limit. The clock here counts pieces of work, so no test measures time."""

import contextlib

import pytest

import fastjrra
from fastjrra.solvers import clock, scoring
from fastjrra_kernels.queueing import smoothing
from tests.helpers.cases import assert_valid, random_problem

from .queueing.cases import UNIT

# What measuring a plan and one step on the queues count as: about their times on a large network.
PLAN_S, STEP_S = 0.1, 0.0005


@pytest.fixture
def elapsed(monkeypatch):
    seconds = [0.0]

    def charge(module, name, cost):
        work = getattr(module, name)

        def charged(*arguments):
            seconds[0] += cost(*arguments)
            return work(*arguments)

        monkeypatch.setattr(module, name, charged)

    charge(scoring, "measure", lambda *_: PLAN_S)
    charge(smoothing, "improve_state", lambda problem, state, work, steps, *_: STEP_S * steps)
    monkeypatch.setattr(clock, "working_seconds", lambda: seconds[0])
    return seconds


@pytest.mark.parametrize("method", fastjrra.METHODS)
@pytest.mark.parametrize("queueing", [False, True])
@pytest.mark.parametrize("deadline", [None, 5])
def test_little_work_follows_a_time_limit(elapsed, method, queueing, deadline):
    problem = random_problem(3, demands=10, queueing=queueing)
    for limit in (0.3, 2):
        elapsed[0] = 0.0
        with contextlib.suppress(fastjrra.InputError) if deadline else contextlib.nullcontext():
            options = {"method": method, "max_delay_s": deadline, "time_limit": limit, **UNIT}
            assert_valid(fastjrra.solve(problem, threads=1, **options))
        assert elapsed[0] <= limit + 1


def test_a_hurried_deadline_with_queueing_gives_a_plan_and_says_so(elapsed):
    solution = fastjrra.solve(random_problem(3, demands=10), max_delay_s=5, time_limit=1, threads=1)
    assert (solution.status, solution.delay_s <= 5) == ("time-limit", True)
    assert_valid(solution)


def test_a_limit_that_is_not_reached_changes_nothing():
    problem, options = random_problem(3, demands=6), {"max_delay_s": 5, "effort": 0.05}
    free, limited = (fastjrra.solve(problem, time_limit=s, **options) for s in (None, 1e6))
    assert (limited.status, limited.energy_j) == ("completed", free.energy_j)
