"""The paper's four BCD methods."""

import dataclasses
import functools

import numpy as np
import pytest

import fastjrra
from fastjrra.solvers import bcd
from fastjrra.solvers.allocation import newton
from tests.helpers import shared
from tests.helpers.cases import assert_valid, random_problem

METHODS = ["bcd-fw", "bcd-ipm", "bcd-fw-warm", "bcd-ipm-warm"]
each_method = pytest.mark.parametrize("method", METHODS)
SCALES = {"delay_scale": 1, "energy_scale": 0.1}


@functools.cache
def solved(name, method):
    scales = shared.scales(name) if name in shared.BEST_KNOWN else {}
    return fastjrra.solve(shared.published(name), method=method, **scales)


def usual_start(method):
    return "gg" if method.endswith("warm") else "ksp-pda"


@shared.needs_shared
@each_method
@pytest.mark.parametrize("name", shared.PUBLISHED)
def test_the_referee_accepts(name, method):
    solution = solved(name, method)
    assert shared.referee(name, solution)["cost"] == pytest.approx(solution.cost)
    assert solution.status == "converged"


@shared.needs_shared
@each_method
@pytest.mark.parametrize("name", shared.BEST_KNOWN)
def test_it_beats_its_start_and_its_published_row(name, method):
    warm, cost = method.endswith("warm"), solved(name, method).cost
    row = shared.published_row(name, method.removesuffix("-warm").upper(), warm)
    assert cost <= (0.9 if warm else 0.8) * float(row["Obj_F"])
    assert cost <= solved(name, usual_start(method)).cost


@shared.needs_shared
@pytest.mark.parametrize("method", ["bcd-fw", "bcd-ipm"])
def test_routing_does_its_part(method):
    ratios = [solved(name, method).cost / solved(name, "sp-pda").cost for name in shared.BEST_KNOWN]
    assert np.mean(ratios) <= 0.97


@each_method
@pytest.mark.parametrize("alpha", [0.01, 0.4, 1])
def test_the_history_runs_from_the_start_and_the_best_round_is_kept(method, alpha):
    for seed in range(4):
        problem = random_problem(seed, nodes=20, demands=8)
        solution = fastjrra.solve(problem, method=method, alpha=alpha)
        assert_valid(solution)
        costs = [entry.cost for entry in solution.history]
        assert costs[0] == fastjrra.solve(problem, method=usual_start(method), alpha=alpha).cost
        assert solution.cost == min(costs) < costs[0]


def test_mu_grows_from_round_to_round(monkeypatch):
    used, solve_routing = [], bcd.solve_routing

    def spy(*arguments, mu, **options):
        used.append(mu)
        return solve_routing(*arguments, mu=mu, **options)

    monkeypatch.setattr(bcd, "solve_routing", spy)
    fastjrra.solve(random_problem(0), method="bcd-fw", bcd={"mu": 2, "mu_growth": 3})
    assert used[:2] == [2, 6]


@pytest.mark.parametrize(
    ("method", "limit"),
    [
        ("bcd-fw", {"bcd": {"max_rounds": 1}}),
        ("bcd-fw", {"newton": {"max_iterations": 2}}),
        ("bcd-fw", {"fw": {"max_iterations": 1, "sweeps": 0, "tolerance": 0}}),
        ("bcd-ipm", {"ipm": {"max_iterations": 2}}),
    ],
)
def test_a_limit_of_the_loop_or_of_a_block_shows_in_the_status(method, limit):
    problem = fastjrra.generate(seed=0, demands=30)
    assert fastjrra.solve(problem, method=method).status == "converged"
    solution = fastjrra.solve(problem, method=method, **limit)
    assert solution.status == "iteration-limit"
    assert_valid(solution)


@each_method
def test_a_time_limit_leaves_a_plan_and_changes_nothing_unless_it_is_reached(method):
    problem = random_problem(1)
    solve = functools.partial(fastjrra.solve, problem, method=method, **SCALES)
    hurried = solve(time_limit=1e-9)
    assert hurried.status == "time-limit"
    assert_valid(hurried)
    assert solve(time_limit=1e6).routes == solve().routes


@each_method
def test_an_earlier_solution_replaces_the_usual_start(method):
    problem = random_problem(2, nodes=20, demands=8)
    earlier = fastjrra.solve(problem, method="sp-pda")
    solution = fastjrra.solve(problem, method=method, start=earlier)
    assert solution.history[0].cost == pytest.approx(earlier.cost, rel=1e-7)
    assert solution.cost <= solution.history[0].cost


def test_the_start_is_returned_if_every_later_round_costs_more(monkeypatch):
    monkeypatch.setattr(bcd, "allocate_flows", lambda run, *_: bcd.static_plan(run))
    solution = fastjrra.solve(random_problem(0), method="bcd-fw", alpha=0.01)
    start, *later = (entry.cost for entry in solution.history)
    assert solution.cost == start < min(later)


def test_a_change_of_routes_alone_does_not_keep_bcd_going(monkeypatch):
    def with_the_old_resources(run, flows, near):
        assert len(flows.link) < len(run.best.flows.link)
        return dataclasses.replace(run.best, flows=flows)

    monkeypatch.setattr(bcd, "allocate_flows", with_the_old_resources)
    solution = fastjrra.solve(random_problem(0), method="bcd-fw")
    assert (len(solution.history), solution.status) == (2, "converged")


@pytest.mark.parametrize("max_power_w", [0.2, 1e-5])
def test_starting_from_the_last_prices_saves_steps_and_changes_no_round(monkeypatch, max_power_w):
    problem = fastjrra.generate(nodes=60, demands=160, degree=8, max_power_w=max_power_w)
    options = {"method": "bcd-fw", "bcd": {"tolerance": 0, "mu": 0.01}, "trace": True}
    cold = fastjrra.solve(problem, **options)
    monkeypatch.setattr(newton, "MANY_LINKS", 1)
    warm = fastjrra.solve(problem, **options)
    assert_valid(warm)
    assert warm.status == cold.status == "converged"
    costs = [[entry.cost for entry in solution.history] for solution in (warm, cold)]
    assert costs[0] == pytest.approx(costs[1], rel=1e-7)
    assert len(warm.trace) < len(cold.trace)
