"""Bandwidth and power for the shortest routes, beside IPOPT."""

import dataclasses

import numpy as np
import pytest

import fastjrra
from fastjrra.solvers.allocation.newton import allocate_exactly
from fastjrra.solvers.run import Run
from fastjrra.solvers.user_plan import flows_from_routes
from tests.helpers import ipopt
from tests.helpers.cases import assert_valid

from .. import networks

CAPS_W = {"slack": 0.2, "binding": 0.001}
both_caps = pytest.mark.parametrize("caps", CAPS_W)


class Allocation:
    def __init__(self, case, network, caps):
        self.problem = dataclasses.replace(networks.problem(network), max_power_w=CAPS_W[caps])
        self.routes = ipopt.shortest_routes(self.problem)
        self.objective = networks.objective(network)
        self._case, self._network = case, network

    def report(self, work, result, at_least=None):
        solve = ipopt.allocation_peer(self.problem, self.routes, **self.objective)
        peer = self._case.time_peer("IPOPT, allocation", solve)
        assert result.status == "converged"
        assert result.cost == pytest.approx(peer.result, rel=1e-6)
        figure = self._case.faster(peer, at_least)
        self._case.report(work, networks.label(self._network), peer, figure, cost=result.cost)


@both_caps
def test_on_arrays(case, network, caps):
    task = Allocation(case, network, caps)
    run = Run(task.problem, fastjrra.Settings(**task.objective))
    flows = flows_from_routes(task.problem, task.routes)
    plan = case.time(lambda: allocate_exactly(run, flows))
    busiest_w = np.bincount(run.indexed.graph.tail, plan.resources.power).max()
    assert (busiest_w > 0.999 * CAPS_W[caps]) == (caps == "binding")
    task.report(f"allocation, caps {caps}", plan, at_least=40)


@both_caps
def test_from_named_routes(case, network, caps):
    task = Allocation(case, network, caps)
    solution = case.time(lambda: fastjrra.allocate(task.problem, task.routes, **task.objective))
    assert_valid(solution)
    task.report(f"fastjrra.allocate, caps {caps}", solution)


def test_all_of_sp_pda(case, network):
    task = Allocation(case, network, "slack")
    solution = case.solve(task.problem, method="sp-pda", **task.objective)
    assert_valid(solution)
    task.report("solve, sp-pda", solution, at_least=12)


def test_sp_pda_just_after_loading(case, size, tmp_path):
    """Reading has then pushed the solver's code and data out of the processor's caches."""
    network = size.loaded
    task, files = Allocation(case, network, "slack"), networks.files(network, tmp_path)
    solution = case.time(
        lambda problem: fastjrra.solve(problem, method="sp-pda", **task.objective),
        lambda: fastjrra.load(*files, **networks.setting(network)),
    )
    task.report("solve, sp-pda, newly loaded", solution, at_least=12)


def test_ten_times_the_demands(case, size):
    few, many = (
        fastjrra.generate(nodes=25, demands=count, degree=8, seed=7)
        for count in (size.most_demands // 10, size.most_demands)
    )
    options = {"method": "sp-pda", **networks.objective_at(1, 10)}
    solution = case.solve(many, **options)
    assert solution.status == "converged"
    assert_valid(solution)
    name = f"{len(few.demand_mbit):,} demands"
    peer = case.time_peer(name, lambda: fastjrra.solve(dataclasses.replace(few), **options))
    label = f"{size.most_demands:,} demands"
    case.report("sp-pda on 25 nodes", label, peer, case.as_long(peer, 15), cost=solution.cost)
