"""The exact allocation for fixed routes and queues."""

import dataclasses

import numpy as np
import pytest
from scipy import sparse

import fastjrra
from fastjrra.solvers.queueing import allocation, chains
from fastjrra_kernels.linalg.sparse_system import SparseSystem
from fastjrra_kernels.queueing.tuning import ALLOCATION
from tests.helpers import ipopt
from tests.helpers.cases import REAL_RADIO, assert_valid, random_problem

from .cases import UNIT, at_unit_rate, line


@pytest.mark.parametrize("radio", [{}, REAL_RADIO], ids=["paper", "real"])
@pytest.mark.parametrize(("alpha", "cap_w"), [(0.4, 0.2), (1, 0.2), (0.02, 0.2), (0.9, 1e-3)])
def test_it_matches_ipopt(radio, alpha, cap_w):
    problem = random_problem(5, nodes=16, demands=12, max_power_w=cap_w, queueing=True, **radio)
    solution = fastjrra.solve(problem, method="sp-pda", alpha=alpha)
    assert solution.status == "converged"
    assert solution.cost == pytest.approx(ipopt.queued_peer(solution)(), rel=1e-6)
    assert_valid(solution)


@pytest.mark.slow
def test_it_converges_on_any_radio_and_traffic():
    random = np.random.default_rng(0)
    for seed in range(80):
        radio = {
            "snr_gap_db": random.uniform(0, 20),
            "max_bits_per_hz": 10 ** random.uniform(-3, 1.3) if seed % 5 < 2 else None,
            "circuit_power_w": 10 ** random.uniform(-6, 3) * (seed % 3 == 0),
            "max_power_w": 10 ** random.uniform(-7, 1),
            "bandwidth_mhz": 10 ** random.uniform(-1, 4),
            "demand_mbit": 10 ** random.uniform(-2, 2, 10),
        }
        problem = random_problem(seed, demands=10, queueing=True, **radio)
        alpha = [1e-3, 0.4, 0.99, 1][seed % 4]
        solution = fastjrra.solve(problem, method="sp-pda", alpha=alpha, effort=0.1)
        assert solution.status == "converged", (seed, radio)
        assert_valid(solution)


def test_one_link_takes_its_demands_as_one():
    problem, routes, _, _ = at_unit_rate(["ab"], ["ab"] * 3, [1, 2, 4])
    merged = at_unit_rate(["ab"], ["ab"], [7], queueing=False)[:2]
    expected = fastjrra.allocate(*merged, **UNIT)
    solution = fastjrra.allocate(problem, routes, **UNIT)
    assert solution.cost == pytest.approx(expected.cost, rel=1e-7)
    assert solution.prices.bandwidth_per_mhz == pytest.approx(
        expected.prices.bandwidth_per_mhz, rel=1e-3
    )


@pytest.mark.parametrize("allocator", ["newton", "gradient"])
def test_given_queues_are_kept(allocator):
    for queue in ([0, 2], [2, 0]):
        options = {"queues": {("a", "b"): np.array(queue)}, "allocator": allocator, **UNIT}
        solution = fastjrra.allocate(*line()[:2], **options)
        assert solution.queues["a", "b"] == queue
        assert_valid(solution)


def test_without_queues_the_demand_with_the_long_way_goes_first():
    assert fastjrra.allocate(*line()[:2], **UNIT).queues["a", "b"] == [2, 0]


def test_the_prices_are_the_slopes_of_the_cost():
    problem = random_problem(3, demands=10, max_power_w=1e-3, queueing=True)
    solution = fastjrra.solve(problem, method="sp-pda")
    scales = {"delay_scale": solution.delay_scale, "energy_scale": solution.energy_scale}
    prices = solution.prices
    assert prices.delay_per_s.sum() == pytest.approx(0.4 / solution.delay_scale)
    for name, slope in (
        ("bandwidth_mhz", prices.bandwidth_per_mhz * problem.bandwidth_mhz),
        ("max_power_w", prices.power_per_w @ problem.max_power_w),
    ):
        richer = dataclasses.replace(problem, **{name: getattr(problem, name) * 1.001})
        cost = fastjrra.allocate(richer, solution.routes, queues=solution.queues, **scales).cost
        assert solution.cost - cost == pytest.approx(0.001 * slope, rel=0.01)


def test_an_unfinished_allocation_is_feasible_and_says_so():
    problem = random_problem(3, demands=10, queueing=True)
    solution = fastjrra.solve(problem, method="sp-pda", newton={"max_iterations": 1})
    assert solution.status == "iteration-limit"
    assert_valid(solution)


@pytest.mark.parametrize(
    ("options", "error"), [({}, 1e-5), (REAL_RADIO, 1e-5), ({"max_power_w": 1e-3}, 1e-4)]
)
def test_the_search_comes_close_without_a_factorization(monkeypatch, options, error):
    monkeypatch.setattr(allocation, "ALLOCATION", ALLOCATION._replace(most_entries=0))
    monkeypatch.setattr(chains, "ALLOCATION", ALLOCATION._replace(quick_hops=0))
    problem = random_problem(5, nodes=16, demands=12, queueing=True, **options)
    solution = fastjrra.solve(problem, effort=0.1)
    assert solution.cost == pytest.approx(ipopt.queued_peer(solution)(), rel=error)
    assert_valid(solution)


@pytest.mark.parametrize("most_entries", [0, 150], ids=["by the hops", "by the analysis"])
def test_no_method_builds_a_factor_beyond_the_limit(monkeypatch, most_entries):
    problem = fastjrra.generate(nodes=16, demands=15, layout="grid", pattern="sink", queueing=True)
    exact = fastjrra.solve(problem, method="sp-pda")
    monkeypatch.setattr(allocation, "ALLOCATION", ALLOCATION._replace(most_entries=most_entries))
    with monkeypatch.context() as patch:
        patch.delattr(SparseSystem, "factor")
        near = fastjrra.solve(problem, method="sp-pda"), fastjrra.allocate(problem, exact.routes)
        others = [fastjrra.solve(problem, method=method) for method in ("ksp-pda", "bcd-fw")]
    for solution in (*near, *others):
        assert solution.status == "iteration-limit"
        assert_valid(solution)
    assert [solution.cost for solution in near] == pytest.approx([exact.cost] * 2, rel=1e-5)


def test_the_sparse_system_solves_a_quasi_definite_matrix():
    random, size = np.random.default_rng(0), 120
    upper = np.triu(random.normal(size=(size, size)) * (random.random((size, size)) < 0.05), 1)
    upper[:-1, -1] = random.normal(size=size - 1)
    matrix = upper + upper.T
    matrix += np.diag((1 + np.abs(matrix).sum(1)) * random.choice([-1, 1], size))
    terms, right_side = sparse.coo_matrix(np.triu(matrix)), random.normal(size=size)
    system = SparseSystem(size, terms.row.astype(int), terms.col.astype(int), 2, lambda _: None)
    system.factor(terms.data, lambda: None)
    assert system.solve(right_side) == pytest.approx(np.linalg.solve(matrix, right_side))
