"""Real radios: an SNR gap, a highest efficiency, a circuit power and a lossy amplifier."""

import dataclasses
import json
import math

import numpy as np
import pytest
from click.testing import CliRunner

import fastjrra
from fastjrra.cli import main
from tests.helpers import ipopt, shared
from tests.helpers.cases import RADIOS, REAL_RADIO, assert_valid, random_problem

each_radio = pytest.mark.parametrize("radio", RADIOS, ids="+".join)
EXAMPLE = [str(shared.ROOT / "examples" / name) for name in ("links.csv", "demands.csv")]


def assert_matches_ipopt(problem, alpha):
    solution = fastjrra.solve(problem, method="sp-pda", alpha=alpha)
    scales = {"delay_scale": solution.delay_scale, "energy_scale": solution.energy_scale}
    optimum = ipopt.allocation_peer(problem, solution.routes, alpha=alpha, **scales)()
    assert solution.status == "converged"
    assert solution.cost == pytest.approx(optimum, rel=1e-6)
    assert_valid(solution)


@each_radio
@pytest.mark.parametrize(("alpha", "cap_w"), [(0.4, 0.2), (1, 0.2), (0.02, 0.2), (0.9, 1e-3)])
def test_the_allocation_matches_ipopt(radio, alpha, cap_w):
    assert_matches_ipopt(random_problem(5, nodes=20, demands=7, max_power_w=cap_w, **radio), alpha)


@shared.needs_shared
@each_radio
@pytest.mark.parametrize("name", ["ScenA_N60_K50", "ScenB_N160_K20"])
def test_the_allocation_matches_ipopt_on_published_networks(radio, name):
    assert_matches_ipopt(shared.published(name, **radio), 0.4)


def test_the_allocation_converges_on_any_radio():
    random = np.random.default_rng(0)
    for seed in range(150):
        radio = {
            "snr_gap_db": random.uniform(0, 20),
            "max_bits_per_hz": 10 ** random.uniform(-3, 1.3),
            "circuit_power_w": 10 ** random.uniform(-6, 3) * (seed % 3 > 0),
            "amplifier_efficiency": 10 ** random.uniform(-2, 0),
        }
        problem = random_problem(seed, max_power_w=10 ** random.uniform(-7, 1), **radio)
        solution = fastjrra.solve(problem, method="ksp-pda", alpha=[1e-3, 0.4, 0.99, 1][seed % 4])
        assert solution.status == "converged", (seed, radio)
        assert_valid(solution)


def test_many_demands_are_allocated_by_the_same_model():
    assert_matches_ipopt(random_problem(1, nodes=20, demands=160, **REAL_RADIO), 0.4)


def test_one_link_at_its_highest_efficiency_has_a_closed_form():
    problem = fastjrra.Problem(
        nodes="ab", link_source=[0], link_target=[1], gain=[1e-8], bandwidth_mhz=10,
        demand_source=[0], demand_target=[1], demand_mbit=[30], **REAL_RADIO,
    )  # fmt: skip
    solution = fastjrra.solve(problem, delay_scale=1, energy_scale=1)
    watts = 10 ** (-17.1 + 3) / 1e-8 * 10 * (2**6 - 1)
    assert solution.rate_mbit_s[0] == pytest.approx(60)
    assert solution.snr[0] == pytest.approx(63 * 10**0.3)
    assert solution.delay_s == pytest.approx(0.5)
    assert solution.energy_j == pytest.approx(0.5 * (watts / 0.35 + 0.1))


@each_radio
@pytest.mark.parametrize("method", fastjrra.METHODS)
def test_every_method_is_scored_under_the_radio(radio, method):
    problem = random_problem(2, nodes=14, demands=5, **radio)
    for allocator in ("newton", "gradient"):
        solution = fastjrra.solve(problem, method=method, allocator=allocator, effort=0.1)
        assert_valid(solution)
        assert fastjrra.check(problem, solution).faults == ()


