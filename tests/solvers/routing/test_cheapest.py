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
