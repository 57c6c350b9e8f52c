"""What makes routing fast for many demands: landmarks, and the presolve of LR-PDIPM."""

import numpy as np
import pytest
from scipy.sparse import csgraph, csr_matrix

import fastjrra
from fastjrra.solvers.routing import presolve
from fastjrra.solvers.routing.subproblem import Subproblem
from fastjrra.solvers.run import Run
from fastjrra.solvers.user_plan import checked_resources
from tests.helpers.cases import random_problem


def subproblem_of(problem, mu, alpha=0.4):
    start = fastjrra.solve(problem, method="ksp-pda", alpha=alpha)
    resources = checked_resources(problem, start.bandwidth_mhz, start.power_w)
    return Subproblem(Run(problem, start.settings), resources, mu), start


@pytest.mark.parametrize("spread", [0, 3, 40])
def test_guided_searches_find_what_scipy_does(spread):
    subproblem, _ = subproblem_of(fastjrra.generate(nodes=300, demands=80, degree=8), 5)
    graph, costs, demands = subproblem.graph, subproblem.costs, subproblem.demands
    beta = np.exp(-spread * np.random.default_rng(0).random(80)) / 80
    delay, energy = subproblem.totals(subproblem.cheapest(beta))
    assert len(subproblem._bounds._last.at_low)
    for k, urgency in enumerate(costs.alpha * beta):
        lengths = csr_matrix(
            (urgency * costs.delay + costs.energy, (graph.tail, graph.head)), (300, 300)
        )
        least = csgraph.dijkstra(lengths, indices=demands.source[k])[demands.target[k]]
        assert urgency * delay[k] + energy[k] == pytest.approx(demands.mbit[k] * least, rel=1e-12)


@pytest.mark.parametrize(
    ("mu", "alpha"), [(1e-6, 0.4), (5, 0.4), (5, 1), (20, 0.05), (300, 0.9), (1e9, 0.4)]
)
def test_the_presolve_keeps_the_optimum(monkeypatch, mu, alpha):
    problem = random_problem(7, nodes=30, demands=70)
    subproblem, start = subproblem_of(problem, mu, alpha)
    order, groups, certain = presolve.presolve(subproblem, None)
    carried = sum(len(group.demands.mbit) for group in groups)
    assert mu > 100 or carried < 70

    def route():
        scales = {"delay_scale": start.delay_scale, "energy_scale": start.energy_scale}
        return fastjrra.route(
            problem,
            start.bandwidth_mhz,
            start.power_w,
            algorithm="ipm",
            mu=mu,
            alpha=alpha,
            **scales,
        )

    reduced = route()
    monkeypatch.setattr(presolve, "_FEWEST_DEMANDS", 1000)
    whole = route()
    assert reduced.status == whole.status == "converged"
    assert reduced.objective == pytest.approx(whole.objective, rel=2e-9)
    optimal = subproblem.totals(subproblem.from_whole(whole._flows))
    assert certain.delay == pytest.approx(optimal.delay[order[carried:]], rel=1e-3)


def test_the_candidate_links_hold_a_shortest_path_for_every_beta():
    subproblem, _ = subproblem_of(fastjrra.generate(nodes=150, demands=12, degree=12), 5)
    graph, costs, demands = subproblem.graph, subproblem.costs, subproblem.demands
    place, links = presolve._candidate_links(subproblem, np.arange(12), np.zeros(12), np.ones(12))

    def distance(k, beta, own):
        length = costs.alpha * beta * costs.delay[own] + costs.energy[own]
        matrix = csr_matrix((length, (graph.tail[own], graph.head[own])), (150, 150))
        return csgraph.dijkstra(matrix, indices=demands.source[k])[demands.target[k]]

    for k in range(12):
        own = np.unique(links[place == k])
        assert len(own) < len(graph.head) / 4
        for beta in np.geomspace(1e-3, 1, 20):
            assert distance(k, beta, own) == pytest.approx(distance(k, beta, ...), rel=1e-12)