@shared.needs_shared
@each_radio
def test_the_referee_accepts_every_method(radio):
    problem = shared.published("ScenA_N60_K20", **radio)
    for method in fastjrra.METHODS:
        shared.referee("ScenA_N60_K20", fastjrra.solve(problem, method=method, effort=0.1))


@pytest.mark.parametrize("algorithm", ["fw", "ipm"])
@pytest.mark.parametrize(
    ("radio", "path"), [({}, "abc"), ({"circuit_power_w": 1}, "ac"), ({"max_bits_per_hz": 1}, "ac")]
)
def test_routing_sees_the_radio(algorithm, radio, path):
    """The relay saves radiated energy, but takes a second hop."""
    problem = fastjrra.Problem(
        nodes="abc", link_source=[0, 1, 0], link_target=[1, 2, 2], distance_m=[50, 50, 100],
        demand_source=[0], demand_target=[2], demand_mbit=[1], **radio,
    )  # fmt: skip
    routing = fastjrra.route(
        problem, [10, 10, 10], [1e-3, 1e-3, 1.4e-2], algorithm=algorithm,
        alpha=0.4, delay_scale=1, energy_scale=0.05 if radio else 1e-3,
    )  # fmt: skip
    assert "".join(max(routing.routes[0], key=lambda route: route.share).nodes) == path


@each_radio
def test_the_setting_holds_only_the_options_that_are_used(radio):
    plain = random_problem(0)
    content = fastjrra.solve(dataclasses.replace(plain, **radio), method="sp-pda").to_dict()
    assert content["setting"].items() >= radio.items()
    assert not fastjrra.check(plain, content) or "max_bits_per_hz" in radio
    neutral = fastjrra.solve(dataclasses.replace(plain, snr_gap_db=0), method="sp-pda").to_dict()
    assert not neutral["setting"].keys() & {*REAL_RADIO, "max_delay_s"}


def test_check_finds_a_rate_above_the_highest_efficiency():
    problem = random_problem(0)
    content = fastjrra.solve(problem, method="sp-pda").to_dict()
    report = fastjrra.check(dataclasses.replace(problem, max_bits_per_hz=1), content)
    assert any("delay_s is reported" in fault for fault in report.faults)


def test_the_options_travel_through_flags_files_and_graphs(tmp_path):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in REAL_RADIO.items()]
    plan = str(tmp_path / "plan.json")
    solved = CliRunner().invoke(main, ["solve", *EXAMPLE, *flags, "--json", "--output", plan])
    problem = fastjrra.load(*EXAMPLE, **REAL_RADIO)
    solution = fastjrra.solve(problem)
    assert json.loads(solved.stdout)["cost"] == solution.cost
    assert CliRunner().invoke(main, ["check", *EXAMPLE, plan]).exit_code == 0
    assert CliRunner().invoke(main, ["check", *EXAMPLE, plan, "--snr-gap-db=0"]).exit_code == 1
    graph = solution.to_networkx()
    for other in fastjrra.from_networkx(graph), fastjrra.generate(**REAL_RADIO):
        assert {name: getattr(other, name) for name in REAL_RADIO} == REAL_RADIO
    assert fastjrra.from_networkx(graph, snr_gap_db=0).snr_gap_db == 0


@pytest.mark.parametrize(
    "wrong",
    [
        {"snr_gap_db": -1},
        {"snr_gap_db": math.nan},
        {"max_bits_per_hz": 0},
        {"max_bits_per_hz": "8"},
        {"circuit_power_w": -0.1},
        {"amplifier_efficiency": 0},
        {"amplifier_efficiency": 35},
    ],
    ids=str,
)
def test_values_out_of_range_are_refused(wrong):
    for make in (random_problem, lambda _, **wrong: fastjrra.load(*EXAMPLE, **wrong)):
        with pytest.raises(fastjrra.InputError, match=f"{next(iter(wrong))} must be a number in"):
            make(0, **wrong)
