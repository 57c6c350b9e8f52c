"""The lower bound: valid against enumeration and at any stop, tight, and repeatable."""

import itertools

import pytest

import fastjrra
from fastjrra.solvers.allocation.newton import allocate_exactly
from fastjrra.solvers.bound.driver import certify
from fastjrra.solvers.bound.root import root_branch
from fastjrra.solvers.bound.tuning import Sizes
from fastjrra.solvers.proof import Branching
from fastjrra.solvers.run import Stopped
from fastjrra.solvers.shortest import k_shortest_flows, shortest_flows
from fastjrra.support import memory
from tests.helpers import shared
from tests.helpers.cases import RADIOS, REAL_RADIO, assert_valid, random_problem

from .problems import EXTREMES, SCALES, TINY, bound_of, enumerated, started_run, varied


@pytest.mark.parametrize(("seed", "alpha", "watts", "radio"), TINY)
def test_bound_is_just_below_every_routing_of_a_tiny_network(seed, alpha, watts, radio):
    problem, optimum, least = enumerated(seed, alpha, watts, radio)
    assert optimum * 0.999 <= bound_of(problem, alpha=alpha) <= least


@pytest.mark.parametrize("paths", [1, 3])
@pytest.mark.parametrize(
    ("alpha", "watts", "radio"),
    [(0.4, 0.2, {}), (1, 0.2, {}), (0.4, 1e-5, {}), (0.9, 0.2, REAL_RADIO)],
)
def test_no_branch_is_bounded_above_a_plan_that_it_holds(alpha, watts, radio, paths):
    """Limits that close in on a poor plan raise the bound toward its cost, and never past it."""
    run = started_run(random_problem(3, max_power_w=watts, **radio), alpha=alpha)
    plan = allocate_exactly(run, k_shortest_flows(run, paths))
    run.best = plan
    branch, bounds = root_branch(run), [bound_of(run.problem, alpha=alpha) / plan.cost]
    for width in (2.0, 1.001):
        for resource, amounts in enumerate(plan.resources):
            for link, amount in enumerate(amounts):
                most = (branch.relaxation.most_mhz, branch.relaxation.most_watts)[resource][link]
                limit = min(most, amount * width if amount else 1e-9 * most)
                for at, above in (limit, False), (amount / width, True):
                    branch = branch.child(
                        run.indexed.graph, Branching(resource, link, at, 1), above=above
                    )
        for _ in range(30):
            branch.advance(run, 6, 1e-4)
        bounds.append(branch.bound)  # as a part of the plan's cost
    assert bounds[0] < bounds[1] <= bounds[2] <= 1
    assert paths > 1 or bounds[2] > 0.999  # split flows can still do better on these resources


@pytest.mark.parametrize("alpha", [1e-6, 0.4, 1])
@pytest.mark.parametrize("name", EXTREMES)
def test_extreme_problems_get_a_tight_bound(name, alpha):
    problem = EXTREMES[name]()
    run = started_run(problem, method="bcd-search", alpha=alpha, effort=0.2)
    certify(run, reroute=run.settings.method == "bcd-search")
    assert run.best.cost * 0.99 <= run.lower_bound <= run.best.cost


@pytest.mark.parametrize(("alpha", "gap"), [(0.4, 0.03), (1, 0.2)])
@pytest.mark.slow
def test_many_demands_on_few_nodes(alpha, gap):
    """The relaxation is weakest where many demands could each be the slowest."""
    run = started_run(random_problem(2, nodes=8, demands=160), alpha=alpha, effort=0.03)
    certify(run, reroute=run.settings.method == "bcd-search")
    best = fastjrra.solve(run.problem, alpha=alpha, **SCALES).cost
    assert best * (1 - gap) <= run.lower_bound <= best


@pytest.mark.parametrize("scale", [1e-90, 1e90])
def test_bound_follows_the_scales(scale):
    scaled = {name: value * scale for name, value in SCALES.items()}
    assert bound_of(varied(), **scaled) * scale == pytest.approx(bound_of(varied()), rel=3e-4)


@pytest.fixture(scope="module")
def branching():
    """A problem that takes some branching, and the cost of its best plan."""
    problem = fastjrra.generate(nodes=40, demands=14, seed=1)
    return problem, fastjrra.solve(problem, certify=True, **SCALES).cost


@pytest.mark.parametrize("checks", [0, 1, 20, 40, 70, 120])
def test_bound_is_valid_wherever_it_is_stopped(branching, checks, monkeypatch):
    problem, best = branching
    run, asked = started_run(problem, threads=1), itertools.count()
    monkeypatch.setattr(
        run.clock, "stop_reason", lambda: "interrupted" if next(asked) >= checks else None
    )
    with pytest.raises(Stopped):
        certify(run, reroute=run.settings.method == "bcd-search")
    assert 0 < run.lower_bound <= best


