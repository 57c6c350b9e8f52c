"""The oracle itself, against values that were found without it."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import fastjrra
from tests.helpers import ipopt, shared

OBJECTIVE = {"alpha": 0.4, "delay_scale": 0.5, "energy_scale": 0.01}


def one_link(max_power_w):
    return fastjrra.Problem(
        nodes="cab",
        link_source=[1],
        link_target=[2],
        distance_m=[150],
        demand_source=[1, 2],
        demand_target=[2, 1],
        demand_mbit=[40, 0],
        max_power_w=[1, max_power_w, 1],
    )


@pytest.mark.parametrize("cap_w", [1e-3, 5.0])
def test_one_link_matches_a_search_over_its_power(cap_w):
    problem = one_link(cap_w)

    def cost(log_watts):
        watts = np.exp(log_watts)
        seconds = 40 / (100 * np.log2(1 + watts * problem.gain[0] / (10**-14.4 * 100)))
        return 0.4 * seconds / 0.5 + 0.6 * watts * seconds / 0.01

    least = minimize_scalar(cost, bounds=(-20, np.log(cap_w)), options={"xatol": 1e-10}).fun
    routes = ipopt.shortest_routes(problem)
    assert ipopt.allocation_peer(problem, routes, **OBJECTIVE)() == pytest.approx(least, rel=1e-6)
    assert ipopt.joint_peer(problem, **OBJECTIVE)() == pytest.approx(least, rel=1e-4)


def test_a_solve_that_did_not_finish_raises():
    with pytest.raises(ipopt.TimeLimit):
        ipopt.joint_peer(one_link(1), time_limit=1e-9, **OBJECTIVE)()
    x = ipopt.casadi.SX.sym("x")
    with pytest.raises(RuntimeError, match="IPOPT failed: Infeasible"):
        ipopt.Peer({"x": x, "f": x, "g": x**2 + 1}, {}, x0=1, ubg=0)()


@shared.needs_shared
def test_allocations_match_the_reference_values():
    for row in shared.rows("optimal_allocations.csv"):
        budgets = {key: float(row[key]) for key in ("stress", "bandwidth_mhz", "max_power_w")}
        problem = shared.published(row["instance"], **budgets)
        objective = {key: float(row[key]) for key in OBJECTIVE}
        solve = ipopt.allocation_peer(problem, ipopt.shortest_routes(problem), **objective)
        assert solve() == pytest.approx(float(row["cost"]), rel=2e-7)
