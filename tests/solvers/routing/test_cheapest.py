"""The searches of the routing block against scipy, as the weights wander."""

import numpy as np
import pytest
from scipy.sparse import csgraph, csr_array

import fastjrra
from fastjrra.solvers.routing.subproblem import Subproblem
from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Resources


@pytest.mark.parametrize("nodes", [40, 220], ids=["plain", "with landmarks"])
def test_remembered_paths_are_still_the_cheapest(nodes):
    problem, random = fastjrra.generate(nodes=nodes, demands=60, seed=1), np.random.default_rng(0)
    mhz, watts = 10 ** random.uniform(-3, -1, (2, len(problem.gain)))
    run = Run(problem, fastjrra.Settings(alpha=0.5))
    subproblem = Subproblem(run, Resources(mhz, watts), mu=5)
    graph, costs, demands = subproblem.graph, subproblem.costs, subproblem.demands
    first, second = 10 ** random.uniform(-3, -1, (2, 60))
    outliers = np.where(np.arange(60) < 5, 1.0, first)
    delays = []
    for beta in first, second, (first + second) / 2, 1.01 * second, outliers, 0 * first, first:
        delay, energy = subproblem.totals(subproblem.cheapest(beta))
        for demand, urgency in enumerate(0.5 * beta):
            lengths = csr_array((urgency * costs.delay + costs.energy, (graph.tail, graph.head)))
            least = csgraph.dijkstra(lengths, indices=demands.source[demand])
            assert urgency * delay[demand] + energy[demand] == pytest.approx(
                demands.mbit[demand] * least[demands.target[demand]], rel=1e-12
            )
        delays.append(delay)
    assert 5 < np.count_nonzero(delays[0] == delays[1]) < 55


@pytest.mark.parametrize("algorithm", ["fw", "ipm"])
def test_landmarks_behind_nearly_dead_links_hide_no_path(algorithm):
    problem = fastjrra.generate(nodes=300, demands=80, degree=8)
    tail, head = problem.link_source, problem.link_target
    relays = np.setdiff1d(np.arange(300), [problem.demand_source, problem.demand_target])[::8]
    is_strong = ~np.isin(tail, relays) & ~np.isin(head, relays)
    mhz = np.full(len(tail), problem.bandwidth_mhz / len(tail))
    watts = problem.max_power_w[tail] / np.bincount(tail)[tail]
    options = {"algorithm": algorithm, "delay_scale": 100, "energy_scale": 10}
    weak, dead = (
        fastjrra.route(problem, mhz, np.where(is_strong, 1, share) * watts, **options)
        for share in (1e-20, 0)
    )
    assert weak.status == dead.status == "converged"
    assert weak.objective == pytest.approx(dead.objective, rel=1e-9)
