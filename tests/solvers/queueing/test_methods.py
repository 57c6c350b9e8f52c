"""Whole methods under queueing."""

import contextlib
import dataclasses
import itertools

import networkx
import numpy as np
import pytest

import fastjrra
from fastjrra import InputError, InputWarning, Route
from tests.helpers import ipopt, shared
from tests.helpers.cases import REAL_RADIO, assert_valid, random_problem

from .cases import CIRCLE, UNIT, ring

REFERENCE = {
    row["instance"]: float(row["reference"]) for row in shared.rows("queued_reference.csv")
}
each_radio = pytest.mark.parametrize("radio", [{}, REAL_RADIO], ids=["paper", "real"])


def busy_problem(seed=2, **options):
    return random_problem(seed, **{"nodes": 14, "demands": 10, "queueing": True, **options})


@each_radio
@pytest.mark.parametrize("method", fastjrra.METHODS)
def test_every_method_gives_a_true_schedule(method, radio):
    problem = busy_problem(demand_mbit=[1, 0, 2, 3, 0, 1, 1, 5, 0.1, 2], **radio)
    for allocator in ("newton", "gradient"):
        solution = fastjrra.solve(problem, method=method, allocator=allocator, effort=0.1)
        assert_valid(solution)
        assert fastjrra.check(problem, solution).faults == ()
        assert solution.cost == pytest.approx(min(entry.cost for entry in solution.history))


def test_other_methods_keep_the_largest_shares_and_the_scales():
    problem = busy_problem()
    blind = fastjrra.solve(dataclasses.replace(problem, queueing=False), method="ksp-pda")
    solution = fastjrra.solve(problem, method="ksp-pda")
    assert blind.metrics.multipath_demands > 0
    largest = [max(routes, key=lambda route: route.share).nodes for routes in blind.routes]
    assert [route.nodes for (route,) in solution.routes] == largest
    assert (solution.delay_scale, solution.energy_scale) == (blind.delay_scale, blind.energy_scale)


