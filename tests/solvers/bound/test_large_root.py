"""The bound for large networks, forced onto small ones where the truth is known."""

import itertools

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import laplacian

import fastjrra
from fastjrra.model.plan import index_problem
from fastjrra.solvers.bound import driver, primal_dual
from fastjrra.solvers.bound.root import root_branch
from fastjrra.solvers.bound.sparse_branch import SparseBranch
from fastjrra.solvers.bound.tuning import Sizes
from fastjrra.solvers.run import Run, Stopped
from fastjrra_kernels.linalg.approximate_ldl import factor_laplacian
from tests.helpers.cases import REAL_RADIO, assert_valid

from .problems import EXTREMES, SCALES, TINY, bound_of, enumerated, started_run, varied


@pytest.fixture(autouse=True)
def every_network_is_large(monkeypatch):
    monkeypatch.setattr(Sizes, "small", 0)
    monkeypatch.setattr(Sizes, "max_branching", 0)


def evaluated(run, branch):
    branch.evaluate_bound(run)
    return branch.bound * branch.unit


def dense_bound(run):
    """The same relaxation, by the method of multipliers with all shares."""
    branch = root_branch(run)
    for _ in range(40):
        branch.advance(run, 6, 1e-4)
    return branch.bound * branch.unit


@pytest.mark.parametrize(("seed", "alpha", "watts", "radio"), TINY)
def test_bound_is_below_every_routing_of_a_tiny_network(seed, alpha, watts, radio):
    problem, optimum, least = enumerated(seed, alpha, watts, radio)
    assert 0.8 * optimum <= bound_of(problem, alpha=alpha) <= least


@pytest.mark.parametrize(("seed", "alpha", "watts", "radio"), TINY[::4])
def test_branching_goes_on_from_it(seed, alpha, watts, radio, monkeypatch):
    monkeypatch.setattr(Sizes, "max_branching", 10**6)
    problem, optimum, least = enumerated(seed, alpha, watts, radio)
    assert 0.999 * optimum <= bound_of(problem, alpha=alpha) <= least


@pytest.mark.parametrize(
    ("alpha", "options"),
    [(0.4, {}), (0.02, {}), (1, {}), (0.4, {"max_power_w": 1e-4}), (0.4, REAL_RADIO)],
)
def test_bound_comes_close_to_that_with_all_shares(alpha, options):
    problem = fastjrra.generate(nodes=60, demands=16, seed=4, **options)
    dense = dense_bound(started_run(problem, alpha=alpha))
    assert 0.98 * dense <= bound_of(problem, alpha=alpha) <= 1.005 * dense


@pytest.mark.parametrize("alpha", [1e-6, 0.4, 1])
@pytest.mark.parametrize("name", EXTREMES)
def test_extreme_problems_get_a_bound(name, alpha):
    run = started_run(EXTREMES[name](), alpha=alpha)
    driver.certify(run, reroute=True)
    assert run.best.cost * 0.85 <= run.lower_bound <= run.best.cost


@pytest.mark.parametrize("scale", [1e-90, 1e90])
def test_bound_follows_the_scales(scale):
    scaled = {name: value * scale for name, value in SCALES.items()}
    assert bound_of(varied(), **scaled) * scale == pytest.approx(bound_of(varied()), rel=3e-3)


@pytest.mark.parametrize("checks", [0, 50, 230, 600])
def test_bound_is_valid_wherever_it_is_stopped(checks, monkeypatch):
    problem, _, least = enumerated(*TINY[3])
    run, asked = started_run(problem, threads=1), itertools.count()
    monkeypatch.setattr(
        run.clock, "stop_reason", lambda: "interrupted" if next(asked) >= checks else None
    )
    with pytest.raises(Stopped):
        driver.certify(run, reroute=True)
    assert 0 < run.lower_bound <= least


def test_shares_keep_to_their_room_and_the_bound_stays_valid(monkeypatch):
    problem = fastjrra.generate(nodes=60, demands=16, seed=4)
    run, held = started_run(problem), {}
    for room in (10**6, 800):
        monkeypatch.setattr(primal_dual, "most_shares", lambda *_, room=room: room)
        root = SparseBranch(run, run.best)
        for _ in range(20):
            root.run_round(run)
        held[room] = sum(len(part.share) for part in root.parts)
    assert held[800] <= 800 < held[10**6]
    assert 0 <= evaluated(run, root) <= dense_bound(run)


def test_threads_do_not_change_the_result(monkeypatch):
    monkeypatch.setattr(Sizes, "per_part", 10_000)
    problem = fastjrra.generate(nodes=100, demands=40, seed=2)
    one, two = (
        fastjrra.solve(problem, certify=True, effort=0.2, threads=threads) for threads in (1, 2)
    )
    assert_valid(two)
    assert 0.8 * one.cost < one.lower_bound == two.lower_bound
    assert (one.cost, one.routes) == (two.cost, two.routes)


def test_rounding_finds_routes_as_good_as_the_search(monkeypatch):
    problem = fastjrra.generate(nodes=100, demands=20, seed=3)
    searched, run = fastjrra.solve(problem, **SCALES).cost, started_run(problem)
    shortest = run.best.cost
    monkeypatch.setattr(
        driver, "improve", lambda run, flows, *_: run.offer(driver.allocate_exactly(run, flows))
    )
    driver.certify(run, reroute=True)
    assert run.best.cost < 1.01 * searched < 0.95 * shortest


def test_the_factor_is_close_to_the_laplacian():
    graph = index_problem(fastjrra.generate(nodes=300, demands=1, degree=12, seed=1)).graph
    links = csr_array((np.ones(len(graph.head)), (graph.tail, graph.head)))
    factor, product = factor_laplacian(graph), np.zeros((300, 300))
    for step in np.flatnonzero(factor.inverse):
        entries, column = slice(*factor.first[step : step + 2]), np.zeros(300)
        column[factor.pivot[step]], column[factor.node[entries]] = 1, -factor.part[entries]
        product += np.outer(column, column) / factor.inverse[step]
    exact = laplacian(links + links.T).toarray()
    ratios = np.linalg.eigvals(np.linalg.solve(product[1:, 1:], exact[1:, 1:])).real
    assert 0.6 < ratios.min() < ratios.max() < 1.6
    assert len(factor.node) < 2 * len(graph.head)


@pytest.mark.slow
def test_the_potentials_do_not_diverge_between_clusters():
    """The Laplacian's factor is 2.4 times off here."""
    problem = fastjrra.generate(nodes=500, demands=15, seed=129, layout="clusters")
    solution = fastjrra.solve(problem, effort=0.15)
    run = Run(problem, solution.settings)
    root = SparseBranch(run, solution._plan)
    for _ in range(40):
        root.run_round(run)
    assert 0.97 * solution.cost < evaluated(run, root) < solution.cost
