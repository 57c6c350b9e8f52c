"""The search on ever larger networks, beside one run of scipy's Dijkstra for each demand."""

import pytest

import fastjrra
from fastjrra_kernels.runtime.threads import available_threads
from tests.helpers.cases import assert_valid

from ..figures import MIB, Figure
from ..slow_runs import plain_solution, scipy_dijkstra, series_search, timed_scales, timed_solve

# By nodes.
TIMES_AS_LONG = {10_000: 25, 100_000: 25}
PEAK_MIB = {10_000: 1024, 100_000: 4096}
SHARE_OF_SP_PDA = {10_000: 0.55}
SCALES_TIMES_AS_LONG = {10_000: 10}


def test_search(case, nodes, size):
    search = series_search(nodes, available_threads(), size.large)
    case.replay(search["rounds"])
    peer = scipy_dijkstra(nodes)
    assert search["shortest_m"] == pytest.approx(peer.result, rel=1e-9)
    share = search["cost"] / search["sp_pda_cost"]
    case.report(
        "scaling, bcd-search",
        f"{nodes:,} nodes, {search['links']:,} links",
        peer,
        case.as_long(peer, TIMES_AS_LONG.get(nodes)),
        Figure("MiB at peak", search["peak_bytes"] / MIB, at_most=PEAK_MIB.get(nodes)),
        Figure("of sp-pda's cost", share, at_most=SHARE_OF_SP_PDA.get(nodes)),
        cost=search["cost"],
        nodes=nodes,
        peak_bytes=search["peak_bytes"],
    )


def test_default_scales(case, size):
    seconds, scales = timed_scales(size.large)
    case.replay([seconds])
    solution = plain_solution(size.large, "ksp-pda")
    assert_valid(solution)
    assert scales == pytest.approx((solution.delay_s, solution.energy_j), rel=1e-9)
    peer = scipy_dijkstra(size.large)
    figure = case.as_long(peer, SCALES_TIMES_AS_LONG.get(size.large))
    case.report("default scales", f"{size.large:,} nodes", peer, figure)


def test_default_scales_on_one_thread(case, size):
    """They are the delay and energy of this run."""
    demands = max(20, size.large // 10)
    problem = fastjrra.generate(nodes=size.large, demands=demands, degree=12, seed=7)
    options = {"method": "ksp-pda", "alpha": 0.5, "delay_scale": 1, "energy_scale": 1, "threads": 1}
    seconds, solution = timed_solve(problem, **options)
    case.replay([seconds])
    figure = Figure("cost", solution.cost)
    case.report("default scales, one thread", f"{size.large:,} nodes", None, figure)