def test_bound_and_progress_only_rise(branching):
    problem, best = branching
    seen = []
    run = started_run(problem)
    run.progress = lambda stage, part: seen.append((stage, part, run.lower_bound))
    certify(run, reroute=run.settings.method == "bcd-search")
    stages, parts, bounds = map(list, zip(*seen, strict=True))
    assert set(stages) == {"bound"}
    assert parts == sorted(parts)
    assert parts[-1] == 1
    assert bounds == sorted(bounds)
    assert bounds[0] < 0.999 * best <= bounds[-1] <= best


def test_bound_is_valid_without_room_for_branches(branching, monkeypatch):
    problem, best = branching
    monkeypatch.setattr(Sizes, "dense_tree_bytes", 0)
    assert 0.9 * best < bound_of(problem) <= best


def test_more_effort_proves_more(branching):
    problem, _ = branching
    assert bound_of(problem, effort=1e-9) < bound_of(problem, effort=0.01) < bound_of(problem)


def test_a_time_limit_that_has_passed_still_gives_a_bound(branching):
    problem, best = branching
    solution = fastjrra.solve(problem, certify=True, time_limit=1e-9, **SCALES)
    assert solution.status == "time-limit"
    assert 0 < solution.lower_bound <= best


def test_threads_do_not_change_the_result():
    problem = fastjrra.generate(nodes=60, demands=20, seed=2)
    one, two = (
        fastjrra.solve(problem, certify=True, effort=0.15, threads=threads).to_dict()
        for threads in (1, 2)
    )
    for field in ("lower_bound", "cost", "links", "demands"):
        assert one[field] == two[field]


@pytest.mark.parametrize("method", ["sp-sa", "ksp-pda"])
def test_other_methods_keep_their_own_plan(branching, method):
    problem, best = branching
    plain = fastjrra.solve(problem, method=method, **SCALES)
    certified = fastjrra.solve(problem, method=method, certify=True, **SCALES)
    assert_valid(certified)
    assert (certified.cost, certified.history) == (plain.cost, plain.history)
    assert 0.999 * best <= certified.lower_bound <= best < plain.cost


def test_the_search_gains_from_the_bound(branching):
    problem, best = branching
    run = started_run(problem, method="bcd-search")
    certify(run, reroute=run.settings.method == "bcd-search")
    assert run.history[0].cost > run.history[-1].cost == run.best.cost
    assert run.best.cost == pytest.approx(best, rel=2e-4)


def test_a_bound_that_will_not_fit_is_refused_at_once(monkeypatch):
    problem = fastjrra.generate(nodes=1000, demands=300, degree=10)
    monkeypatch.setattr(memory, "available_bytes", lambda: 2.0**26)
    with pytest.raises(fastjrra.InputError, match=r"the lower bound for .* needs about"):
        fastjrra.solve(problem, certify=True, progress=lambda *_: pytest.fail("work began"))


@shared.needs_shared
@pytest.mark.parametrize("name", shared.BEST_KNOWN)
@pytest.mark.slow
def test_published_networks_are_certified(name):
    known = shared.BEST_KNOWN[name]
    solution = fastjrra.solve(
        shared.published(name), certify=True, effort=0.25, **shared.scales(name)
    )
    shared.referee(name, solution)
    assert known["lower_bound"] * 0.9999 <= solution.lower_bound <= known["best_known"]
    assert 0 < solution.cost / solution.lower_bound - 1 <= 0.025


@shared.needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("radio", RADIOS, ids="+".join)
def test_a_published_network_is_certified_with_real_radios(radio):
    solution = fastjrra.solve(shared.published("ScenB_N80_K20", **radio), certify=True, effort=0.25)
    assert 0 < solution.cost / solution.lower_bound - 1 <= 0.01


def test_a_label_never_lets_the_bound_change_given_routes():
    problem = random_problem(3, nodes=16, demands=6)
    given = fastjrra.solve(problem, method="sp-sa")
    options = {"method": "bcd-search", "certify": True, "effort": 0.1}
    allocated = fastjrra.allocate(problem, given.routes, **options)
    scored = fastjrra.evaluate(problem, given.routes, given.bandwidth_mhz, given.power_w, **options)
    assert allocated.routes == scored.routes == given.routes
    assert scored.cost == given.cost
    assert allocated.cost > 1.01 * fastjrra.solve(problem).cost >= allocated.lower_bound > 0


def test_the_certified_search_ignores_the_allocator(monkeypatch):
    def no_search(run):
        return run.record(allocate_exactly(run, shortest_flows(run))).status

    monkeypatch.setattr("fastjrra.api._driver_of", lambda _: no_search)
    problem = random_problem(3, nodes=16, demands=6)
    searched = fastjrra.solve(problem)
    exact, gradient = (
        fastjrra.solve(problem, effort=0.1, certify=True, allocator=name)
        for name in ("newton", "gradient")
    )
    assert exact.cost < searched.cost  # the bound has found other routes
    assert (gradient.cost, gradient.routes) == (exact.cost, exact.routes)
