"""The search with queueing, beside the search without it and beside replayed plans."""

import dataclasses

import pytest

import fastjrra
from fastjrra_kernels.runtime.threads import available_threads
from tests.helpers import ipopt, shared
from tests.helpers.cases import assert_valid

from .. import networks
from ..figures import MIB, Figure
from ..isolated import isolated, replayed_cost
from ..slow_runs import series_search, timed_scales
from ..timing import Peer

REFERENCE = {
    row["instance"]: float(row["reference"]) for row in shared.rows("queued_reference.csv")
}
OF_REPLAYED = 0.85


def beside_the_plain_search(case, problem, **options):
    """The solution with queueing, and the search without it as a peer."""
    solution = case.solve(dataclasses.replace(problem, queueing=True), **options)
    assert_valid(solution)
    peer = case.time_peer(
        "bcd-search without queueing",
        lambda: fastjrra.solve(dataclasses.replace(problem), **options),
    )
    return solution, peer


def over_replays(cost, searched, shortest, target):
    return (
        Figure("of the plain plan's cost, replayed", cost / searched, at_most=target),
        Figure("of sp-pda's cost, replayed", cost / shortest, at_most=target),
    )


def test_small_network(case, any_network):
    problem, objective = networks.problem(any_network), networks.objective(any_network)
    solution, peer = beside_the_plain_search(case, problem, **objective)
    assert solution.cost == pytest.approx(ipopt.queued_peer(solution)(), rel=1e-5)
    figures = [
        case.as_long(peer, 10),
        Figure("of the plain plan's cost, replayed", solution.cost / replayed_cost(peer.result)),
    ]
    if any_network in REFERENCE:
        figures.append(
            Figure("of the reference", solution.cost / REFERENCE[any_network], at_most=1)
        )
    case.report("solve, queueing", networks.label(any_network), peer, *figures, cost=solution.cost)


def test_sensors_with_one_sink(case, size):
    nodes = min(300, size.large)
    problem = fastjrra.generate(
        nodes=nodes, demands=nodes - 1, degree=12, pattern="sink", **shared.PUBLISHED_SETTING
    )
    solution, peer = beside_the_plain_search(case, problem)
    plans = peer.result, fastjrra.solve(problem, method="sp-pda")
    shares = over_replays(
        solution.cost, *map(replayed_cost, plans), OF_REPLAYED if nodes == 300 else None
    )
    case.report(
        "solve, queueing",
        f"{nodes} sensors, one sink",
        peer,
        case.as_long(peer),
        *shares,
        cost=solution.cost,
    )


def test_grid_with_one_sink(case, size):
    """Its long queues would make the exact allocation's factor take gigabytes."""
    side, demands = size.sink_grid
    searched, shortest = (
        isolated("sink_grid", side=side, demands=demands, method=method)
        for method in ("bcd-search", "sp-pda")
    )
    case.replay(shortest["rounds"])
    peer = Peer("bcd-search with queueing", min(searched["rounds"]))
    case.report(
        "sp-pda, queueing",
        f"{side} x {side} grid, {demands:,} demands to a corner",
        peer,
        case.as_long(peer, 2),
        Figure("MiB at peak", shortest["peak_bytes"] / MIB, at_most=1024),
        cost=shortest["cost"],
    )


def test_large_network(case, size):
    nodes, threads = size.large, available_threads()
    objective = networks.objective_at(*timed_scales(nodes)[1])
    plain = series_search(nodes, threads, nodes)
    queued = isolated("search", nodes=nodes, threads=threads, queueing=True, **objective)
    case.replay(queued["rounds"])
    peer = Peer("bcd-search without queueing", min(plain["rounds"]))
    times, mib, share = (5, 1024, OF_REPLAYED) if nodes == 10_000 else (None, None, None)
    case.report(
        "solve, queueing",
        f"{nodes:,} nodes",
        peer,
        case.as_long(peer, times),
        Figure("MiB at peak", queued["peak_bytes"] / MIB, at_most=mib),
        *over_replays(queued["cost"], plain["replayed_cost"], plain["sp_pda_replayed_cost"], share),
        cost=queued["cost"],
    )
