"""The default method with its lower bound: the gap, and the time beside IPOPT's."""

from fastjrra_kernels.runtime.threads import available_threads

from .. import networks
from ..figures import Figure
from ..slow_runs import certified, joint_ipopt


def test_gap(case, any_network, size):
    seconds, solution = certified(any_network, available_threads())
    case.replay([seconds])
    if reference := networks.reference(any_network):
        assert solution.lower_bound <= reference[0] + 1e-6

    peer, figures = None, [Figure("% gap", 100 * solution.gap, at_most=6)]
    if any_network in size.networks:
        peer = joint_ipopt(any_network)
        assert solution.lower_bound <= peer.result * (1 + 1e-5) or not peer.finished
        figures.insert(0, case.faster(peer, at_least=3))
    facts = {"cost": solution.cost, "gap": solution.gap}
    case.report("solve, --certify", networks.label(any_network), peer, *figures, **facts)
