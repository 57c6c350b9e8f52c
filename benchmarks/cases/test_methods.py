"""Whole methods, beside IPOPT on the joint problem."""

import pytest

import fastjrra
from fastjrra.api import default_scales
from tests.helpers.cases import assert_valid

from .. import networks
from ..figures import Figure
from ..slow_runs import joint_ipopt

TARGETS = {"bcd-search": 100, "bcd-fw": 300, "bcd-ipm": 300}  # times faster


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
def test_many_demands(case, size, side_by_side, demands, method):
    nodes = size.many_demands[-1]
    problem = fastjrra.generate(nodes=nodes, demands=demands, degree=12, seed=7)
    options = {"method": method, **networks.objective_at(*default_scales(problem))}
    ours, released = side_by_side(problem, [options])
    case.replay(ours.seconds)
    excess = 100 * (ours.cost[0] / released.cost[0] - 1)
    case.report(
        f"many demands, {method}",
        f"{nodes:,} nodes, {demands:,} demands",
        released.as_peer(),
        case.faster(released.as_peer(), 3 if demands >= 1000 else None),
        Figure("% above its cost", excess, at_most=0.001),
        cost=ours.cost[0],
    )
