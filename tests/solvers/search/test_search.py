"""`bcd-search` against enumeration, the best known costs and the paper's methods."""

import itertools

import networkx as nx
import numpy as np
import pytest

import fastjrra
from fastjrra.api import default_scales
from fastjrra.solvers.search import driver as search
from fastjrra_kernels.arrays import build_graph
from fastjrra_kernels.search.regions import cut_loops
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
    assert np.mean(excess) <= 0.01
    assert max(excess) <= 0.03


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
def test_cycles_come_close_to_chains_at_any_thread_count(alpha, cap, monkeypatch):
    problem = fastjrra.generate(nodes=250, demands=15, degree=8, seed=1, max_power_w=cap)
    options = dict(zip(UNIT, default_scales(problem), strict=True), alpha=alpha)
    monkeypatch.setattr(search, "_LIGHT_MOVE", 1e18)
    by_chains = fastjrra.solve(problem, **options)
    monkeypatch.setattr(search, "_LIGHT_MOVE", 1)
    one, two = (fastjrra.solve(problem, threads=threads, **options) for threads in (1, 2))
    assert_valid(one)
    assert (one.cost, one.routes) == (two.cost, two.routes)
    assert one.cost <= 1.03 * by_chains.cost
    assert one.cost <= 0.9 * fastjrra.solve(problem, method="sp-pda", **options).cost


def test_the_seed_alone_decides_the_result():
    problem = random_problem(5, nodes=70, demands=30)
    first, again, other = (
        fastjrra.solve(problem, seed=seed, threads=threads, effort=0.05, **UNIT)
        for seed, threads in ((7, 1), (7, 2), (8, 2))
    )
    assert (first.cost, first.routes) == (again.cost, again.routes)
    assert first.routes != other.routes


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


def test_loops_are_cut_out_of_walks():
    pairs = list(itertools.permutations(range(5), 2))
    graph = build_graph(5, *np.array(pairs).T.copy())
    walks = [[0, 1, 2, 1, 3], [2, 1, 0], [0, 1, 0, 2, 3, 1, 2, 4]]
    links = np.array([pairs.index(hop) for walk in walks for hop in itertools.pairwise(walk)])
    first_hop = np.array([0, 4, 6, 13])
    cut_loops(graph, first_hop, links)
    paths = [[pairs[link] for link in links[a:b]] for a, b in itertools.pairwise(first_hop)]
    assert paths == [[(0, 1), (1, 3)], [(2, 1), (1, 0)], [(0, 2), (2, 4)]]
