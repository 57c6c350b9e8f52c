"""What `route` promises with either algorithm."""

import dataclasses
import math

import numpy as np
import pytest

import fastjrra
from fastjrra.solvers.routing import interior_point, subproblem
from fastjrra_kernels.arrays import Demands, Flows, build_graph
from fastjrra_kernels.routing.decomposition import loop_free_paths
from tests.helpers.cases import random_problem
from tests.helpers.routing_cases import checked_route, even_resources, extreme_case, parallel_routes

OPTIONS = {"alpha": 0.4, "delay_scale": 1.0, "energy_scale": 0.05, "mu": 5}
either_algorithm = pytest.mark.parametrize("algorithm", ["fw", "ipm"])


@either_algorithm
def test_one_link_has_the_closed_form(algorithm):
    problem = fastjrra.Problem(
        nodes="ab",
        link_source=[0],
        link_target=[1],
        gain=[1e-10],
        demand_source=[0],
        demand_target=[1],
        demand_mbit=[3],
    )
    routing = checked_route(problem, [2.0], [0.1], algorithm=algorithm, **OPTIONS)
    seconds = 3 / (2 * math.log2(1 + 0.1 * 1e-10 / (2 * 10**-14.4)))
    assert routing.objective == pytest.approx(0.4 * seconds + 0.6 * 0.1 * seconds / 0.05)
    assert routing.routes == [[fastjrra.Route(("a", "b"), 1.0)]]
    assert routing.status == "converged"


@either_algorithm
@pytest.mark.parametrize("withheld", [0, 1], ids=["bandwidth", "power"])
def test_a_link_needs_both_bandwidth_and_power(algorithm, withheld):
    problem, *resources = parallel_routes(0, routes=2, demands=2)
    resources[withheld][4] = 0
    routing = checked_route(problem, *resources, algorithm=algorithm, **OPTIONS)
    assert routing.routes[1] == [fastjrra.Route(("4", "7", "5"), 1.0)]
    resources[withheld][7] = 0
    with pytest.raises(fastjrra.InputError, match=r"demand 1 \('4' to '5'\) cannot reach"):
        fastjrra.route(problem, *resources, algorithm=algorithm, **OPTIONS)
    resources[withheld][:] = 0
    with pytest.raises(fastjrra.InputError, match=r"demand 0 .* cannot reach"):
        fastjrra.route(problem, *resources, algorithm=algorithm, **OPTIONS)


@either_algorithm
def test_zero_demands_get_no_routes(algorithm):
    problem = random_problem(0, demand_mbit=[0, 2, 0, 1])
    routing = checked_route(problem, *even_resources(problem), algorithm=algorithm, **OPTIONS)
    assert [bool(routes) for routes in routing.routes] == [False, True, False, True]
    silent = dataclasses.replace(problem, demand_mbit=np.zeros(4))
    routing = fastjrra.route(silent, *even_resources(silent), algorithm=algorithm)
    assert (routing.routes, routing.objective, routing.status) == ([[]] * 4, 0, "converged")


@either_algorithm
@pytest.mark.parametrize(
    ("limit", "status"), [({"max_iterations": 1}, "iteration-limit"), ({}, "time-limit")]
)
def test_a_limit_gives_feasible_routes_and_a_true_gap(algorithm, limit, status):
    case, options = parallel_routes(1), {**OPTIONS, "alpha": 0.9, "mu": 200}
    optimum = checked_route(*case, algorithm="ipm", **options).objective
    limits = {algorithm: limit} if limit else {"time_limit": 1e-9}
    routing = checked_route(*case, algorithm=algorithm, **options, **limits)
    assert routing.status == status
    assert routing.objective - routing.gap <= optimum < routing.objective


@either_algorithm
def test_threads_do_not_change_the_result(algorithm, monkeypatch):
    problem = random_problem(2, nodes=30, demands=27)
    options = {"algorithm": algorithm, **OPTIONS}
    whole = fastjrra.route(problem, *even_resources(problem), threads=1, **options)
    monkeypatch.setattr(subproblem, "_SEARCH_LINKS_PER_TASK", 1)
    monkeypatch.setattr(interior_point, "_ROWS_PER_TASK", 1)
    monkeypatch.setattr(interior_point, "_PASSED_ROWS_PER_TASK", 1)
    parts = fastjrra.route(problem, *even_resources(problem), threads=2, **options)
    assert (parts.objective, parts.gap, parts.routes) == (whole.objective, whole.gap, whole.routes)


@pytest.mark.slow
def test_each_algorithm_respects_the_bound_of_the_other_on_extreme_inputs():
    for seed in range(150):
        *case, options = extreme_case(seed)
        ipm = checked_route(*case, algorithm="ipm", **options)
        fw = checked_route(*case, algorithm="fw", fw={"max_iterations": 30}, **options)
        assert ipm.objective - ipm.gap <= fw.objective * (1 + 1e-13), seed
        assert fw.objective - fw.gap <= ipm.objective * (1 + 1e-13), seed


@either_algorithm
def test_the_edges_of_the_accepted_ranges_give_feasible_routes(algorithm):
    for seed in range(40):
        random = np.random.default_rng(seed)
        problem = random_problem(seed, demand_mbit=10 ** random.uniform(-15, 15, 4))
        problem = dataclasses.replace(problem, gain=10 ** random.uniform(-40, 4, len(problem.gain)))
        delay_scale, energy_scale = 10 ** random.uniform(-100, 100, 2)
        options = {"delay_scale": delay_scale, "energy_scale": energy_scale, "alpha": 0.5}
        mu = 10 ** random.uniform(-12, 12)
        routing = checked_route(
            problem, *even_resources(problem), algorithm=algorithm, mu=mu, **options
        )
        assert routing.status != "converged" or routing.gap <= 1e-6 * routing.objective


def test_two_paths_that_form_a_cycle_are_uncrossed():
    tail, head = np.array([[0, 0, 1, 1, 2, 2], [1, 2, 2, 3, 1, 3]])
    demand = Demands(np.array([0]), np.array([3]), np.ones(1))
    hops = np.array([0, 2, 5, 1, 4, 3])  # 0 1 2 3, and 0 2 1 3
    crossing = Flows(np.array([0, 2]), np.array([0, 3, 6]), hops, np.array([0.75, 0.25]))
    flows = loop_free_paths(build_graph(4, tail, head), demand, crossing, 1e-12)
    on_links = np.bincount(flows.link, np.repeat(flows.share, np.diff(flows.first_hop)))
    assert on_links.tolist() == [0.75, 0.25, 0.5, 0.25, 0, 0.75]


@pytest.mark.parametrize(
    "option",
    [
        {"mu": 1e13},
        {"fw": {"sweeps": -1}},
        {"fw": {"epsilon": 2}},
        {"ipm": {"gamma": 1}},
        {"ipm": {"backtrack": 1}},
        {"ipm": {"sigma_min": 0.4, "sigma_max": 0.3}},
    ],
)
def test_bad_parameters_are_refused(option):
    with pytest.raises(fastjrra.InputError, match=rf"{next(iter(option))}.* must be"):
        fastjrra.route(*parallel_routes(0), **option)
