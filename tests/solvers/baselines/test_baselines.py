"""gg, sp-sca and the gradient allocator: published figures, closed forms and extreme inputs."""

import dataclasses
import math

import networkx
import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import fastjrra
from fastjrra.formats.solution_file import solution_json
from fastjrra.model import physics
from fastjrra.solvers.baselines import greedy, sca
from tests.helpers import shared
from tests.helpers.cases import assert_valid, random_problem

GRADIENT = {"method": "sp-pda", "allocator": "gradient"}
RUNS = {"gg": {"method": "gg"}, "sp-sca": {"method": "sp-sca"}, "gradient": GRADIENT}
UNIT_SCALES = {"delay_scale": 1, "energy_scale": 1}

each_run = pytest.mark.parametrize("options", RUNS.values(), ids=RUNS)


def published_cost(name, algorithm):
    return float(shared.published_row(name, algorithm)["Obj_F"])


@shared.needs_shared
@pytest.mark.parametrize("name", shared.PUBLISHED)
@pytest.mark.slow
def test_the_referee_accepts_each_baseline(name):
    for options in (*RUNS.values(), {"method": "bcd-fw", "allocator": "gradient"}):
        solution = fastjrra.solve(shared.published(name), **options)
        assert shared.referee(name, solution)["cost"] == pytest.approx(solution.cost, rel=1e-12)


@shared.needs_shared
@pytest.mark.parametrize("name", shared.BEST_KNOWN)
def test_costs_against_the_published_rows(name):
    def cost(**options):
        return fastjrra.solve(shared.published(name), **shared.scales(name), **options).cost

    assert cost(method="gg") <= 1.35 * published_cost(name, "Game-Greedy")
    assert cost(method="sp-pda") <= cost(method="sp-sca") < cost(method="sp-sa")
    assert cost(method="sp-pda") <= cost(**GRADIENT) <= published_cost(name, "SP-PDA")


def one_link(distance_m=100.0, **options):
    ends = {"link_source": [0], "link_target": [1], "demand_source": [0], "demand_target": [1]}
    return fastjrra.Problem(nodes="ab", distance_m=[distance_m], demand_mbit=[3], **ends, **options)


def extreme_problems():
    random = np.random.default_rng(0)
    links = len(random_problem(1).gain)
    changes = {
        "0 m to 10 km": {"distance_m": np.resize([0, 10_000, 1, 300, 3_000], links)},
        "250 km": {"distance_m": np.full(links, 250e3)},
        "six orders of demand": {"demand_mbit": [1e-3, 1e3, 1, 30]},
        "a zero demand": {"demand_mbit": [1, 0, 1, 30]},
        "one demand": {"demands": 1},
        "1 microwatt": {"max_power_w": 1e-6},
        "a cap for each node": {"max_power_w": 10 ** random.uniform(-6, 0, 12)},
    }
    problems = {name: random_problem(1, **change) for name, change in changes.items()}
    return {"one link": one_link(), **problems}


EXTREMES = extreme_problems()


@pytest.mark.parametrize("alpha", [0.01, 1])
@pytest.mark.parametrize("problem", EXTREMES.values(), ids=EXTREMES)
def test_extreme_inputs_get_feasible_plans(problem, alpha):
    costs = {}
    for name, options in RUNS.items():
        solution = fastjrra.solve(problem, alpha=alpha, **options)
        assert_valid(solution)
        assert "Infinity" not in solution_json(solution)
        costs[name] = solution.cost
    best, static = (
        fastjrra.solve(problem, alpha=alpha, method=m).cost for m in ("sp-pda", "sp-sa")
    )
    assert best * (1 - 1e-8) <= costs["sp-sca"] <= static
    assert best * (1 - 1e-8) <= costs["gradient"] <= 1.05 * best


@each_run
def test_an_unreachable_demand_is_refused(options):
    backwards = dataclasses.replace(one_link(), demand_source=[1], demand_target=[0])
    with pytest.raises(fastjrra.InputError, match="cannot be reached"):
        fastjrra.solve(backwards, **UNIT_SCALES, **options)


@each_run
def test_only_the_ratio_of_the_scales_matters(options):
    problem = random_problem(2)
    first, second = (
        fastjrra.solve(problem, delay_scale=factor, energy_scale=factor / 8, **options)
        for factor in (2.0**-100, 2.0**100)
    )
    assert first.power_w.tolist() == second.power_w.tolist()
    assert first.bandwidth_mhz.tolist() == second.bandwidth_mhz.tolist()


@each_run
def test_the_size_of_batches_changes_nothing(options, monkeypatch):
    problem = random_problem(3)
    whole = fastjrra.solve(problem, **options)
    monkeypatch.setattr(greedy, "_LINK_VISITS_PER_BATCH", 1)
    monkeypatch.setattr(sca, "_WORK_PER_BATCH", 1)
    monkeypatch.setattr("fastjrra.solvers.allocation.pda._WORK_PER_BATCH", 1)
    assert fastjrra.solve(problem, **options).cost == whole.cost


@pytest.mark.parametrize("options", [RUNS["sp-sca"], GRADIENT])
def test_a_time_limit_leaves_a_feasible_plan(options):
    solution = fastjrra.solve(random_problem(4), time_limit=1e-9, **options)
    assert solution.status == "time-limit"
    assert_valid(solution)


