"""Plans with channels are feasible, report true figures, and are near the optimum."""

import dataclasses
import itertools

import numpy as np
import pytest

import fastjrra
from fastjrra.model.options import chosen_model
from fastjrra.solvers.channels import cells, search, separation
from tests.helpers import shared
from tests.helpers.cases import REAL_RADIO, assert_valid, random_problem

from .enumeration import least_cost

QUICK = {"effort": 0.05}
MODELS = [{}, REAL_RADIO, {"queueing": True}, {"queueing": True, **REAL_RADIO}]


def on_a_line(links, demands, **model):
    """Nodes 100 m apart, named by their numbers."""
    (tail, head), (source, target) = np.array(links).T, np.array(demands).T
    count = np.max(links) + 1
    return fastjrra.Problem(
        nodes=range(count),
        link_source=tail,
        link_target=head,
        distance_m=100.0 * abs(tail - head),
        demand_source=source,
        demand_target=target,
        demand_mbit=np.ones(len(source)),
        positions=np.c_[100.0 * np.arange(count), np.zeros(count)],
        **model,
    )


@pytest.mark.parametrize("number", range(len(fastjrra.METHODS)))
def test_every_method_gives_a_true_plan(number, tmp_path):
    """The methods take the models and the numbers of channels in turn, and the search all four."""
    method = fastjrra.METHODS[number]
    for turn in range(4 if method == "bcd-search" else 1):
        model = {"channels": (4, 1024, 37)[(number + turn) % 3], **MODELS[(number + turn) % 4]}
        problem = fastjrra.generate(
            nodes=20, demands=6, degree=6, shadowing_db=4, out=tmp_path, overwrite=True, **model
        )
        solution = fastjrra.solve(problem, method=method, **QUICK)
        assert solution.status != "converged"
        assert_valid(solution)
        assert fastjrra.check(problem, solution).faults == ()
        if shared.DATA.is_dir():
            referee = shared.shared_module("referee")
            scales = solution.delay_scale, solution.energy_scale
            setting = referee.Setting(*scales, **chosen_model(problem))
            files = [tmp_path / f"{name}.csv" for name in ("links", "demands", "positions")]
            referee.judge(*files[:2], solution.to_dict(), setting, files[2])


def test_other_methods_keep_the_largest_shares_and_the_default_scales():
    problem = random_problem(3, nodes=15, demands=6)
    plain = fastjrra.solve(problem, method="bcd-fw")
    solution = fastjrra.solve(dataclasses.replace(problem, channels=16), method="bcd-fw", **QUICK)
    assert (solution.delay_scale, solution.energy_scale) == (plain.delay_scale, plain.energy_scale)
    largest = [max(routes, key=lambda route: route.share).nodes for routes in plain.routes]
    assert [route.nodes for (route,) in solution.routes] == largest


@pytest.mark.parametrize(
    ("seed", "alpha", "options"),
    [
        (34, 1, {"nodes": 4, "neighbours": 2, "channels": 4}),  # two links must part the band
        (13, 0.4, {"nodes": 5, "neighbours": 1, "channels": 3}),  # three must move at once
    ],
)
def test_a_tiny_plan_is_within_two_percent_of_an_enumeration(seed, alpha, options):
    problem = random_problem(seed, demands=2, side_m=350, **options, **REAL_RADIO)
    solution = fastjrra.solve(problem, alpha=alpha)
    best = least_cost(problem, alpha, solution.delay_scale, solution.energy_scale)
    assert best * (1 - 1e-3) <= solution.cost <= best * 1.02


def test_links_far_apart_each_use_the_whole_band():
    problem = on_a_line([(0, 1), (1000, 1001)], [(0, 1), (1000, 1001)], channels=8)
    solution = fastjrra.solve(problem, alpha=1, **QUICK)
    assert solution.channels.tolist() == [8, 8]
    snr = problem.max_power_w[0] * problem.gain[0] / 10 ** (-17.4 + 3 + 2)
    assert solution.delay_s == pytest.approx(1 / (100 * np.log2(1 + snr)), rel=1e-6)


def test_results_do_not_depend_on_threads():
    problem = fastjrra.generate(nodes=40, demands=10, degree=7, channels=32, queueing=True)
    one, two = (fastjrra.solve(problem, threads=threads, **QUICK) for threads in (1, 2))
    assert one.history == two.history
    assert one.to_dict()["links"] == two.to_dict()["links"]


