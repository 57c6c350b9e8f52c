"""The search's costs beside the best known, and its time beside the last release's."""

import json

import numpy as np
import pytest

import fastjrra
from tests.helpers import shared

from ..figures import MIB, Figure
from ..networks import objective_at, series_member

SEEDS = range(5)
LARGE_ROWS = {int(row["nodes"]): row for row in shared.rows("large_reference.csv")}
# Networks without a stored reference, which the release at effort 10 gives: nodes, degree, seed.
OTHER_NETWORKS = [(1000, 8, 1), (1000, 20, 2), (3000, 16, 3)]


def percent_above(costs, reference):
    return 100 * (np.asarray(costs) / reference - 1)


def objective_of(row):
    objective = objective_at(float(row["delay_scale"]), float(row["energy_scale"]))
    return {**objective, "alpha": float(row.get("alpha", objective["alpha"]))}


def report_large(case, problem, ours, released, reference):
    case.replay(ours.seconds)
    case.report(
        "the search, large",
        f"{len(problem.nodes):,} nodes, {len(problem.gain):,} links",
        released.as_peer(),
        Figure("% above the reference", percent_above(ours.cost, reference)[0], at_most=0.3),
        case.as_long(released.as_peer(), 1),
    )


def report_small(case, side_by_side, label, networks, mean, worst):
    """`networks` has a problem, an objective and a reference for each."""
    excess, seconds, released_seconds = [], 0.0, []
    for problem, objective, reference in networks:
        ours, released = side_by_side(problem, [{**objective, "seed": seed} for seed in SEEDS])
        excess.extend(percent_above(ours.cost, reference))
        seconds += sum(ours.seconds)
        released_seconds += released.seconds
    case.replay([seconds / len(excess)])
    peer = released.as_peer()._replace(seconds=float(np.mean(released_seconds)))
    case.report(
        "the search, small",
        label,
        peer,
        Figure("% above the reference, mean", float(np.mean(excess)), at_most=mean),
        Figure("% above the reference, worst", float(max(excess)), at_most=worst),
        case.as_long(peer, 1),
    )


def skip_above(nodes, size):
    if nodes > size.series[-1]:
        pytest.skip("too large for this size of run")


@pytest.mark.parametrize("row_nodes", LARGE_ROWS)
def test_large_references(case, size, side_by_side, row_nodes):
    skip_above(row_nodes, size)
    row = LARGE_ROWS[row_nodes]
    recipe = {key: int(row[key]) for key in ("nodes", "demands", "degree", "seed")}
    problem = fastjrra.generate(pattern=row["pattern"], **recipe)
    ours, released = side_by_side(problem, [objective_of(row)])
    report_large(case, problem, ours, released, float(row["reference"]))


@pytest.mark.parametrize(("count", "degree", "seed"), OTHER_NETWORKS)
def test_other_seeds_and_degrees(case, size, side_by_side, count, degree, seed):
    skip_above(count + 1, size)
    problem = fastjrra.generate(nodes=count, demands=count // 10, degree=degree, seed=seed)
    plain = fastjrra.solve(problem, method="sp-sa")
    objective = objective_at(plain.delay_scale, plain.energy_scale)
    ours, released = side_by_side(problem, [objective], [objective, {**objective, "effort": 10}])
    default = released._replace(seconds=released.seconds[:1], cost=released.cost[:1])
    report_large(case, problem, ours, default, min(released.cost))


def test_largest_network(case, size, side_by_side):
    skip_above(100_000, size)
    problem = series_member(100_000)
    plain = fastjrra.solve(problem, method="sp-pda", delay_scale=1, energy_scale=1)
    ours, released = side_by_side(problem, [objective_at(plain.delay_s, plain.energy_j)])
    case.replay(ours.seconds)
    case.report(
        "the search, large",
        f"100,000 nodes, {len(problem.gain):,} links",
        released.as_peer(),
        Figure("of the release's cost", ours.cost[0] / released.cost[0], at_most=1),
        Figure("MiB at peak", ours.peak_bytes / MIB, at_most=1024),
        case.as_long(released.as_peer(), 1),
    )


@shared.needs_shared
def test_published_networks(case, size, side_by_side):
    skip_above(1000, size)
    networks = [
        (shared.published(name), objective_of(row), row["best_known"])
        for name, row in shared.BEST_KNOWN.items()
    ]
    report_small(case, side_by_side, "the published networks", networks, 0.15, 0.75)


@shared.needs_shared
def test_other_shapes(case, size, side_by_side, tmp_path):
    skip_above(1000, size)
    networks = []
    for row in shared.rows("families_reference.csv"):
        family = shared.shared_module("families").FAMILIES[row["family"]]
        family(np.random.default_rng(int(row["seed"]))).write(tmp_path)
        options = json.loads((tmp_path / "options.json").read_text())
        problem = fastjrra.load(tmp_path / "links.csv", tmp_path / "demands.csv", **options)
        networks.append((problem, objective_of(row), float(row["reference"])))
    report_small(case, side_by_side, "other shapes", networks, 0.25, 1)


def test_more_effort(case, size):
    problem = series_member(size.series[1])
    plain = fastjrra.solve(problem, method="sp-sa")
    objective = objective_at(plain.delay_scale, plain.energy_scale)
    default, longer = (fastjrra.solve(problem, effort=effort, **objective) for effort in (1, 10))
    case.replay([longer.seconds])
    figure = Figure("of the cost at effort 1", longer.cost / default.cost, at_most=1)
    case.report("the search, effort 10", f"{size.series[1]:,} nodes", None, figure)
