"""The public functions, the solution, and the methods with fixed routes."""

import dataclasses
import pickle
import re

import networkx as nx
import numpy as np
import pytest

import fastjrra
from fastjrra import InputError, Route
from tests.helpers import shared
from tests.helpers.cases import assert_valid, random_problem

UNIT = {"delay_scale": 1, "energy_scale": 1}
TRIANGLE = {
    "nodes": ["a", "b", "c", "alone"],
    "link_source": [1, 0, 0],
    "link_target": [2, 2, 1],
    "gain": [10**-14.4 * 3, 10**-14.4, 10**-14.4],
    "demand_source": [0, 1, 1],
    "demand_target": [2, 0, 2],
    "demand_mbit": [4, 0, 1],
    "max_power_w": 2,
}
ROUTES = [[Route(["a", "b", "c"], 0.25), Route(["a", "c"], 0.75)], [], [Route(["b", "c"])]]


@pytest.fixture
def triangle():
    """With 1 MHz and 1 W each, its links carry 2, 1 and 1 Mbit/s."""
    return fastjrra.Problem(**TRIANGLE)


def test_evaluate_gives_the_figures_worked_by_hand(triangle):
    solution = fastjrra.evaluate(triangle, ROUTES, [1, 1, 1], [1, 1, 1], alpha=0.5, **UNIT)
    assert solution.rate_mbit_s == pytest.approx([2, 1, 1])
    assert solution.snr == pytest.approx([3, 1, 1])
    assert solution.load_mbit == pytest.approx([2, 3, 1])
    assert solution.demand_delay_s == pytest.approx([4.5, 0, 0.5])
    assert solution.demand_path_delay_s == pytest.approx([3, 0, 0.5])
    assert (solution.delay_s, solution.energy_j, solution.cost) == pytest.approx((4.5, 5, 4.75))
    assert dataclasses.asdict(solution.metrics) == pytest.approx(
        {
            "path_delay_gap_s": 1.5,
            "normalized_objective": 4,
            "energy_efficiency_mbit_j": 1,
            "jain_index": 3.5**2 / (2 * 9.25),
            "active_links": 3,
            "multipath_demands": 1,
            "fifo_delay_s": 3,
            "lost_mbit": 0,
        }
    )
    assert solution.prices is None
    assert_valid(solution)


@pytest.mark.parametrize(
    ("mhz", "watts", "fault"),
    [
        ([50, 50, 1], [1, 1, 1], "take 101 MHz"),
        ([1, 1, 1], [1, 1.5, 1], "node 'a' sends 2.5 W"),
        ([1, 0, 1], [1, 1, 1], "from 'a' to 'c' carries traffic"),
        ([1, 1], [1, 1, 1], "must hold 3 values"),
        ([1, 1, 1], [1, np.nan, 1], r"power_w\[1\]"),
    ],
)
def test_evaluate_refuses_an_infeasible_plan(triangle, mhz, watts, fault):
    with pytest.raises(InputError, match=fault):
        fastjrra.evaluate(triangle, ROUTES, mhz, watts, **UNIT)


@pytest.mark.parametrize(
    ("first", "fault"),
    [
        ([], "sum to 0"),
        ([Route(["a", "c"], 0.5)], "sum to 0.5"),
        ([Route(["a", "c"], -1)], "a share must be"),
        ([Route(["a", "c"], "1")], "a share must be"),
        ([Route(["a", "c"], np.nan)], "a share must be"),
        ([Route(["a", "b"])], "does not join"),
        ([Route(["a", "c"], 0.5), Route([], 0.5)], "does not join"),
        ([Route(["a", "c", "b", "c"])], "has a loop"),
        ([Route(["a", "x", "c"])], "unknown node 'x'"),
        ([Route(["a", "b", "a", "c"])], "has a loop"),
        ([Route(["a", "alone", "c"])], "no link from 'a' to 'alone'"),
        (Route(["a", "c"]), "list of Route"),
        (["a", "c"], "expected Route"),
    ],
)
def test_bad_routes_are_refused_with_their_demand(triangle, first, fault):
    with pytest.raises(InputError, match=rf"demand 0 \('a' to 'c'\).*{fault}"):
        fastjrra.allocate(triangle, [first, *ROUTES[1:]], **UNIT)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"nodes": ["a", "b", "a"]}, "node 'a' is listed twice"),
        ({"link_target": [2, 2, 2]}, "from 'a' to 'c' is listed twice"),
        ({"link_target": [1, 2, 1]}, "link 0 has 'b' as source and as target"),
        ({"link_source": [1, 0, 4]}, "link_source[2] must be a node index below 4, not 4"),
        ({"link_source": ["b", "a", "a"]}, "link_source must hold numbers"),
        ({"gain": None}, "need gain or distance_m"),
        ({"gain": [1, 0, 1]}, "gain[1] must be"),
        ({"demand_mbit": [1, -2, 1]}, "demand_mbit[1] must be 0 or a number in"),
        ({"demand_source": [], "demand_target": []}, "no demands"),
        ({"bandwidth_mhz": np.inf}, "bandwidth_mhz must be"),
        ({"max_power_w": [1, 1]}, "max_power_w must hold 4 values"),
        ({"positions": [[0, 0]]}, "positions must be 4 rows"),
    ],
)
def test_bad_arrays_are_refused(change, fault):
    with pytest.raises(InputError, match=re.escape(fault)):
        fastjrra.Problem(**{**TRIANGLE, **change})


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"alpha": 0}, "alpha must be a number in (0, 1], not 0"),
        ({"alpha": float("nan")}, "not nan"),
        ({"alfa": 0.5}, "unknown option 'alfa' (did you mean 'alpha'?)"),
        ({"method": "bcd_fw"}, "did you mean 'bcd-fw'"),
        ({"delay_scale": -1}, "delay_scale must be"),
        ({"seed": 1.5}, "seed must be a whole number"),
        ({"threads": 0}, "threads must be"),
        ({"time_limit": 0}, "time_limit must be"),
        ({"bcd": {"mue": 3}}, "did you mean 'mu'"),
        ({"ksp": 3}, "ksp must be"),
    ],
)
def test_bad_options_are_refused(triangle, options, fault):
    with pytest.raises(InputError, match=re.escape(fault)):
        fastjrra.solve(triangle, **options)