@pytest.mark.parametrize("side", [2.5, 0.4])
def test_a_far_field_and_links_longer_than_a_cell_leave_the_plan_true(side, monkeypatch):
    problem = fastjrra.generate(nodes=120, demands=12, degree=8, channels=6)
    exact = fastjrra.solve(problem, method="sp-pda", effort=0.2)
    monkeypatch.setattr(cells, "CELLS", cells.CELLS._replace(most_nodes_in_one=1, side=side))
    solution = fastjrra.solve(problem, method="sp-pda", effort=0.2)
    assert_valid(solution)
    assert solution.cost != exact.cost
    assert side < 2 or solution.cost < 1.1 * exact.cost


@pytest.mark.parametrize("method", ["bcd-search", "bcd-fw"])
def test_a_time_limit_still_gives_a_plan_and_says_so(method):
    problem = random_problem(1, nodes=30, demands=10, channels=16, queueing=True)
    solution = fastjrra.solve(problem, method=method, time_limit=1e-6)
    assert solution.status == "time-limit"
    assert_valid(solution)


@pytest.mark.parametrize("method", ["bcd-search", "bcd-fw"])
@pytest.mark.parametrize("queueing", [False, True])
def test_a_start_is_never_lost(method, queueing):
    problem = random_problem(2, nodes=14, demands=5, channels=16, queueing=queueing)
    start = fastjrra.solve(problem, effort=0.2)
    again = fastjrra.solve(problem, method=method, start=start, effort=0.001)
    assert again.history[0].cost == pytest.approx(start.cost, rel=1e-12)
    assert again.cost <= start.cost * (1 + 1e-12)
    fewer = dataclasses.replace(problem, channels=5, max_power_w=1e-4)
    assert_valid(fastjrra.solve(fewer, method=method, start=start, effort=0.001))


def test_a_short_time_limit_goes_into_the_pilots_plan(monkeypatch):
    monkeypatch.setattr(search, "STARTS", search.STARTS._replace(least_time=np.inf))
    problem = random_problem(1, nodes=30, demands=10, channels=16)
    solution = fastjrra.solve(problem, time_limit=1e4, **QUICK)
    pilot, annealed = solution.history
    assert (solution.status, solution.cost) == ("time-limit", annealed.cost)
    assert annealed.cost < pilot.cost


@pytest.mark.slow
def test_many_queues_are_planned_better_than_by_ignoring_them():
    problem = fastjrra.generate(nodes=300, demands=100, degree=10, channels=64, queueing=True)
    options = {"method": "sp-pda", "effort": 0.4, "delay_scale": 10, "energy_scale": 10}
    blind = fastjrra.solve(dataclasses.replace(problem, queueing=False), **options)
    replayed = 0.04 * blind.metrics.fifo_delay_s + 0.06 * blind.energy_j
    assert fastjrra.solve(problem, **options).cost < 0.8 * replayed


def test_a_start_with_fewer_channels_keeps_its_bands():
    problem = random_problem(2, nodes=14, demands=5, channels=8)
    start = fastjrra.solve(problem, method="sp-pda", **QUICK)
    finer = dataclasses.replace(problem, channels=256)
    again = fastjrra.solve(finer, method="bcd-fw", start=start, effort=0.001)
    assert again.history[0].cost == pytest.approx(start.cost, rel=1e-12)


TRIANGLE = [(0, 1), (1, 2), (2, 0)]


@pytest.mark.parametrize(
    ("links", "demands", "channels"), [([(0, 1), (1, 2)], [(0, 2)], 1), (TRIANGLE, TRIANGLE, 2)]
)
@pytest.mark.parametrize("method", ["bcd-search", "sp-pda"])
def test_too_few_channels_are_refused_and_one_more_is_enough(links, demands, channels, method):
    with pytest.raises(fastjrra.InputError, match=r"(is|are) too few to keep what each node sends"):
        fastjrra.solve(on_a_line(links, demands, channels=channels), method=method, **QUICK)
    problem = on_a_line(links, demands, channels=channels + 1)
    assert_valid(fastjrra.solve(problem, method=method, **QUICK))


def test_the_search_finds_routes_that_two_channels_can_serve():
    both_ways = TRIANGLE + [(head, tail) for tail, head in TRIANGLE]
    assert_valid(fastjrra.solve(on_a_line(both_ways, both_ways, channels=2), **QUICK))


