"""Branching on a demand's path: valid although flows may split, and faster than limits."""

import dataclasses
import itertools

import numpy as np
import pytest

import fastjrra
from fastjrra.solvers.bound.dense_tree import DenseTree
from fastjrra.solvers.bound.root import root_branch
from fastjrra.solvers.bound.sparse_branch import SparseBranch
from fastjrra.solvers.bound.sparse_tree import SparseTree
from fastjrra.solvers.bound.tuning import Sizes
from fastjrra.solvers.proof import GATE, Branching
from fastjrra.solvers.search.driver import improve
from tests.helpers.cases import REAL_RADIO, random_problem

from .problems import TINY, best_split, enumerated, settled, started_run

KINDS = ("dense", "sparse")


def settled_root(run, kind):
    if kind != "sparse":
        return settled(run, root_branch(run))
    root = SparseBranch(run, run.best)
    for _ in range(40):
        root.run_round(run)
    root.evaluate_bound(run)
    return root


def grown(run, kind, budget, gates=True):
    if kind == "sparse":
        tree = SparseTree(run, budget, settled_root(run, kind))
    else:
        tree = DenseTree(run, budget, budget, root_branch(run), gates)
    while not tree.is_finished:
        tree.step()
    return tree


def behind_gate(run, branch, node, demand, through):
    return branch.child(run.indexed.graph, Branching(GATE, node, demand, 1.0), above=through)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("seed", "alpha", "watts", "radio"), TINY[::2])
def test_a_tree_of_gates_is_below_every_routing_of_a_tiny_network(seed, alpha, watts, radio, kind):
    problem, optimum, least = enumerated(seed, alpha, watts, radio)
    assert 0.8 * optimum <= grown(started_run(problem, alpha=alpha), kind, 1e8).bound <= least


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("alpha", "radio"), [(0.4, {}), (1, {}), (0.9, REAL_RADIO)])
def test_gates_along_a_poor_plan_raise_the_bound_toward_its_cost(alpha, radio, kind):
    run = started_run(random_problem(3, nodes=12, demands=5, **radio), alpha=alpha)
    branch, flows, indexed = settled_root(run, kind), run.best.flows, run.indexed
    before = branch.bound  # as a part of the plan's cost
    for demand, (first, last) in enumerate(itertools.pairwise(flows.first_hop)):
        passed = indexed.graph.head[flows.link[first:last]]
        for node in range(indexed.node_count):
            branch = behind_gate(run, branch, node, demand, node in passed)
            branch.estimate_quickly(run)
            if kind != "sparse":
                branch.advance(run, 2, 1e-2)
    assert before + 0.3 * (1 - before) < settled(run, branch).bound <= 1


@pytest.mark.parametrize("kind", KINDS)
def test_gates_stay_below_a_split_that_beats_all_single_paths(kind):
    problem, single, split = best_split()
    assert split < 0.98 * single
    run, bounds = started_run(problem, alpha=0.85), []
    root = settled_root(run, kind)
    for sides in itertools.product((False, True), repeat=2):
        branch = root
        for demand, through in zip((2, 3), sides, strict=True):
            branch = settled(run, behind_gate(run, branch, 1, demand, through))
        bounds.append(branch.bound * branch.unit)
    assert 0.97 * split < min(bounds) <= split


@pytest.mark.slow
def test_gates_narrow_the_gap_of_all_pairs_faster_than_limits():
    """For equal work, gates lift the bound further above the root's than limits do.

    No plan enters the comparison, and both trees start from the same one, made without the search.
    """
    source, target = np.nonzero(1 - np.eye(10))
    demands = {"demand_source": source, "demand_target": target, "demand_mbit": np.ones(90)}
    problem = dataclasses.replace(
        fastjrra.generate(nodes=10, demands=1, degree=6, seed=2), **demands
    )
    root = settled_root(started_run(problem, alpha=0.9), "dense")
    gates, limits = (
        grown(started_run(problem, alpha=0.9), "dense", 5e8, gates).bound - root.bound * root.unit
        for gates in (True, False)
    )
    assert gates > 1.1 * limits > 0


@pytest.fixture(scope="module")
def wide_gap():
    """A run whose root leaves some percent, and that root's bound."""
    run = started_run(fastjrra.generate(nodes=60, demands=40, degree=8, seed=2))
    improve(run, run.best.flows, 1, 0)
    root = settled_root(run, "sparse")
    assert root.bound < 0.985
    return run, root.bound * root.unit


@pytest.mark.slow
def test_a_sparse_tree_halves_the_gap_at_any_thread_count(wide_gap, monkeypatch):
    (run, root), start, bounds = wide_gap, wide_gap[0].best, []
    for threads in (1, 2):
        monkeypatch.setattr(run, "threads", threads)
        monkeypatch.setattr(run, "best", start)
        bounds.append(grown(run, "sparse", 1e9).bound)
    assert (root + run.best.cost) / 2 < bounds[0] == bounds[1] <= run.best.cost


def test_a_sparse_tree_with_a_tiny_budget_takes_one_evaluation(wide_gap):
    run, _ = wide_gap
    root = SparseBranch(run, run.best)
    root.advance(run, 10)
    tree = SparseTree(run, 1.0, root)
    while not tree.is_finished:
        tree.step()
    assert 0 < tree.work < 2 * root.evaluation_work + 10 * root.round_work(10)


def test_a_sparse_tree_without_room_stops_growing_and_still_bounds(wide_gap, monkeypatch):
    run, root = wide_gap
    monkeypatch.setattr(Sizes, "sparse_tree_bytes", 0)
    tree = grown(run, "sparse", 1e10)
    assert tree.work < 1e9
    assert root < tree.bound < run.best.cost
