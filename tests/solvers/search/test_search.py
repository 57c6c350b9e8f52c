"""`bcd-search` against enumeration, the best known costs and the paper's methods."""

import dataclasses
import itertools

import networkx as nx
import numpy as np
import pytest

import fastjrra
from fastjrra.solvers.search import tasks
from tests.helpers import shared
from tests.helpers.cases import assert_valid, random_problem

UNIT = {"delay_scale": 1, "energy_scale": 1}


def enumerated_optimum(problem, **options):
    graph = nx.DiGraph(zip(problem.link_source.tolist(), problem.link_target.tolist(), strict=True))
    choices = [
        [
            [fastjrra.Route([problem.nodes[node] for node in path])]
            for path in nx.all_simple_paths(graph, source, target)
        ]
        for source, target in zip(problem.demand_source, problem.demand_target, strict=True)
    ]
    return min(
        fastjrra.allocate(problem, routes, **options).cost for routes in itertools.product(*choices)
    )


@pytest.mark.parametrize("seed", range(18))
def test_finds_the_enumerated_optimum(seed):
    cap, alpha = (0.2, 1e-3, 1e-5)[seed % 3], (0.4, 0.4, 0.4, 1, 0.05, 0.9)[seed % 6]
    problem = random_problem(seed, nodes=6, demands=3, neighbours=2, max_power_w=cap)
    solution = fastjrra.solve(problem, alpha=alpha, **UNIT)
    assert_valid(solution)
    optimum = enumerated_optimum(problem, alpha=alpha, **UNIT)
    assert solution.cost == pytest.approx(optimum, rel=1e-6)


RADIOS = [
    {"snr_gap_db": 8},
    {"max_bits_per_hz": 1.5},
    {"circuit_power_w": 0.05},
    {"snr_gap_db": 3, "max_bits_per_hz": 4, "circuit_power_w": 1e-3, "amplifier_efficiency": 0.3},
]


@pytest.mark.parametrize("radio", RADIOS)
@pytest.mark.parametrize("seed", range(3))
def test_finds_the_enumerated_optimum_for_real_radios(seed, radio):
    cap, alpha = (0.2, 1e-3, 1e-5)[seed], (0.1, 0.4, 0.95)[seed]
    problem = random_problem(seed + 20, nodes=6, demands=3, neighbours=2, max_power_w=cap)
    problem = dataclasses.replace(problem, **radio)
    optimum = enumerated_optimum(problem, alpha=alpha, **UNIT)
    assert fastjrra.solve(problem, alpha=alpha, **UNIT).cost == pytest.approx(optimum, rel=1e-6)


@shared.needs_shared
@pytest.mark.filterwarnings("ignore:.*too weak to be real radio links")
@pytest.mark.parametrize("seed", range(3))
def test_solves_networks_with_extreme_snrs(seed):
    def cost(name, radio, **scales):
        folder = shared.DATA / "faults" / name
        problem = fastjrra.load(folder / "links.csv", folder / "demands.csv", **radio)
        return fastjrra.solve(problem, alpha=0.95, seed=seed, **scales).cost

    assert cost("search-5-nodes", {"max_power_w": 1e-6, "bandwidth_mhz": 20}) <= 0.17796
    caps = shared.DATA / "faults/search-21-nodes/caps.csv"
    radio = {"power_caps": caps, "bandwidth_mhz": 0.016495}
    assert cost("search-21-nodes", radio, delay_scale=1.50829e11, energy_scale=4.65083e27) <= 1.4713


@shared.needs_shared
@pytest.mark.slow
def test_is_close_to_the_best_known_costs_and_below_the_papers_methods():
    excess = []
    for name, known in shared.BEST_KNOWN.items():
        problem, scales = shared.published(name), shared.scales(name)
        rivals = [fastjrra.solve(problem, method=m, **scales).cost for m in fastjrra.METHODS[1:]]
        for seed in range(3):
            solution = fastjrra.solve(problem, seed=seed, **scales)
            shared.referee(name, solution)
            assert known["lower_bound"] <= solution.cost <= min(rivals)
            excess.append(solution.cost / known["best_known"] - 1)
    assert np.mean(excess) <= 0.003
    assert max(excess) <= 0.01


@pytest.mark.parametrize(("alpha", "cap"), [(0.05, 0.2), (1, 0.2), (0.4, 1e-3), (1, 1e-3)])
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_never_loses_to_the_papers_methods(alpha, cap, seed):
    problem = fastjrra.generate(seed=seed, max_power_w=cap)
    solution, *rivals = (fastjrra.solve(problem, method=m, alpha=alpha) for m in fastjrra.METHODS)
    assert_valid(solution)
    assert solution.cost <= min(rival.cost for rival in rivals)


@pytest.mark.parametrize(("alpha", "cap"), [(0.4, 0.2), (1, 1e-3)])
@pytest.mark.slow
def test_a_search_in_levels_is_the_same_at_any_thread_count(alpha, cap):
    problem = fastjrra.generate(nodes=400, demands=200, degree=8, seed=1, max_power_w=cap)
    options = {"alpha": alpha, "effort": 0.15, **UNIT}
    one, two = (fastjrra.solve(problem, threads=threads, **options) for threads in (1, 2))
    assert_valid(one)
    assert (one.cost, one.routes) == (two.cost, two.routes)
    assert one.cost <= 0.75 * fastjrra.solve(problem, method="sp-pda", **options).cost


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_more_effort_only_adds_to_the_history(seed):
    problem = random_problem(seed, nodes=50, demands=16)
    runs = [fastjrra.solve(problem, effort=e, seed=seed, **UNIT) for e in (0.01, 0.2, 0.7, 1, 3)]
    for less, more in itertools.pairwise(runs):
        costs = [entry.cost for entry in more.history]
        assert costs[: len(less.history)] == [entry.cost for entry in less.history]
        assert more.cost <= less.cost
    assert len(runs[-1].history) > len(runs[-2].history)


def test_the_seed_alone_decides_the_result(monkeypatch):
    """Two seeds may end in the same plan, so the plans on the way are compared too."""
    problem = fastjrra.generate(nodes=200, demands=50, degree=10)
    allocate, visited = tasks.allocate_roughly, []

    def spy(run, flows):
        visited.append(flows.link.tolist())
        return allocate(run, flows)

    def search(seed, threads):
        visited.clear()
        solution = fastjrra.solve(problem, seed=seed, threads=threads, effort=0.05)
        return sorted(visited), solution.cost, solution.routes

    monkeypatch.setattr(tasks, "allocate_roughly", spy)
    first = search(seed=7, threads=1)
    assert search(seed=8, threads=1)[0] != first[0]
    assert search(seed=7, threads=2) == first


@pytest.mark.parametrize("demands", [10, 400])
def test_a_time_limit_returns_the_best_so_far(demands):
    problem = random_problem(0, nodes=80, demands=demands)
    solution = fastjrra.solve(problem, effort=1e6, time_limit=0.2, **UNIT)
    assert solution.status == "time-limit"
    assert_valid(solution)
    assert solution.cost == min(entry.cost for entry in solution.history)


def test_an_interrupt_carries_the_best_so_far():
    def progress(stage, fraction):
        if stage == "search" and fraction > 0.5:
            raise KeyboardInterrupt

    problem = random_problem(0, nodes=40, demands=10)
    with pytest.raises(fastjrra.Interrupted) as caught:
        fastjrra.solve(problem, progress=progress, threads=1, **UNIT)
    solution = caught.value.solution
    assert solution.status == "interrupted"
    assert_valid(solution)
    assert solution.cost < fastjrra.solve(problem, method="sp-pda", **UNIT).cost
