"""MF-FW against IPOPT."""

import numpy as np
import pytest

from fastjrra_kernels.routing.frank_wolfe import slope_and_curvature, step_size
from fastjrra_kernels.routing.objective import Costs, Totals
from tests.helpers import shared
from tests.helpers.ipopt_routing import routing_peer
from tests.helpers.routing_cases import (
    checked_route,
    even_resources,
    parallel_routes,
    split_demands,
)

ORACLE_ERROR = 1e-8


def assert_within_gap(routing, optimum):
    assert routing.objective - routing.gap <= optimum * (1 + ORACLE_ERROR)
    assert optimum <= routing.objective * (1 + ORACLE_ERROR)


@shared.needs_shared
@pytest.mark.parametrize("name", ["ScenA_N60_K20", "ScenB_N80_K20"])
def test_published_networks_are_solved_within_the_gap(name):
    problem, options = shared.published(name), {"alpha": 0.4, "mu": 5, **shared.scales(name)}
    routing = checked_route(problem, *even_resources(problem), **options)
    assert routing.status == "converged"
    assert_within_gap(routing, routing_peer(problem, *even_resources(problem), **options)())


@pytest.mark.parametrize("mu", [200, 500, 5000])
@pytest.mark.parametrize("seed", range(3))
def test_parallel_routes_and_large_mu(seed, mu):
    case = parallel_routes(seed)
    options = {"alpha": 0.9, "mu": mu, "delay_scale": 1, "energy_scale": 0.05}
    optimum = routing_peer(*case, **options)()
    routing = checked_route(*case, **options)
    assert split_demands(routing) > 0
    assert_within_gap(routing, optimum)
    assert (routing.status == "converged") == (routing.gap <= 1e-6 * routing.objective)
    assert routing.status == "converged" or mu > 500
    for as_printed in {"max_iterations": 2}, {"max_iterations": 300}, {"epsilon": 0.1}:
        assert_within_gap(checked_route(*case, fw={"sweeps": 0, **as_printed}, **options), optimum)


def test_slope_and_curvature_match_finite_differences():
    now, aim = (Totals(*totals) for totals in np.random.default_rng(0).random((2, 2, 6)))
    costs = Costs(np.empty(0), np.empty(0), 0.4, 7.0)

    def objective(step):
        delay, energy = (1 - step) * np.array(now) + step * np.array(aim)
        return 0.4 * np.log(np.exp(7 * delay).sum()) / 7 + 0.4 * 0.01 * delay.sum() + energy.sum()

    before, at, after = (objective(0.3 + shift) for shift in (-1e-4, 0, 1e-4))
    expected = (after - before) / 2e-4, (after - 2 * at + before) / 1e-8
    assert slope_and_curvature(costs, 0.01, now, aim, 0.3, np.empty(6)) == pytest.approx(
        expected, rel=1e-5
    )


@pytest.mark.parametrize(("aim", "expected"), [([1.0, 0.0], 1.0), ([0.0, 2.0], 0.5)])
def test_without_curvature_the_step_is_whole_unless_it_overshoots(aim, expected):
    costs, no_energy = Costs(np.empty(0), np.empty(0), 1.0, 1e4), np.zeros(2)
    now = Totals(np.array([2.0, 0.0]), no_energy)
    assert step_size(costs, 0.0, now, Totals(np.array(aim), no_energy)) == expected