@pytest.mark.parametrize("options", [RUNS["sp-sca"], GRADIENT])
def test_one_link_gets_the_power_that_a_scalar_search_finds(options):
    problem = one_link(bandwidth_mhz=2)
    noise_w = 2 * physics.noise_w_mhz(problem.noise_dbm_hz) / problem.gain[0]
    best = minimize_scalar(
        lambda watts: (0.01 + 0.99 * watts) * 3 / (2 * math.log2(1 + watts / noise_w)),
        bounds=(1e-9, physics.MAX_POWER_W),
        options={"xatol": 1e-12},
    )
    solution = fastjrra.solve(problem, alpha=0.01, **UNIT_SCALES, **options)
    assert best.x < 0.1 * physics.MAX_POWER_W
    assert solution.cost == pytest.approx(best.fun, rel=1e-4)


def rates(problem, mhz, watts):
    snr = watts * problem.gain / (physics.noise_w_mhz(problem.noise_dbm_hz) * mhz)
    return mhz * np.log2(1 + snr)


def even_power(problem):
    senders = problem.link_source
    return problem.max_power_w[senders] / np.bincount(senders)[senders]


@pytest.mark.parametrize("seed", range(3))
def test_gg_routes_as_networkx_does_by_the_same_rule(seed):
    problem = random_problem(seed, nodes=25, demands=10)
    links = zip(problem.link_source.tolist(), problem.link_target.tolist(), strict=True)
    graph = networkx.DiGraph((*ends, {"index": index}) for index, ends in enumerate(links))
    load, expected = np.zeros(len(problem.gain)), {}
    for demand in np.argsort(-problem.demand_mbit):
        mbit = problem.demand_mbit[demand]
        mhz = 100 * np.where(load > 0, load / (load.sum() or 1), 0.1 / len(load))
        airtime = (load + mbit) / rates(problem, mhz, even_power(problem))
        nodes = networkx.dijkstra_path(
            graph,
            problem.demand_source[demand],
            problem.demand_target[demand],
            lambda tail, head, link, airtime=airtime: airtime[link["index"]],
        )
        load[[graph.edges[hop]["index"] for hop in networkx.utils.pairwise(nodes)]] += mbit
        expected[demand] = [fastjrra.Route(tuple(problem.nodes[node] for node in nodes), 1.0)]
    solution = fastjrra.solve(problem, method="gg", **UNIT_SCALES)
    assert dict(enumerate(solution.routes)) == expected
    assert solution.bandwidth_mhz == pytest.approx(100 * load / load.sum())


@pytest.mark.parametrize("cap", [0.2, 1e-7])
def test_gg_leaves_no_shift_of_power_that_saves_airtime(cap):
    problem = random_problem(5, demands=12, max_power_w=cap)
    solution = fastjrra.solve(problem, method="gg", **UNIT_SCALES)
    active = solution.power_w > 0
    mhz, watts = (np.where(active, x, 1) for x in (solution.bandwidth_mhz, solution.power_w))
    less, more = (solution.load_mbit / rates(problem, mhz, watts * f) for f in (0.9999, 1.0001))
    saved_per_watt = (less - more) / watts
    senders = problem.link_source[active]
    assert np.bincount(senders).max() > 1
    for sender in set(senders):
        own = active & (problem.link_source == sender)
        assert saved_per_watt[own] == pytest.approx(saved_per_watt[own].mean(), rel=1e-5)
        assert watts[own].sum() == pytest.approx(even_power(problem)[own].sum())


def test_sca_nears_the_optimum_with_more_steps():
    problem = random_problem(6)
    few, many = (
        fastjrra.solve(problem, method="sp-sca", sca={"max_iterations": steps, "mu": 500})
        for steps in (3, 50_000)
    )
    assert (few.status, many.status) == ("iteration-limit", "completed")
    assert many.cost < 1.01 * fastjrra.solve(problem, method="sp-pda").cost < few.cost


@pytest.mark.parametrize("seed", range(4))
def test_pda_that_converges_has_the_optimal_cost_and_prices(seed):
    problem = random_problem(seed, demands=2, max_power_w=[0.2, 1e-3][seed % 2])
    exact = fastjrra.solve(problem, method="sp-pda")
    solution = fastjrra.solve(problem, pda={"max_iterations": 100_000}, **GRADIENT)
    assert solution.status == "converged"
    assert solution.cost == pytest.approx(exact.cost, rel=1e-3)
    prices, truth = solution.prices, exact.prices
    assert prices.bandwidth_per_mhz == pytest.approx(truth.bandwidth_per_mhz, rel=0.1)
    assert prices.delay_per_s.sum() == pytest.approx(solution.alpha / solution.delay_scale)


@pytest.mark.parametrize("parameters", [{"max_iterations": 3}, {"step": 1e-9}, {"step": 1e9}])
def test_pda_that_stalls_or_diverges_says_so(parameters):
    solution = fastjrra.solve(random_problem(7), pda=parameters, **GRADIENT)
    assert solution.status == "iteration-limit"
    assert_valid(solution)


@pytest.mark.parametrize(
    "options",
    [{"pda": {"step": 0}}, {"pda": {"inner_tolerance": 0}}, {"sca": {"mu": math.nan}}],
)
def test_bad_parameters_are_refused_by_name(options):
    [(group, values)] = options.items()
    with pytest.raises(fastjrra.InputError, match=f"{group}.{next(iter(values))}"):
        fastjrra.solve(one_link(), **options)
