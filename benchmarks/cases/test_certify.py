"""The default method with its lower bound: the gap, and the time beside IPOPT or the release."""

import dataclasses

import numpy as np
import pytest

import fastjrra
from fastjrra_kernels.runtime.threads import available_threads
from tests.helpers import shared
from tests.helpers.cases import RADIOS

from .. import networks
from ..figures import MIB, Figure
from ..slow_runs import certified, joint_ipopt
from ..timing import timed

# By nodes: demands, their pattern, the two scales, and the most gap in % and peak in MiB.
LARGE = {
    300: (50, "random", (0.89011, 0.11779), 1, None),
    1000: (100, "random", (9.0863, 1.0881), 3, None),
    2000: (400, "sink", (13.055, 1.9219), 5, None),
    5000: (500, "random", (174.58, 19.165), 10, 1024),
    10_000: (1000, "random", (485.89, 52.495), 15, 2048),
}
HARD = {"many-60x200": 2.1, "all-pairs": 2.75, "ring": 2.0, "gap-21-nodes": 7}  # the most gap in %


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


def test_gap_beside_the_release(case, network, side_by_side):
    options = {"certify": True, **networks.objective(network)}
    ours, released = side_by_side(networks.problem(network), [options])
    case.replay(ours.seconds)
    peer, most = released.as_peer(), round(100 * released.gap[0], 2)
    figures = case.as_long(peer), Figure("% gap", 100 * ours.gap[0], at_most=max(most, 0.01))
    case.report("solve, --certify, beside the release", networks.label(network), peer, *figures)


@pytest.mark.parametrize("radio", RADIOS, ids="+".join)
def test_gap_with_real_radios(case, size, radio):
    name = size.networks[0]
    problem = dataclasses.replace(networks.problem(name), **radio)
    fastjrra.solve(problem, certify=True, effort=0.01)
    seconds, solution = timed(lambda: fastjrra.solve(problem, certify=True))
    case.replay([seconds])
    work = f"solve, --certify, {'real radio' if len(radio) > 1 else next(iter(radio))}"
    case.report(work, networks.label(name), None, Figure("% gap", 100 * solution.gap, at_most=1))


@pytest.mark.parametrize("count", LARGE)
def test_gap_on_a_large_network(case, count, size, side_by_side):
    """The time is beside that of the release's search, without a bound."""
    if count > size.large:
        pytest.skip("not at this size")
    demands, pattern, scales, gap, mib = LARGE[count]
    problem = fastjrra.generate(nodes=count, demands=demands, degree=12, pattern=pattern, seed=7)
    objective = networks.objective_at(*scales)
    ours, released = side_by_side(problem, [{"certify": True, **objective}], [objective])
    lower_bound = ours.cost[0] / (1 + ours.gap[0])
    assert lower_bound <= released.cost[0]
    case.replay(ours.seconds)
    case.report(
        "solve, --certify, beside the release's search",
        f"{count:,} nodes, {demands:,} demands",
        released.as_peer(),
        case.as_long(released.as_peer(), 40),
        Figure("% gap", 100 * ours.gap[0], at_most=gap),
        Figure("MiB at peak", ours.peak_bytes / MIB, at_most=mib),
        cost=ours.cost[0],
        lower_bound=lower_bound,
    )


def hard_problem(name, folder):
    """The problem, and the options to solve it with."""
    if name == "gap-21-nodes":
        folder, setting = shared.DATA / "faults" / name, {"max_power_w": 0.02, "bandwidth_mhz": 2e3}
        return fastjrra.load(folder / "links.csv", folder / "demands.csv", **setting), {"alpha": 1}
    shared.shared_module("families").FAMILIES[name](np.random.default_rng(0)).write(folder)
    row = next(row for row in shared.rows("families_reference.csv") if row["family"] == name)
    objective = {key: float(row[key]) for key in ("alpha", "delay_scale", "energy_scale")}
    return fastjrra.load(folder / "links.csv", folder / "demands.csv"), objective


@shared.needs_shared
@pytest.mark.parametrize("name", HARD)
def test_gap_on_a_hard_shape(case, name, size, side_by_side, tmp_path):
    if size.large < max(LARGE):
        pytest.skip("not at this size")
    problem, objective = hard_problem(name, tmp_path)
    ours, released = side_by_side(problem, [{"certify": True, **objective}])
    case.replay(ours.seconds)
    case.report(
        "solve, --certify, beside the release",
        name,
        released.as_peer(),
        case.as_long(released.as_peer()),
        Figure("% gap", 100 * ours.gap[0], at_most=HARD[name]),
        Figure("of the release's gap", ours.gap[0] / released.gap[0]),
    )