def test_routes_may_be_any_iterables_and_names_any_values():
    problem = fastjrra.Problem(**{**TRIANGLE, "nodes": range(4)})
    routes = [iter([(range(3), 1)]), None, ([np.array([1, 2]), np.float32(1)],)]
    expected = [[Route(("0", "1", "2"))], [], [Route(("1", "2"))]]
    assert fastjrra.allocate(problem, routes, **UNIT).routes == expected


def test_a_problem_cannot_be_changed_behind_its_back():
    gain = np.array(TRIANGLE["gain"])
    problem = fastjrra.Problem(**{**TRIANGLE, "gain": gain})
    gain[0] = 1
    assert problem.gain[0] == TRIANGLE["gain"][0]
    with pytest.raises(ValueError, match="read-only"):
        problem.gain[0] = 1


def test_default_scales_come_from_ksp_pda_whatever_the_options():
    problem = random_problem(1)
    reference = fastjrra.solve(problem, method="ksp-pda", alpha=0.5, **UNIT)
    solution = fastjrra.solve(
        problem, method="sp-pda", alpha=0.9, allocator="gradient", ksp={"paths": 2}, time_limit=1e-9
    )
    assert (solution.delay_scale, solution.energy_scale) == (reference.delay_s, reference.energy_j)
    half = fastjrra.solve(problem, method="sp-sa", delay_scale=3)
    assert (half.delay_scale, half.energy_scale) == (3, reference.energy_j)


def test_the_blocks_fit_together():
    problem = random_problem(2, nodes=25, demands=6)
    solution = fastjrra.solve(problem, method="ksp-pda")
    assert fastjrra.allocate(problem, solution.routes).cost == solution.cost
    resources = solution.bandwidth_mhz, solution.power_w
    assert fastjrra.evaluate(problem, solution.routes, *resources).cost == solution.cost
    routes = fastjrra.route(problem, *resources).routes
    assert_valid(fastjrra.evaluate(problem, routes, *resources))
    assert fastjrra.allocate(problem, routes).cost < solution.cost


@pytest.mark.parametrize("method", ["bcd-search", "gg"])
def test_a_problem_without_traffic_needs_no_resources(method):
    problem = fastjrra.Problem(**{**TRIANGLE, "demand_mbit": [0, 0, 0]})
    solution = fastjrra.solve(problem, method=method, certify=True)
    assert (solution.cost, solution.gap, solution.to_dict()["links"]) == (0, 0, [])
    assert_valid(solution)


def test_a_solution_survives_pickling():
    solution = fastjrra.solve(random_problem(0), method="sp-pda")
    assert pickle.loads(pickle.dumps(solution)).to_dict() == solution.to_dict()


def test_to_networkx_holds_the_plan():
    solution = fastjrra.solve(random_problem(0), method="sp-pda")
    graph = solution.to_networkx()
    assert graph.graph["cost"] == solution.cost
    assert graph.size("bandwidth_mhz") == pytest.approx(100)
    for link in solution.to_dict()["links"]:
        assert graph.edges[link["source"], link["target"]]["power_w"] == link["power_w"]
    assert all(nx.is_path(graph, routes[0].nodes) for routes in solution.routes)


@shared.needs_shared
@pytest.mark.parametrize("name", shared.BEST_KNOWN)
def test_sp_sa_reproduces_the_published_rows(name):
    solution = fastjrra.solve(shared.published(name), method="sp-sa", **shared.scales(name))
    row = shared.published_row(name, "Static-Allocation")
    assert solution.delay_s == pytest.approx(float(row["T_sum"]), rel=5e-6)
    assert solution.energy_j == pytest.approx(float(row["E_total"]), rel=5e-6)
    assert solution.metrics.jain_index == pytest.approx(float(row["JFI"]), rel=5e-6)
    assert solution.metrics.active_links == int(row["Active_Links"])
    efficiency = solution.metrics.energy_efficiency_mbit_j
    assert efficiency == pytest.approx(float(row["EE(Mbits/J)"]), rel=5e-6)


@shared.needs_shared
@pytest.mark.parametrize("name", shared.PUBLISHED)
@pytest.mark.parametrize("method", ["bcd-search", "sp-pda", "ksp-pda", "sp-sa"])
def test_the_referee_accepts(name, method):
    solution = fastjrra.solve(shared.published(name), method=method)
    assert shared.referee(name, solution)["cost"] == pytest.approx(solution.cost)


@pytest.mark.parametrize("method", fastjrra.METHODS)
def test_every_history_has_rising_times_within_the_run(method):
    problem = fastjrra.generate(nodes=10, demands=3, degree=4)
    solution = fastjrra.solve(problem, method=method, effort=0.05)
    times = [0, *(entry.seconds for entry in solution.history), solution.seconds]
    assert times == sorted(set(times))
    first = solution.history[0]
    assert first == fastjrra.Round(0, first.cost, first.delay_s, first.energy_j)
