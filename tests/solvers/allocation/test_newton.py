"""The exact allocation against IPOPT, closed forms and finite differences."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

import fastjrra
from fastjrra.solvers.allocation import newton as allocation
from tests.helpers import shared
from tests.helpers.cases import assert_valid, random_problem
from tests.helpers.ipopt import allocation_peer

UNIT = {"delay_scale": 1, "energy_scale": 1}


@shared.needs_shared
@pytest.mark.parametrize("row", shared.rows("optimal_allocations.csv"))
def test_matches_the_reference_allocations(row):
    budgets = {key: float(row[key]) for key in ("stress", "bandwidth_mhz", "max_power_w")}
    weights = {key: float(row[key]) for key in ("alpha", *UNIT)}
    problem = shared.published(row["instance"], **budgets)
    solution = fastjrra.solve(problem, method="sp-pda", **weights)
    assert solution.status == "converged"
    assert solution.cost == pytest.approx(float(row["cost"]), rel=1e-6)
    shared.referee(row["instance"], solution)


@given(
    seed=st.integers(0, 10**6),
    method=st.sampled_from(["sp-pda", "ksp-pda"]),
    alpha=st.sampled_from([0.01, 0.4, 0.95, 1.0]),
    bandwidth=st.sampled_from([1.0, 100.0, 2000.0]),
    cap=st.sampled_from([1e-6, 1e-3, 0.2]),
    stress=st.sampled_from([0.001, 1.0, 15.0]),
)
def test_matches_ipopt_on_random_problems(seed, method, alpha, bandwidth, cap, stress):
    random = np.random.default_rng(seed)
    problem = random_problem(
        seed,
        bandwidth_mhz=bandwidth,
        max_power_w=cap * random.uniform(0.5, 2, 12),
        demand_mbit=stress * random.uniform(0.1, 2, 4),
    )
    # IPOPT's tolerance is absolute, so both scales are set to bring the cost near 1.
    size = fastjrra.solve(problem, method=method, alpha=alpha, **UNIT).cost
    weights = {"alpha": alpha, "delay_scale": size, "energy_scale": size}
    solution = fastjrra.solve(problem, method=method, **weights)
    assert solution.status == "converged"
    assert_valid(solution)
    optimum = allocation_peer(problem, solution.routes, **weights)()
    assert solution.cost == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("distance", [0, 100, 10_000, 250_000])
@pytest.mark.parametrize("alpha", [0.01, 0.4, 1])
def test_one_link_matches_a_search_over_its_power(distance, alpha):
    problem = fastjrra.Problem(
        nodes="ab",
        link_source=[0],
        link_target=[1],
        distance_m=[distance],
        demand_source=[0],
        demand_target=[1],
        demand_mbit=[3],
    )
    noise_w, cap = 10**-14.4 * 100, problem.max_power_w[0]

    def cost(log_watts):
        watts = math.exp(log_watts)
        seconds = 3 * math.log(2) / (100 * math.log1p(watts * problem.gain[0] / noise_w))
        return seconds * (alpha + (1 - alpha) * watts)

    inside = minimize_scalar(cost, bounds=(-30, math.log(cap)), options={"xatol": 1e-10}).fun
    solution = fastjrra.solve(problem, method="sp-pda", alpha=alpha, **UNIT)
    assert solution.status == "converged"
    assert solution.cost == pytest.approx(min(inside, cost(math.log(cap))), rel=2e-8)


def test_prices_are_the_slopes_of_the_cost():
    problem = random_problem(3, nodes=20, demands=6, max_power_w=0.02)
    options = {"method": "sp-pda", "delay_scale": 2, "energy_scale": 0.5}
    options["newton"] = {"tolerance": 1e-12}
    prices = fastjrra.solve(problem, **options).prices

    def slope(field, change):
        less, more = (
            dataclasses.replace(problem, **{field: getattr(problem, field) + sign * change})
            for sign in (-1, 1)
        )
        saving = fastjrra.solve(less, **options).cost - fastjrra.solve(more, **options).cost
        return saving / (2 * np.max(change))

    assert prices.bandwidth_per_mhz == pytest.approx(slope("bandwidth_mhz", 0.01), rel=1e-5)
    slopes = [slope("max_power_w", 1e-5 * node) for node in np.eye(20)]
    assert prices.power_per_w == pytest.approx(slopes, rel=1e-4, abs=1e-6)
    assert 0 < np.count_nonzero(prices.power_per_w) < 20
    assert prices.delay_per_s.sum() == pytest.approx(0.4 / 2)


@pytest.mark.parametrize("alpha", [0.4, 1])
@pytest.mark.parametrize("fallback", [True, False])
def test_conjugate_gradients_agree_with_ipopt(alpha, fallback, monkeypatch):
    if not fallback:
        monkeypatch.setattr(allocation, "MOST_DENSE_DEMANDS", 0)
    problem = random_problem(1, nodes=40, demands=200)
    weights = {"alpha": alpha, "delay_scale": 10, "energy_scale": 10}
    solution = fastjrra.solve(problem, method="sp-pda", **weights)
    assert solution.status == "converged"
    assert_valid(solution)
    optimum = allocation_peer(problem, solution.routes, **weights)()
    assert solution.cost == pytest.approx(optimum, rel=1e-6)


def test_threaded_link_subproblems_change_no_bit(monkeypatch):
    problem = random_problem(2, nodes=60, demands=20, max_power_w=0.01)
    serial = fastjrra.solve(problem, method="ksp-pda", **UNIT)
    monkeypatch.setattr(allocation, "MANY_LINKS", 1)
    threaded = fastjrra.solve(problem, method="ksp-pda", threads=2, **UNIT)
    assert np.array_equal(threaded.power_w, serial.power_w)


def test_too_few_steps_give_a_feasible_plan_that_says_so():
    problem = random_problem(0)
    solution = fastjrra.solve(problem, method="sp-pda", newton={"max_iterations": 1}, **UNIT)
    assert solution.status == "iteration-limit"
    assert_valid(solution)
    assert solution.cost > fastjrra.solve(problem, method="sp-pda", **UNIT).cost