def every_plan(problem):
    """Each choice of paths of up to three hops, with each order of each queue."""
    names, graph = (
        problem.nodes,
        networkx.DiGraph(zip(problem.link_source, problem.link_target, strict=True)),
    )
    ends = zip(problem.demand_source, problem.demand_target, strict=True)
    choices = [list(networkx.all_simple_paths(graph, source, target, 3)) for source, target in ends]
    for paths in itertools.product(*choices):
        routes, users = [[Route([names[node] for node in path])] for path in paths], {}
        for demand, (route,) in enumerate(routes):
            for link in itertools.pairwise(route.nodes):
                users.setdefault(link, []).append(demand)
        for orders in itertools.product(*map(itertools.permutations, users.values())):
            yield routes, dict(zip(users, orders, strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_search_finds_the_best_of_all_plans_and_the_bound_is_below(seed):
    problem = busy_problem(
        seed, nodes=4, demands=3, neighbours=2, demand_target=[3] * 3, demand_source=[0, 0, 1]
    )
    solution, costs = fastjrra.solve(problem, certify=True), []
    scales = {"delay_scale": solution.delay_scale, "energy_scale": solution.energy_scale}
    for routes, queues in every_plan(problem):
        with contextlib.suppress(InputError):  # a circle
            costs.append(fastjrra.allocate(problem, routes, queues=queues, **scales).cost)
    assert solution.cost == pytest.approx(min(costs), rel=1e-6)
    assert 0.5 * min(costs) < solution.lower_bound <= min(costs)
    assert_valid(solution)


def test_threads_change_nothing():
    one, two = (fastjrra.solve(busy_problem(), threads=n, effort=0.3) for n in (1, 2))
    assert (one.cost, one.queues) == (two.cost, two.queues)


def test_a_start_keeps_its_queues_whatever_the_order_of_demands():
    problem = busy_problem(nodes=25, demands=20)
    first = fastjrra.solve(problem)
    turned = {
        name: getattr(problem, name)[::-1]
        for name in ("demand_source", "demand_target", "demand_mbit")
    }
    again = fastjrra.solve(dataclasses.replace(problem, **turned), start=first, effort=0.01)
    assert again.history[0].cost == pytest.approx(first.cost, rel=1e-7)
    assert again.cost <= first.cost * (1 + 1e-7)


@pytest.mark.parametrize("method", ["bcd-search", "bcd-fw"])
def test_a_start_is_repaired_and_may_have_the_other_model(method):
    problem = busy_problem(neighbours=5)
    first = fastjrra.solve(problem, effort=0.1)
    assert fastjrra.solve(problem, method=method, start=first, effort=0.1).cost <= first.cost * (
        1 + 1e-7
    )
    kept = np.arange(len(problem.gain)) != first.load_mbit.argmax()
    links = {
        name: getattr(problem, name)[kept]
        for name in ("link_source", "link_target", "gain", "distance_m")
    }
    assert_valid(
        fastjrra.solve(
            dataclasses.replace(problem, **links), method=method, start=first, effort=0.1
        )
    )
    plain = fastjrra.solve(dataclasses.replace(problem, queueing=False), start=first, method=method)
    assert plain.queues is None
    assert_valid(fastjrra.solve(problem, method=method, start=plain, effort=0.1))


def test_a_start_with_a_circle_loses_its_queues():
    start = fastjrra.evaluate(*ring(), **UNIT).to_dict()
    for link in start["links"]:
        link["queue"] = CIRCLE.get((link["source"], link["target"]), link["queue"])
    with pytest.warns(InputWarning, match="queues are not kept: .* circle"):
        assert_valid(fastjrra.solve(ring()[0], start=start, effort=0.1))


@pytest.mark.parametrize("method", ["bcd-search", "sp-pda"])
def test_a_time_limit_leaves_a_true_schedule(method):
    solution = fastjrra.solve(busy_problem(), method=method, time_limit=1e-6, certify=True)
    assert_valid(solution)


@pytest.mark.slow
@each_radio
@pytest.mark.parametrize("method", ["bcd-search", "sp-pda"])
def test_a_deadline_gives_back_the_plan_of_its_alpha(method, radio):
    problem = busy_problem(**radio)
    weighted = fastjrra.solve(problem, method=method, alpha=0.7, effort=0.3)
    solution = fastjrra.solve(
        problem, method=method, max_delay_s=weighted.delay_s, effort=0.3, certify=True
    )
    assert weighted.delay_s * (1 - 1e-4) < solution.delay_s <= weighted.delay_s
    assert solution.energy_lower_bound_j <= solution.energy_j <= 1.05 * weighted.energy_j
    assert fastjrra.check(problem, solution).faults == ()
    same = fastjrra.allocate(
        problem, weighted.routes, queues=weighted.queues, max_delay_s=weighted.delay_s
    )
    assert same.queues == weighted.queues
    assert same.energy_j == pytest.approx(weighted.energy_j, rel=1e-4)
    with pytest.raises(InputError, match="found no plan"):
        fastjrra.solve(problem, method=method, max_delay_s=weighted.delay_s / 100, effort=0.1)


@pytest.mark.slow
def test_sensors_with_one_sink_gain_much_over_the_replay():
    plain = fastjrra.generate(nodes=100, demands=99, degree=12, pattern="sink")
    solution = fastjrra.solve(dataclasses.replace(plain, queueing=True), effort=0.3)
    for method in ("bcd-search", "sp-pda"):
        blind = fastjrra.solve(plain, method=method)
        waiting = blind.alpha * (blind.metrics.fifo_delay_s - blind.delay_s) / blind.delay_scale
        assert solution.cost < 0.85 * (blind.cost + waiting)


@pytest.mark.slow
@shared.needs_shared
@each_radio
def test_the_referee_accepts_every_method(radio):
    problem = shared.published("ScenA_N60_K20", queueing=True, **radio)
    for method in fastjrra.METHODS:
        shared.referee("ScenA_N60_K20", fastjrra.solve(problem, method=method, effort=0.1))


@pytest.mark.slow
@shared.needs_shared
def test_the_search_beats_the_published_references():
    ratios = []
    for name, reference in REFERENCE.items():
        solution = fastjrra.solve(shared.published(name, queueing=True), **shared.scales(name))
        shared.referee(name, solution)
        assert solution.cost == pytest.approx(ipopt.queued_peer(solution)(), rel=1e-6)
        ratios.append(solution.cost / reference)
    assert max(ratios) < 1
    assert np.mean(ratios) <= 0.97
