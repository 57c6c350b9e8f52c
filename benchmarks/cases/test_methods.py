"""Whole methods, beside IPOPT on the joint problem."""

import pytest

import fastjrra
from fastjrra.api import default_scales
from tests.helpers.cases import assert_valid

from .. import networks
from ..figures import Figure
from ..slow_runs import joint_ipopt, timed_solve
from ..timing import Peer

TARGETS = {"bcd-search": 100, "bcd-fw": 300, "bcd-ipm": 300}  # times faster
# Large networks, as keywords of `generate`.
SHAPES = {
    "degree 12": {"degree": 12, "seed": 7},
    "degree 16": {"degree": 16},
    "a grid": {"degree": 8, "layout": "grid", "seed": 1},
    "one sink": {"degree": 12, "pattern": "sink", "seed": 2},
}


@pytest.mark.parametrize("method", TARGETS)
def test_method(case, network, method):
    solution = case.solve(networks.problem(network), method=method, **networks.objective(network))
    assert_valid(solution)
    peer = joint_ipopt(network)

    facts = {"cost": solution.cost}
    is_search = method == "bcd-search"
    if peer.finished:
        relative = Figure(
            "of its cost", solution.cost / peer.result, at_most=1 if is_search else None
        )
    else:
        relative = Figure("of its last iterate's cost", solution.cost / peer.result)
    if reference := networks.reference(network):
        best_known, floor = reference
        assert solution.cost >= floor
        assert peer.result >= floor or not peer.finished
        if is_search:
            facts["above_best_known"] = solution.cost / best_known - 1
    speed = case.faster(peer, TARGETS[method])
    case.report(f"solve, {method}", networks.label(network), peer, speed, relative, **facts)


@pytest.mark.parametrize("method", ["bcd-fw", "bcd-ipm"])
def test_many_demands(case, size, demands, method):
    nodes = size.many_demands[-1]
    problem = fastjrra.generate(nodes=nodes, demands=demands, degree=12, seed=7)
    objective = networks.objective_at(*default_scales(problem))
    seconds, solution = timed_solve(problem, method=method, **objective)
    case.replay([seconds])
    shortest = fastjrra.solve(problem, method="sp-pda", **objective)
    figure = Figure("of sp-pda's cost", solution.cost / shortest.cost)
    label = f"{nodes:,} nodes, {demands:,} demands"
    case.report(f"many demands, {method}", label, None, figure, cost=solution.cost)


@pytest.mark.parametrize("shape", SHAPES)
def test_interior_point_beside_frank_wolfe(case, size, shape):
    problem = fastjrra.generate(nodes=size.large, demands=size.large // 10, **SHAPES[shape])
    objective = networks.objective_at(*default_scales(problem))
    seconds, solution = timed_solve(problem, method="bcd-ipm", **objective)
    case.replay([seconds])
    peer_seconds, by_frank_wolfe = timed_solve(problem, method="bcd-fw", **objective)
    peer = Peer("bcd-fw", peer_seconds)
    relative = Figure("of its cost", solution.cost / by_frank_wolfe.cost)
    label = f"{size.large:,} nodes, {shape}"
    case.report("large, bcd-ipm", label, peer, case.as_long(peer, 6), relative, cost=solution.cost)
