"""Several tasks that work on one plan: their results must fit together."""

import itertools

import numpy as np
import pytest

import fastjrra
from fastjrra.model.settings import Settings
from fastjrra.solvers.run import Run
from fastjrra.solvers.search.annealer import Annealer
from fastjrra.solvers.search.levels import levels_of
from fastjrra.solvers.search.regions import random_regions
from fastjrra.solvers.search.tasks import Tasks, allocate_roughly
from fastjrra.solvers.shortest import shortest_flows
from fastjrra_kernels.search.annealing import Cooling
from fastjrra_kernels.search.arcs import build_arcs

HOT = Cooling(300_000, 1.0, 1.0)


def new_run(problem):
    return Run(problem, Settings(delay_scale=1, energy_scale=1))


@pytest.fixture(scope="module")
def start():
    """The whole problem as a level, its arcs, and the plan of its shortest paths."""
    run = new_run(fastjrra.generate(nodes=500, demands=80, degree=10, seed=2))
    plan = allocate_roughly(run, shortest_flows(run))
    level = levels_of(run, plan.flows, np.zeros(80, bool))[-1]
    return level, build_arcs(run.indexed.graph, run.indexed.radio), plan


def new_tasks(level, arcs, plan):
    return Tasks(level.run, arcs, len(plan.flows.link), np.random.default_rng(0), lambda _: None)


def paths_of(flows):
    return [flows.link[first:end] for first, end in itertools.pairwise(flows.first_hop)]


def assert_simple_paths(level, flows):
    graph, demands = level.run.indexed.graph, level.run.indexed.demands
    for path, source, target in zip(paths_of(flows), demands.source, demands.target, strict=True):
        nodes = [source, *graph.head[path]]
        assert [*graph.tail[path], target] == nodes
        assert len(set(nodes)) == len(nodes)


def test_moves_in_a_region_change_no_link_with_an_end_outside(start):
    level, arcs, plan = start
    graph = level.run.indexed.graph
    outside = random_regions(arcs, graph, plan.flows, 4, np.random.default_rng(0)) != 1
    frozen = outside[graph.tail] | outside[graph.head]
    annealer = Annealer(level.run.indexed, arcs, 10_000, lambda _: None)
    annealer.seed(0)
    flows = annealer.anneal(level, plan, HOT, outside)
    assert flows.link.tolist() != plan.flows.link.tolist()
    for old, new in zip(paths_of(plan.flows), paths_of(flows), strict=True):
        assert old[frozen[old]].tolist() == new[frozen[new]].tolist()


def test_the_regions_join_into_simple_paths(start):
    level, _, plan = start
    (states,) = new_tasks(*start).anneal(level, [plan], [HOT] * 3, regions=8)
    assert len({state.cost for state in states}) == 4
    for state in states:
        assert_simple_paths(level, state.flows)


def test_waves_give_every_demand_a_path(start):
    level, _, plan = start
    tasks = new_tasks(*start)
    assert tasks.per_plan(plan, 2) > 1
    for new, _ in tasks.construct(level, plan, [None, None]):
        assert_simple_paths(level, new.flows)
        assert new.cost < plan.cost


def test_paths_that_outgrow_the_room_leave_the_reference(start):
    level, _, plan = start
    tasks = new_tasks(*start)
    tasks._room = 100
    assert tasks.construct(level, plan, [None])[0].plan is plan
    assert tasks.anneal(level, [plan], [HOT], regions=8)[0][-1] is plan
