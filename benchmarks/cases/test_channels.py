"""The search with channels, beside the search without them."""

import dataclasses
import statistics

import pytest

import fastjrra
from fastjrra.api import default_scales
from fastjrra_kernels.runtime.threads import available_threads
from tests.helpers import shared

from .. import networks
from ..figures import MIB, Figure
from ..isolated import isolated
from ..slow_runs import series_objective, series_search
from ..timing import Peer, repeated

PLAIN = "bcd-search without channels"
RECIPES = [
    {"nodes": nodes, "demands": demands, "degree": degree, "pattern": pattern, "seed": seed}
    | {"channels": channels}
    for nodes, demands, degree, pattern, seed, channels in (
        (60, 20, 7, "random", 21, 256),
        (60, 20, 7, "random", 22, 16),
        (160, 40, 16, "random", 23, 256),
        (300, 100, 12, "sink", 24, 64),
        (1000, 100, 12, "random", 25, 256),
        (5000, 500, 12, "random", 26, 256),
    )
]
REFERENCE = {int(row["seed"]): row for row in shared.rows("channels_reference.csv")}
_shares = {}  # of the reference, by the recipe's index


def timed_search(problem, objective):
    return repeated(lambda: fastjrra.solve(dataclasses.replace(problem), **objective), 0)


@pytest.mark.parametrize("index", range(len(RECIPES)))
def test_generated_network(case, size, index):
    recipe = RECIPES[index]
    if recipe["nodes"] > size.large:
        pytest.skip("too large for this size")
    problem, row = fastjrra.generate(**recipe), REFERENCE.get(recipe["seed"])
    scales = (row["delay_scale"], row["energy_scale"]) if row else default_scales(problem)
    objective = networks.objective_at(*map(float, scales))
    rounds, solution = timed_search(problem, objective)
    case.replay(rounds)
    assert fastjrra.check(problem, solution).faults == ()
    rounds, plain = timed_search(dataclasses.replace(problem, channels=None), objective)
    peer = Peer(PLAIN, min(rounds))
    figures = [
        case.as_long(peer, 10),
        Figure("of the cost without reuse", solution.cost / plain.cost),
    ]
    if row:
        _shares[index] = solution.cost / float(row["reference"])
        figures.append(Figure("of the reference", _shares[index], at_most=1))
    if len(_shares) == len(RECIPES):
        mean = statistics.mean(_shares.values())
        figures.append(Figure("of the reference, on average", mean, at_most=0.92))
    label = f"{recipe['nodes']:,} nodes, {recipe['channels']} channels"
    case.report("solve, channels", label, peer, *figures, cost=solution.cost)


def test_large_network(case, size):
    nodes, threads = max(n for n in size.series if n <= 30_000), available_threads()
    plain = series_search(nodes, threads, size.large)
    objective = series_objective(nodes, size.large)
    reused = isolated("search_channels", nodes=nodes, threads=threads, channels=256, **objective)
    case.replay(reused["rounds"])
    peer = Peer(PLAIN, min(plain["rounds"]))
    times, mib = (10, 1024) if nodes == 30_000 else (None, None)
    case.report(
        "solve, channels",
        f"{nodes:,} nodes, 256 channels",
        peer,
        case.as_long(peer, times),
        Figure("MiB at peak", reused["peak_bytes"] / MIB, at_most=mib),
        Figure("of the cost without reuse", reused["cost"] / plain["cost"]),
        cost=reused["cost"],
    )
