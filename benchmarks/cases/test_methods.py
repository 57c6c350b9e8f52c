"""Whole methods, beside IPOPT on the joint problem."""

import pytest

from tests.helpers.cases import assert_valid
from tests.helpers.shared import BEST_KNOWN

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
    if network in BEST_KNOWN:
        floor = BEST_KNOWN[network]["lower_bound"]
        assert solution.cost >= floor
        assert peer.result >= floor or not peer.finished
        if is_search:
            facts["above_best_known"] = solution.cost / BEST_KNOWN[network]["best_known"] - 1
    speed = case.faster(peer, TARGETS[method])
    case.report(f"solve, {method}", networks.label(network), peer, speed, relative, **facts)
