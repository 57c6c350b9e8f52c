"""Very many demands, of which only a few get a row in the Newton system."""

import numpy as np
import pytest

import fastjrra
from fastjrra.solvers.allocation import newton
from fastjrra.solvers.clock import Clock
from tests.helpers.cases import assert_valid

UNIT = {"delay_scale": 1, "energy_scale": 10}


@pytest.mark.parametrize("method", ["sp-pda", "ksp-pda"])
@pytest.mark.parametrize(
    ("model", "alpha"),
    [
        ({}, 0.4),
        ({}, 1),
        ({"max_power_w": 1e-6}, 0.9),
        ({"max_bits_per_hz": 2, "circuit_power_w": 0.1, "sizes": "heavy-tailed"}, 0.01),
    ],
)
def test_a_working_set_gives_the_optimum_of_all_demands(monkeypatch, method, model, alpha):
    problem = fastjrra.generate(nodes=12, degree=5, demands=2100, seed=3, **model)
    options = {"method": method, "alpha": alpha, "ksp": {"paths": 2}, **UNIT}
    solution = fastjrra.solve(problem, **options)
    assert_valid(solution)
    priced = np.flatnonzero(solution.prices.delay_per_s)
    assert len(priced) < 200
    assert solution.prices.delay_per_s.sum() == pytest.approx(alpha)
    monkeypatch.setattr(newton, "_DEMANDS_PER_LINK", np.inf)
    whole = fastjrra.solve(problem, **options)
    assert (solution.status, whole.status) == ("converged", "converged")
    assert solution.cost == pytest.approx(whole.cost, rel=2e-8)


@pytest.mark.parametrize(
    ("limit", "status"),
    [({"newton": {"max_iterations": 2}}, "iteration-limit"), ({"time_limit": 1e-9}, "time-limit")],
)
def test_a_working_set_that_is_cut_short_says_so(limit, status):
    problem = fastjrra.generate(nodes=12, degree=5, demands=2100, seed=3)
    solution = fastjrra.solve(problem, method="sp-pda", **limit, **UNIT)
    assert solution.status == status
    assert_valid(solution)


def test_a_limit_that_passes_after_the_last_solve_leaves_the_optimum_converged(monkeypatch):
    allocate = newton._allocate

    def allocate_until_the_limit(*arguments):
        plan = allocate(*arguments)
        if arguments[4] < newton._ROUGH_TOLERANCE:
            monkeypatch.setattr(Clock, "stop_reason", lambda _: "time-limit")
        return plan

    monkeypatch.setattr(newton, "_allocate", allocate_until_the_limit)
    problem = fastjrra.generate(nodes=12, degree=5, demands=2100, seed=3)
    assert fastjrra.solve(problem, method="sp-pda", **UNIT).status == "converged"


def test_the_solves_of_a_working_set_are_one_round_of_a_trace():
    problem = fastjrra.generate(nodes=12, degree=5, demands=2100, seed=3)
    solution = fastjrra.solve(problem, method="bcd-fw", trace=True, **UNIT)
    for entry in solution.history:
        rows = [r for r in solution.trace if (r.algorithm, r.round) == ("newton", entry.round)]
        assert [row.iteration for row in rows] == list(range(len(rows)))
        assert rows[-1].objective == pytest.approx(entry.cost, rel=1e-12)
    assert solution.trace[-1].round == solution.history[-1].round
