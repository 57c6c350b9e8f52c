"""`max_delay_s`: the plan of least energy within a deadline."""

import dataclasses
import itertools
import json
import math

import networkx
import pytest
from click.testing import CliRunner

import fastjrra
from fastjrra.cli import main
from tests.helpers import cases, ipopt, shared
from tests.helpers.cases import REAL_RADIO, assert_valid

EXAMPLE = [str(shared.ROOT / "examples" / name) for name in ("links.csv", "demands.csv")]
both_models = pytest.mark.parametrize("radio", [{}, REAL_RADIO], ids=["paper", "radio"])


def random_problem(seed, **options):
    return cases.random_problem(seed, **{"queueing": False, **options})


def fastest(problem, method="sp-pda"):
    return fastjrra.solve(problem, method=method, alpha=1).delay_s


@pytest.mark.parametrize("deadline", [0.4, 3, 1e4])
def test_one_link_has_a_closed_form(deadline):
    problem = fastjrra.Problem(
        nodes="ab", link_source=[0], link_target=[1], gain=[1e-9], bandwidth_mhz=10,
        demand_source=[0], demand_target=[1], demand_mbit=[30],
    )  # fmt: skip
    solution = fastjrra.solve(problem, max_delay_s=deadline)
    watts = 10 ** (-17.4 + 3) / 1e-9 * 10 * math.expm1(math.log(2) * 3 / deadline)
    assert solution.delay_s <= deadline
    assert solution.energy_j == pytest.approx(watts * deadline, rel=1e-6)


@both_models
@pytest.mark.parametrize("room", [1.001, 1.3, 5, 100])
def test_given_routes_get_the_least_energy_that_ipopt_finds(radio, room):
    problem = random_problem(4, nodes=16, demands=5, **radio)
    routes, deadline = ipopt.shortest_routes(problem), room * fastest(problem)
    solution = fastjrra.allocate(problem, routes, max_delay_s=deadline)
    scales = {"delay_scale": 1, "energy_scale": solution.energy_j}
    least = ipopt.allocation_peer(problem, routes, alpha=0, max_delay_s=deadline, **scales)()
    assert solution.delay_s <= deadline
    assert least == pytest.approx(1, rel=1e-5)
    assert_valid(solution)


@both_models
@pytest.mark.parametrize("method", fastjrra.METHODS)
def test_every_method_keeps_the_deadline_and_states_its_alpha(radio, method):
    problem = random_problem(2, nodes=14, demands=5, **radio)
    deadline = 1.2 * fastest(problem, method)
    solution = fastjrra.solve(problem, method=method, max_delay_s=deadline, effort=0.2)
    assert solution.delay_s <= deadline
    assert_valid(solution)
    assert fastjrra.check(problem, solution).faults == ()
    assert solution.history[-1].cost == solution.cost
    times = [entry.seconds for entry in solution.history]
    assert 0 < times[0] <= times[-1] <= solution.seconds
    if solution.prices is not None:
        again = fastjrra.allocate(problem, solution.routes, alpha=solution.alpha)
        assert again.delay_s == pytest.approx(solution.delay_s, rel=1e-6)


@both_models
@pytest.mark.parametrize("seed", range(3))
def test_the_energy_bound_and_the_plan_enclose_the_enumerated_optimum(radio, seed):
    problem = random_problem(seed, nodes=5, demands=2, neighbours=2, **radio)
    deadline = 1.5 * fastest(problem)
    graph = networkx.DiGraph(zip(problem.link_source, problem.link_target, strict=True))
    choices = [
        [
            [fastjrra.Route([f"n{node}" for node in path])]
            for path in networkx.all_simple_paths(graph, *ends)
        ]
        for ends in zip(problem.demand_source, problem.demand_target, strict=True)
    ]
    least = min(
        fastjrra.allocate(problem, routes, max_delay_s=deadline).energy_j
        for routes in itertools.product(*choices)
        if fastjrra.allocate(problem, routes, alpha=1).delay_s < deadline
    )
    solution = fastjrra.solve(problem, max_delay_s=deadline, certify=True, effort=0.3)
    assert 0.8 * least < solution.energy_lower_bound_j <= least
    assert solution.energy_j == pytest.approx(least, rel=1e-5)
    assert fastjrra.check(problem, solution).faults == ()


@shared.needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("name", shared.BEST_KNOWN)
def test_the_best_known_delay_is_reached_with_its_energy(name):
    best = shared.BEST_KNOWN[name]
    problem = dataclasses.replace(shared.published(name), queueing=False)
    solution = fastjrra.solve(problem, max_delay_s=best["delay_s"])
    assert solution.delay_s <= best["delay_s"]
    assert solution.energy_j <= 1.02 * best["energy_j"]
    shared.referee(name, solution)


