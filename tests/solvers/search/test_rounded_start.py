"""The start that `bcd-search` takes from the rounded relaxation."""

import dataclasses
import itertools

import numpy as np
import pytest

import fastjrra
from fastjrra.solvers import bcd_search
from fastjrra.solvers.bound.tuning import QuickRounding
from fastjrra.solvers.run import Stopped
from tests.helpers.cases import assert_valid, random_problem

from .test_search import RADIOS, UNIT, enumerated_optimum


@pytest.fixture(scope="module")
def problem():
    found = fastjrra.generate(nodes=80, demands=30, seed=3)
    assert QuickRounding.pays(80, len(found.gain), 30)
    return found


@pytest.mark.slow
def test_it_leaves_a_trap_of_the_annealing(monkeypatch):
    trap = fastjrra.generate(nodes=160, demands=20, seed=125, stress=5, max_power_w=0.2)
    bound = fastjrra.solve(trap, alpha=0.4, certify=True, effort=0.3).lower_bound

    def worst_gap():
        return max(fastjrra.solve(trap, alpha=0.4, seed=seed).cost for seed in range(4)) / bound - 1

    assert worst_gap() < 0.002
    monkeypatch.setattr(QuickRounding, "pays", lambda *_: False)
    assert worst_gap() > 0.01


@pytest.mark.parametrize(("seed", "radio"), [*enumerate([{}, {}, *RADIOS])])
@pytest.mark.parametrize(("alpha", "cap"), [(1e-6, 0.2), (0.4, 1e-5), (1, 1e-3)])
def test_it_works_at_any_weights_caps_and_radio(monkeypatch, seed, radio, alpha, cap):
    monkeypatch.setattr(QuickRounding, "pays", lambda *_: True)
    tiny = random_problem(seed, nodes=6, demands=3, neighbours=2, max_power_w=cap)
    tiny = dataclasses.replace(tiny, **radio)
    solution = fastjrra.solve(tiny, alpha=alpha, **UNIT)
    assert_valid(solution)
    assert solution.cost == pytest.approx(enumerated_optimum(tiny, alpha=alpha, **UNIT), rel=1e-6)


def test_threads_change_nothing_and_more_effort_only_adds_rounds(problem):
    runs = [(0.15, 2), (1, 1), (1, 2), (2, 2)]
    solutions = [fastjrra.solve(problem, effort=e, threads=threads) for e, threads in runs]
    histories = [[entry.cost for entry in each.history] for each in solutions]
    assert [*map(len, histories)] == [3, 5, 5, 6]
    for less, more in itertools.pairwise(histories):
        assert more[: len(less)] == less
    assert solutions[1].routes == solutions[2].routes


@pytest.mark.parametrize("threads", [1, 2])
def test_a_stop_while_rounding_keeps_the_rounds_before(monkeypatch, problem, threads):
    def stopped(run, plan):
        raise Stopped("time-limit")

    before = fastjrra.solve(problem, effort=0.15)
    monkeypatch.setattr(bcd_search, "round_quickly", stopped)
    solution = fastjrra.solve(problem, threads=threads)
    assert solution.status == "time-limit"
    assert_valid(solution)
    assert solution.cost == min(entry.cost for entry in solution.history) <= before.cost


@pytest.mark.parametrize(("nodes", "demands"), [(900, 16), (300, 5), (25, 150)])
def test_it_is_left_out_where_it_would_only_cost_time(monkeypatch, nodes, demands):
    monkeypatch.delattr(bcd_search, "round_quickly")
    other = fastjrra.generate(nodes=nodes, demands=demands, degree=12)
    assert QuickRounding.min_size < len(other.gain) * demands < QuickRounding.max_size
    assert fastjrra.solve(other, effort=0.03).status == "completed"


def test_routes_too_long_for_an_annealer_are_passed_over(monkeypatch, problem):
    def far_too_long(run, plan):
        """Each hop is taken a hundred times."""
        flows = plan.flows
        return flows._replace(first_hop=100 * flows.first_hop, link=np.repeat(flows.link, 100))

    monkeypatch.setattr(bcd_search, "round_quickly", far_too_long)
    solution = fastjrra.solve(problem)
    assert solution.status == "completed"
    assert_valid(solution)
