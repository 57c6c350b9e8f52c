"""The search's costs beside the best known, and its time."""

import json

import numpy as np
import pytest

import fastjrra
from fastjrra.api import default_scales
from tests.helpers import shared

from ..figures import Figure
from ..networks import objective_at, series_member
from ..slow_runs import timed_solve

SEEDS = range(5)
LARGE_ROWS = {int(row["nodes"]): row for row in shared.rows("large_reference.csv")}
# Networks without a stored reference, which a run at effort 10 gives: nodes, degree, seed.
OTHER_NETWORKS = [(1000, 8, 1), (1000, 20, 2), (3000, 16, 3)]
NEW_SEEDS = range(9100, 9160)  # of small networks on which no constant was tuned


def percent_above(cost, reference):
    return 100 * (cost / reference - 1)


def objective_of(row):
    objective = objective_at(float(row["delay_scale"]), float(row["energy_scale"]))
    return {**objective, "alpha": float(row.get("alpha", objective["alpha"]))}


def report_large(case, problem, objective, reference):
    """`reference` returns a cost. It is called last, so that bench-compare never waits for it."""
    seconds, solution = timed_solve(problem, **objective)
    case.replay([seconds])
    figure = Figure("% above the reference", percent_above(solution.cost, reference()), at_most=0.3)
    label = f"{len(problem.nodes):,} nodes, {len(problem.gain):,} links"
    case.report("the search, large", label, None, figure)


def report_small(case, label, networks, mean, worst):
    """`networks` has a problem, an objective and a reference for each."""
    excess, times = [], []
    for problem, objective, reference in networks:
        for seed in SEEDS:
            seconds, solution = timed_solve(problem, seed=seed, **objective)
            times.append(seconds)
            excess.append(percent_above(solution.cost, reference))
    case.replay([float(np.mean(times))])
    report_excess(case, label, excess, mean, worst)


def report_excess(case, label, excess, mean, worst):
    case.report(
        "the search, small",
        label,
        None,
        Figure("% above the reference, mean", float(np.mean(excess)), at_most=mean),
        Figure("% above the reference, worst", max(excess), at_most=worst),
    )


def skip_above(nodes, size):
    if nodes > size.series[-1]:
        pytest.skip("too large for this size of run")


@pytest.mark.parametrize("row_nodes", LARGE_ROWS)
def test_large_references(case, size, row_nodes):
    skip_above(row_nodes, size)
    row = LARGE_ROWS[row_nodes]
    recipe = {key: int(row[key]) for key in ("nodes", "demands", "degree", "seed")}
    problem = fastjrra.generate(pattern=row["pattern"], **recipe)
    report_large(case, problem, objective_of(row), lambda: float(row["reference"]))


@pytest.mark.parametrize(("count", "degree", "seed"), OTHER_NETWORKS)
def test_other_seeds_and_degrees(case, size, count, degree, seed):
    skip_above(count + 1, size)
    problem = fastjrra.generate(nodes=count, demands=count // 10, degree=degree, seed=seed)
    plain = fastjrra.solve(problem, method="sp-sa")
    objective = objective_at(plain.delay_scale, plain.energy_scale)
    report_large(
        case, problem, objective, lambda: fastjrra.solve(problem, effort=10, **objective).cost
    )


@shared.needs_shared
def test_published_networks(case, size):
    skip_above(1000, size)
    networks = [
        (shared.published(name), objective_of(row), row["best_known"])
        for name, row in shared.BEST_KNOWN.items()
    ]
    report_small(case, "the published networks", networks, 0.15, 0.75)


@shared.needs_shared
def test_other_shapes(case, size, tmp_path):
    skip_above(1000, size)
    networks = []
    for row in shared.rows("families_reference.csv"):
        family = shared.shared_module("families").FAMILIES[row["family"]]
        family(np.random.default_rng(int(row["seed"]))).write(tmp_path)
        options = json.loads((tmp_path / "options.json").read_text())
        problem = fastjrra.load(tmp_path / "links.csv", tmp_path / "demands.csv", **options)
        networks.append((problem, objective_of(row), float(row["reference"])))
    report_small(case, "other shapes", networks, 0.25, 1)


def new_network(seed):
    nodes, demands = 60 + 20 * (seed % 6), (20, 30, 20, 40, 25)[seed % 5]
    problem = fastjrra.generate(nodes=nodes, demands=demands, seed=seed, **shared.PUBLISHED_SETTING)
    return problem, objective_at(*default_scales(problem))


def test_new_networks(case, size):
    skip_above(3000, size)
    networks = [new_network(seed) for seed in NEW_SEEDS]
    runs = [timed_solve(problem, **objective) for problem, objective in networks]
    case.replay([float(np.mean([seconds for seconds, _ in runs]))])
    excess = [
        percent_above(solution.cost, fastjrra.solve(problem, certify=True, **objective).cost)
        for (problem, objective), (_, solution) in zip(networks, runs, strict=True)
    ]
    report_excess(case, f"{len(networks)} new networks, certified", excess, 0.1, 0.75)


def test_more_effort(case, size):
    problem = series_member(size.series[1])
    plain = fastjrra.solve(problem, method="sp-sa")
    objective = objective_at(plain.delay_scale, plain.energy_scale)
    default, longer = (fastjrra.solve(problem, effort=effort, **objective) for effort in (1, 10))
    case.replay([longer.seconds])
    figure = Figure("of the cost at effort 1", longer.cost / default.cost, at_most=1)
    case.report("the search, effort 10", f"{size.series[1]:,} nodes", None, figure)