@pytest.mark.parametrize(
    ("method", "seed", "alpha", "model"),
    [
        ("bcd-search", 1, 0.9, {"max_power_w": 1e-5}),
        ("bcd-search", 14, 0.1, {"max_bits_per_hz": 1}),
        ("bcd-search", 23, 0.9, {"max_bits_per_hz": 1}),
        ("bcd-fw", 1, 0.1, {"max_power_w": 1e-5}),
        ("bcd-fw", 5, 1, {"max_bits_per_hz": 1}),
        ("sp-sca", 2, 0.1, {"max_bits_per_hz": 1}),
    ],
)
def test_a_deadline_does_as_well_as_a_plain_plan_that_meets_it(method, seed, alpha, model):
    """On these problems, the method finds quite different plans at different α."""
    problem = random_problem(seed, nodes=14, demands=6, **model)
    options = {"method": method, "effort": 0.03}
    plain = fastjrra.solve(problem, alpha=alpha, **options)
    solution = fastjrra.solve(problem, max_delay_s=1.01 * plain.delay_s, **options)
    assert solution.delay_s <= 1.01 * plain.delay_s
    assert solution.energy_j <= 1.001 * plain.energy_j


@pytest.mark.parametrize("seed", range(3))
def test_the_delay_of_the_fastest_plan_is_never_refused(seed):
    problem = random_problem(seed, nodes=14, demands=8, max_bits_per_hz=0.5, queueing=True)
    deadline = fastjrra.solve(problem, alpha=1, effort=0.03).delay_s
    assert fastjrra.solve(problem, max_delay_s=deadline, effort=0.03).delay_s <= deadline


@shared.needs_shared
@pytest.mark.filterwarnings("ignore:.*the demand is zero")
@pytest.mark.parametrize(
    ("name", "model", "deadline", "most_j"),
    [
        ("deadline-energy", {"snr_gap_db": 9, "max_power_w": 1e-6}, 745, 1.522e-3),
        ("deadline-energy-plain", {}, 0.06165, 0.877e-3),
        (
            "deadline-refused",
            {"max_bits_per_hz": 0.5, "bandwidth_mhz": 0.1, "queueing": True},
            1300,
            math.inf,
        ),
    ],
)
def test_the_known_hard_deadlines(name, model, deadline, most_j):
    problem = fastjrra.load(*shared.fault(name), **{"queueing": False, **model})
    solution = fastjrra.solve(problem, max_delay_s=deadline)
    assert solution.delay_s <= deadline
    assert solution.energy_j <= 1.01 * most_j
    assert_valid(solution)


def test_the_search_meets_a_deadline_that_shortest_paths_miss():
    problem = fastjrra.load(*EXAMPLE, queueing=False)
    deadline = 1.02 * fastest(problem, "bcd-search")
    assert fastest(problem) > deadline
    assert fastjrra.solve(problem, max_delay_s=deadline).delay_s <= deadline


def test_a_start_a_time_limit_and_no_traffic_all_give_a_plan_in_time():
    problem = random_problem(1)
    deadline = 2 * fastest(problem)
    start = fastjrra.solve(problem, alpha=0.9)
    assert fastjrra.solve(problem, max_delay_s=deadline, start=start).delay_s <= deadline
    hurried = fastjrra.solve(problem, max_delay_s=deadline, time_limit=1e-9, certify=True)
    assert (hurried.status, hurried.delay_s <= deadline) == ("time-limit", True)
    idle = fastjrra.solve(random_problem(1, demand_mbit=[0] * 4), max_delay_s=1, certify=True)
    assert (idle.energy_j, idle.energy_lower_bound_j) == (0, 0)


def test_a_deadline_out_of_reach_exits_with_2_and_the_least_delay(tmp_path):
    plan = tmp_path / "plan.json"
    flags = ["--method", "sp-pda", "--max-delay-s", "1e-3", "--output", str(plan)]
    result = CliRunner().invoke(main, ["solve", *EXAMPLE, *flags])
    assert (result.exit_code, plan.exists()) == (2, False)
    assert f"is {fastest(fastjrra.load(*EXAMPLE, queueing=True)):.6g} s" in result.stderr
    assert "--no-queueing" in result.stderr


def test_the_file_states_the_deadline_and_check_holds_it(tmp_path):
    plan = tmp_path / "plan.json"
    flags = ["--max-delay-s", "0.5", "--certify", "--effort", "0.1", "--output", str(plan)]
    assert "energy bound" in CliRunner().invoke(main, ["solve", *EXAMPLE, *flags]).stdout
    content, problem = json.loads(plan.read_text()), fastjrra.load(*EXAMPLE)
    assert content["setting"]["max_delay_s"] == 0.5
    assert CliRunner().invoke(main, ["check", *EXAMPLE, str(plan)]).exit_code == 0
    late = fastjrra.check(problem, content | {"setting": content["setting"] | {"max_delay_s": 0.4}})
    assert not late.feasible
    assert "past the deadline" in late.faults[0]
    (fault,) = fastjrra.check(problem, content | {"energy_lower_bound_j": 1e3}).faults
    assert "energy_lower_bound_j" in fault


def test_options_that_conflict_are_refused():
    problem = random_problem(0)
    with pytest.raises(fastjrra.InputError, match="alpha or max_delay_s, not both"):
        fastjrra.solve(problem, alpha=0.4, max_delay_s=1)
    with pytest.raises(fastjrra.InputError, match="max_delay_s must be a number"):
        fastjrra.solve(problem, max_delay_s=0)
    with pytest.raises(fastjrra.InputError, match="no max_delay_s"):
        fastjrra.route(problem, problem.gain, problem.gain, max_delay_s=1)
