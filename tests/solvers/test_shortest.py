"""Dijkstra and Yen against networkx."""

import dataclasses
import itertools

import networkx as nx
import numpy as np
import pytest

import fastjrra
from fastjrra.solvers import shortest as paths
from tests.helpers.cases import random_problem

UNIT = {"delay_scale": 1, "energy_scale": 1}


def as_graph(problem, weights):
    graph = nx.DiGraph()
    for tail, head, weight in zip(problem.link_source, problem.link_target, weights, strict=True):
        graph.add_edge(problem.nodes[tail], problem.nodes[head], weight=weight)
    return graph


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("wanted", [1, 3, 10])
def test_yen_finds_the_lengths_that_networkx_finds(seed, wanted):
    problem = random_problem(seed, nodes=5 + 3 * seed, demands=6, neighbours=1 + seed % 4)
    if seed % 3 == 0:  # ties, zeros, and a different length in each direction
        lengths = np.random.default_rng(seed).integers(0, 4, len(problem.gain))
        problem = dataclasses.replace(problem, distance_m=50.0 * lengths)
    graph = as_graph(problem, problem.distance_m)
    solution = fastjrra.solve(problem, method="ksp-pda", ksp={"paths": wanted}, **UNIT)
    for routes in solution.routes:
        ends = routes[0].nodes[0], routes[0].nodes[-1]
        expected = list(itertools.islice(nx.shortest_simple_paths(graph, *ends, "weight"), wanted))
        assert [nx.path_weight(graph, route.nodes, "weight") for route in routes] == pytest.approx(
            [nx.path_weight(graph, path, "weight") for path in expected]
        )
        assert len({route.nodes for route in routes}) == len(routes)
        assert all(nx.is_simple_path(graph, route.nodes) for route in routes)
        assert {route.share for route in routes} == {1 / len(routes)}


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("has_distances", [True, False])
def test_shortest_means_distance_or_else_hops_then_loss(seed, has_distances):
    problem = random_problem(seed, nodes=40, demands=10)
    weights = problem.distance_m
    if not has_distances:
        problem = dataclasses.replace(problem, distance_m=None)
        weights = 1e6 - 10 * np.log10(problem.gain)
    graph = as_graph(problem, weights)
    for (route,) in fastjrra.solve(problem, method="sp-sa", **UNIT).routes:
        assert list(route.nodes) == nx.dijkstra_path(graph, route.nodes[0], route.nodes[-1])


@pytest.mark.parametrize("method", ["sp-pda", "ksp-pda"])
def test_routes_do_not_depend_on_how_demands_are_shared_out(method, monkeypatch):
    problem = random_problem(0, nodes=30, demands=11)
    whole = fastjrra.solve(problem, method=method, **UNIT)
    monkeypatch.setattr(paths, "_LINKS_PER_TASK", 3 * len(problem.gain))
    assert fastjrra.solve(problem, method=method, **UNIT).routes == whole.routes


@pytest.mark.parametrize("method", fastjrra.METHODS)
@pytest.mark.parametrize("scales", [{}, UNIT])
def test_an_unreachable_target_is_named(method, scales):
    problem = fastjrra.Problem(
        nodes="abc",
        link_source=[0, 1],
        link_target=[1, 2],
        distance_m=[50, 60],
        demand_source=[2, 0, 2],
        demand_target=[1, 2, 0],
        demand_mbit=[0, 1, 1],
    )
    with pytest.raises(fastjrra.InputError, match=r"demand 2 \('c' to 'a'\).*reached"):
        fastjrra.solve(problem, method=method, **scales)
