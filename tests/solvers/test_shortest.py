"""Dijkstra and Yen against networkx."""

import dataclasses
import itertools

import networkx
import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csgraph

import fastjrra
from fastjrra.solvers import shortest as paths
from fastjrra_kernels.arrays import build_graph, sorted_graph
from fastjrra_kernels.graph import sorting
from fastjrra_kernels.graph.bellman_ford import swept_shortest_paths
from fastjrra_kernels.graph.dijkstra import shortest_paths
from fastjrra_kernels.graph.landmarks import Landmarks
from fastjrra_kernels.graph.yen import k_shortest_paths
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


def lattice(side):
    """Equal links, so that most paths tie."""
    pairs = np.array(
        networkx.convert_node_labels_to_integers(
            networkx.grid_2d_graph(side, side).to_directed()
        ).edges
    )
    return side * side, pairs[:, 0], pairs[:, 1], np.full(len(pairs), 150.0)


def rounded_lattice(side):
    """Lengths in tenths, so that ties come out differently when summed from the other end."""
    nodes, tail, head, length = lattice(side)
    return nodes, tail, head, np.random.default_rng(0).integers(1, 5, len(length)) / 10


def scattered(degree, kept):
    """With islands, dead ends and one-way links where few are kept."""
    problem = fastjrra.generate(nodes=400, degree=degree, seed=3)
    keep = np.random.default_rng(0).random(len(problem.gain)) < kept
    return 400, problem.link_source[keep], problem.link_target[keep], problem.distance_m[keep]


def line(nodes):
    """In a random numbering, so that sweeps run out, and with links of no length."""
    order = np.random.default_rng(0).permutation(nodes)
    tail, head = np.r_[order[:-1], order[1:]], np.r_[order[1:], order[:-1]]
    return nodes, tail, head, np.tile(np.arange(nodes - 1) % 5, 2).astype(float)


NETWORKS = {
    "lattice": lattice(12),
    "rounded lattice": rounded_lattice(12),
    "dense": scattered(12, 1),
    "sparse": scattered(7, 0.6),
    "line": line(400),
    "short line": line(13),
}


@pytest.fixture(params=NETWORKS)
def searches(request):
    nodes, tail, head, length = NETWORKS[request.param]
    order, random = np.lexsort((head, tail)), np.random.default_rng(1)
    source = random.integers(nodes, size=60)
    target = (source + random.integers(1, nodes, size=60)) % nodes
    return build_graph(nodes, tail[order], head[order]), length[order], source, target


@pytest.mark.parametrize("wanted", [1, 10])
def test_landmarks_change_no_path(searches, wanted):
    plain = k_shortest_paths(*searches, wanted)
    guided = k_shortest_paths(*searches, wanted, Landmarks(searches[0]).table(searches[1]))
    assert len(plain.link) > 100
    assert all(map(np.array_equal, plain, guided))


def test_a_single_path_with_landmarks_is_dijkstras(searches):
    guided = k_shortest_paths(*searches, 1, Landmarks(searches[0]).table(searches[1]))
    plain = shortest_paths(*searches)
    assert np.array_equal(guided.link, plain.link)
    assert np.array_equal(guided.first_hop[guided.first_path], plain.first_hop)


def test_a_landmark_table_holds_the_distances_that_scipy_finds(searches):
    graph, length, *_ = searches
    dense = np.full((len(graph.first_out) - 1,) * 2, np.inf)
    dense[graph.tail, graph.head] = length
    distance = csgraph.dijkstra(csgraph.csgraph_from_dense(dense, null_value=np.inf))
    landmarks = Landmarks(graph)
    columns = np.c_[distance[landmarks._nodes].T, distance[:, landmarks._nodes]]
    columns = np.minimum(columns, columns.max(axis=0, where=columns < np.inf, initial=0))
    np.testing.assert_allclose(landmarks.table(length), columns * np.repeat([1, -1], 8))


@pytest.mark.parametrize("name", NETWORKS)
def test_counting_sorts_links_as_numpy_does(name):
    nodes, tail, head, _ = NETWORKS[name]
    shuffled = np.random.default_rng(2).permutation(len(tail))
    links = nodes, tail[shuffled], head[shuffled]
    (graph, order), (expected, expected_order) = sorting.sorted_graph(*links), sorted_graph(*links)
    assert all(map(np.array_equal, (*graph, order), (*expected, expected_order)))


def test_sweeps_find_the_paths_of_dijkstra(searches):
    assert all(map(np.array_equal, shortest_paths(*searches), swept_shortest_paths(*searches)))