def test_the_search_serves_one_way_links_if_a_fixed_method_does(monkeypatch):
    """The greedy colouring fails on this ring, and only the routes at hand fit the program."""
    ring = [(0, 1), (2, 1), (2, 3), (4, 3), (0, 4)]
    monkeypatch.setattr(separation, "_MOST_VARIABLES", 10)
    problem = on_a_line(ring, ring, channels=2)
    for method in ("sp-pda", "bcd-search"):
        assert_valid(fastjrra.solve(problem, method=method, **QUICK))


@pytest.mark.parametrize("served", [0, 1])
def test_the_search_keeps_its_plan_if_later_routes_need_more_channels(served, monkeypatch):
    """With no routes served the plan is the start's, and with one set it is the pilot's."""
    problem = random_problem(2, nodes=14, demands=5, channels=8)
    start = None if served else fastjrra.solve(problem, method="sp-pda", **QUICK)
    calls = itertools.count()

    def separated(*arguments, **options):
        if next(calls) >= served:
            raise separation.TooFewChannels
        return separation.separated(*arguments, **options)

    monkeypatch.setattr(search, "separated", separated)
    assert_valid(fastjrra.solve(problem, start=start, **QUICK))
    assert next(calls) > served


def test_four_channels_serve_dense_traffic():
    problem = fastjrra.generate(nodes=40, demands=400, degree=9, channels=4)
    assert_valid(fastjrra.solve(problem, method="sp-sa", effort=0.001))


def test_allocate_keeps_routes_and_queues_and_evaluate_repeats_the_figures():
    problem = random_problem(4, nodes=10, demands=6, channels=12, queueing=True)
    routes = fastjrra.solve(dataclasses.replace(problem, channels=None), method="sp-sa")
    solution = fastjrra.allocate(problem, routes.routes, queues=routes.queues, **QUICK)
    assert_valid(solution)
    assert (solution.routes, solution.queues) == (routes.routes, routes.queues)
    plan = solution.routes, solution.bandwidth_mhz, solution.power_w
    again = fastjrra.evaluate(
        problem, *plan, queues=solution.queues, first_channel=solution.first_channel
    )
    assert again.cost == pytest.approx(solution.cost, rel=1e-12)
    assert again.sinr == pytest.approx(solution.sinr, rel=1e-12)


@pytest.mark.parametrize(
    ("mhz", "first", "cause"),
    [
        ([50, 50], None, "needs first_channel"),
        ([50, 40], [0, 2], "from '1' to '2' must have whole channels of 25 MHz"),
        ([50, 50], [0, 1.5], "a whole number"),
        ([50, 50], [0, 3], "within 0 to 3"),
        ([50, 50], [0, 1], "node '1' sends and receives on one channel"),
    ],
)
def test_evaluate_refuses_unsound_channels(mhz, first, cause):
    problem = on_a_line([(0, 1), (1, 2)], [(0, 2)], channels=4)
    with pytest.raises(fastjrra.InputError, match=cause):
        fastjrra.evaluate(problem, [[fastjrra.Route("012")]], mhz, [0.1, 0.1], first_channel=first)


def test_what_channels_rule_out_is_refused_with_the_reason():
    problem = on_a_line([(0, 1), (1, 2), (0, 2)], [(0, 2)], channels=4)
    for options in ({"certify": True}, {"max_delay_s": 1}):
        with pytest.raises(fastjrra.InputError, match="bound does not hold where links reuse"):
            fastjrra.solve(problem, **options)
    with pytest.raises(fastjrra.InputError, match="channels need a position for every node"):
        dataclasses.replace(problem, positions=None)
    with pytest.raises(fastjrra.InputError, match="with channels it must take one path"):
        fastjrra.allocate(problem, [[fastjrra.Route([0, 2], 0.5), fastjrra.Route([0, 1, 2], 0.5)]])
    with pytest.raises(fastjrra.InputError, match="knows no interference"):
        fastjrra.route(problem, [25] * 3, [0.01] * 3)


def test_a_problem_without_traffic_has_no_channels_in_use():
    problem = dataclasses.replace(on_a_line([(0, 1)], [(0, 1)], channels=4), demand_mbit=[0])
    solution = fastjrra.solve(problem)
    assert (solution.cost, solution.channels.tolist()) == (0, [0])
    assert fastjrra.check(problem, solution).faults == ()
