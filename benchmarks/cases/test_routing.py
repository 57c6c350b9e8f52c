"""LR-PDIPM with every link active, beside IPOPT on the same subproblem."""

import numpy as np
import pytest

import fastjrra
from tests.helpers.ipopt_routing import routing_peer

from .. import networks

TARGETS = {60: 120, 160: 300}  # times faster, by the size in the network's name


def test_interior_point(case, network):
    problem, options = networks.problem(network), {"mu": 5, **networks.objective(network)}
    senders = problem.link_source
    mhz = np.full(len(senders), problem.bandwidth_mhz / len(senders))
    watts = problem.max_power_w[senders] / np.bincount(senders)[senders]

    routing = case.time(lambda: fastjrra.route(problem, mhz, watts, algorithm="ipm", **options))
    peer = case.time_peer("IPOPT, routing", routing_peer(problem, mhz, watts, **options))

    assert routing.status == "converged"
    assert routing.objective == pytest.approx(peer.result, rel=1e-7)
    figure = case.faster(peer, TARGETS.get(networks.nodes_and_demands(network)[0]))
    case.report("LR-PDIPM", networks.label(network), peer, figure, cost=routing.objective)
