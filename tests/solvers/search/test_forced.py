"""Demands with only one possible route are found, and cost the search no work."""

import itertools

import networkx as nx
import numpy as np
import pytest

import fastjrra
from fastjrra.solvers.search.annealer import Annealer
from fastjrra.solvers.shortest import shortest_flows
from fastjrra_kernels.search.forced import forced_demands
from tests.helpers.cases import assert_valid

from .test_search import UNIT, enumerated_optimum
from .test_tasks import new_run


def problem_on(graph, pairs):
    random = np.random.default_rng(0)
    (tail, head), (source, target) = np.array(graph.edges).T, np.array(pairs).T
    return fastjrra.Problem(
        nodes=list(range(len(graph))),
        link_source=tail,
        link_target=head,
        distance_m=random.uniform(50, 200, len(tail)),
        demand_source=source,
        demand_target=target,
        demand_mbit=random.uniform(0.5, 2, len(source)),
    )


@pytest.mark.parametrize("seed", range(10))
def test_agrees_with_counting_the_paths(seed):
    graph = nx.gnm_random_graph(12, 20, seed, directed=True)
    pairs = [pair for pair in itertools.permutations(graph, 2) if nx.has_path(graph, *pair)]
    run = new_run(problem_on(graph, pairs))
    alone = np.array([len(list(nx.all_simple_paths(graph, *pair))) == 1 for pair in pairs])
    assert 0 < alone.sum() < len(pairs)
    forced = forced_demands(run.indexed.graph, shortest_flows(run))
    assert forced.tolist() == alone[run.indexed.input_demand].tolist()


def test_a_star_is_not_searched(monkeypatch):
    monkeypatch.delattr(Annealer, "_load")
    problem = problem_on(nx.star_graph(9).to_directed(), [(leaf, 1) for leaf in range(2, 10)])
    solution = fastjrra.solve(problem, **UNIT)
    assert solution.status == "completed"
    assert solution.cost == pytest.approx(enumerated_optimum(problem, **UNIT), rel=1e-6)


def test_the_other_demands_are_routed_around_the_forced_ones():
    graph = nx.lollipop_graph(4, 3).to_directed()
    problem = problem_on(graph, [(6, 3), (4, 6), (0, 5), (6, 1), (2, 0)])
    solution = fastjrra.solve(problem, **UNIT)
    assert_valid(solution)
    assert solution.cost == pytest.approx(enumerated_optimum(problem, **UNIT), rel=1e-6)
