"""The ordering, the two back ends, and the choice between them."""

import sys
import warnings

import networkx
import numpy as np
import pytest
from scipy.sparse.linalg import splu

import fastjrra
from fastjrra.model.plan import index_problem
from fastjrra.solvers.routing import factorization
from fastjrra.support import memory
from fastjrra_kernels.arrays import build_graph
from fastjrra_kernels.linalg import minimum_degree as ordering
from fastjrra_kernels.linalg.cholmod import Cholmod, _ignoring
from fastjrra_kernels.linalg.laplacian_ldl import BuiltinLdl, Systems
from fastjrra_kernels.runtime.lanes import LANES, empty_rows
from tests.helpers.cases import random_problem
from tests.helpers.routing_cases import FACTORIZATIONS, even_resources, needs_cholmod


def eliminate(graph):
    return ordering.minimum_degree(graph, lambda entries: None)


def undirected(graph):
    network = networkx.empty_graph(len(graph.first_out) - 1)
    network.add_edges_from(zip(graph.tail.tolist(), graph.head.tolist(), strict=True))
    return network


def random_graph(seed, nodes, density):
    linked = (np.random.default_rng(seed).random((nodes, nodes)) < density) & ~np.eye(
        nodes, dtype=bool
    )
    return build_graph(nodes, *(ends.copy() for ends in np.nonzero(linked)))


@pytest.mark.parametrize(("nodes", "density"), [(2, 1), (12, 1), (40, 0.02), (200, 0.015)])
def test_the_pattern_is_that_of_eliminating_the_nodes_in_order(nodes, density, monkeypatch):
    monkeypatch.setattr(ordering, "_MAX_GROWTH", 50)
    graph = random_graph(0, nodes, density)
    network, (order, first_entry, entry) = undirected(graph), eliminate(graph)
    for node, column in zip(order, np.split(entry, first_entry[1:-1]), strict=True):
        assert sorted(column) == sorted(network[node])
        network.add_edges_from(networkx.complete_graph(list(network[node])).edges)
        network.remove_node(node)


def test_the_order_fills_in_about_as_little_as_superlus():
    graph = index_problem(fastjrra.generate(nodes=1500, degree=12, demands=1)).graph
    matrix = networkx.laplacian_matrix(undirected(graph)).astype(float).tolil()
    matrix.setdiag(matrix.diagonal() + 1)
    factor = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    assert len(eliminate(graph).entry) <= 1.15 * (factor.L.nnz - 1500)


@pytest.mark.parametrize("name", FACTORIZATIONS)
def test_laplacians_are_solved_as_dense_ones(name):
    graph, random = random_graph(1, 30, 0.15), np.random.default_rng(0)
    systems = Systems(empty_rows(2, len(graph.head)), *empty_rows(3, 2, 30))
    for array in systems:
        array[:] = random.uniform(0.1, 10, array.shape)
    systems.free[:] = systems.free > 3
    right = np.stack([systems.phi, systems.dual], axis=-1)
    solver = BuiltinLdl(graph, eliminate(graph)) if name == "builtin" else Cholmod(graph, 2 * LANES)
    solver.solve(systems, 0, 2)
    incidence = 1.0 * (np.c_[:30] == graph.tail) - (np.c_[:30] == graph.head)
    for block, lane in np.ndindex(2, LANES):
        free, expected = systems.free[block, :, lane] > 0, np.zeros((30, 2))
        laplacian = incidence[free] * systems.theta[block, :, lane] @ incidence[free].T
        expected[free] = np.linalg.solve(laplacian, right[block, free, lane])
        found = np.c_[systems.phi[block, :, lane], systems.dual[block, :, lane]]
        np.testing.assert_allclose(found, expected, rtol=1e-10)


def test_the_builtin_keeps_a_weak_link_beside_strong_ones():
    graph = build_graph(4, np.array([0, 1, 2]), np.array([1, 2, 3]))
    systems = Systems(empty_rows(1, 3), *empty_rows(3, 1, 4))
    systems.theta[0], systems.free[0] = np.c_[[1e20, 1e20, 1e-20]], np.c_[[1, 1, 1, 0]]
    systems.phi[0] = systems.dual[0] = np.c_[[1, 0, 0, 0]]
    BuiltinLdl(graph, eliminate(graph)).solve(systems, 0, 1)
    assert systems.phi[0, :, 0] == pytest.approx([1e20, 1e20, 1e20, 0], rel=1e-14)


@needs_cholmod
@pytest.mark.parametrize(
    ("demands", "entries", "expected"),
    [(1, 10**4, "builtin"), (1, 10**6, "cholmod"), (3, 10**6, "cholmod"), (4, 10**8, "builtin")],
)
def test_auto_takes_cholmod_for_few_demands_on_a_large_network(demands, entries, expected):
    assert factorization.automatic_choice(demands, entries) == expected


def test_without_cholmod_auto_does_not_miss_it_and_asking_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "sksparse.cholmod", None)
    assert factorization.automatic_choice(1, 10**6) == "builtin"
    problem, stages = random_problem(0), []
    options = {"factorization": "cholmod", "delay_scale": 1, "energy_scale": 1}
    with pytest.raises(fastjrra.InputError, match=r"pip install .\.\[cholmod\]"):
        fastjrra.route(problem, *even_resources(problem), algorithm="ipm", **options)
    with pytest.raises(fastjrra.InputError, match=r"pip install .\.\[cholmod\]"):
        fastjrra.solve(problem, method="bcd-ipm", progress=lambda *at: stages.append(at), **options)
    assert stages == []


def test_what_will_not_fit_is_refused(monkeypatch):
    monkeypatch.setattr("fastjrra.solvers.routing.presolve._FEWEST_DEMANDS", 1000)
    monkeypatch.setattr(memory, "available_bytes", lambda: 2**20)
    problem = fastjrra.generate(nodes=500, degree=12, demands=400)
    with pytest.raises(fastjrra.InputError, match=r"LR-PDIPM for 400 demands .* MiB.* MF-FW"):
        fastjrra.route(
            problem, *even_resources(problem), algorithm="ipm", delay_scale=1, energy_scale=1
        )


def test_overlapping_factorizations_leave_the_warning_filters_alone():
    before = list(warnings.filters)
    first, second = _ignoring(UserWarning), _ignoring(UserWarning)
    with warnings.catch_warnings(record=True) as caught:
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        warnings.warn("wide range", UserWarning, stacklevel=1)
        second.__exit__(None, None, None)
        assert (caught, warnings.filters) == ([], before)
