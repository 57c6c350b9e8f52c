"""The default method with its lower bound: the gap, and the time beside IPOPT or the search."""

import dataclasses

import numpy as np
import pytest

import fastjrra
from fastjrra_kernels.runtime.threads import available_threads
from tests.helpers import shared
from tests.helpers.cases import RADIOS

from .. import networks
from ..figures import MIB, Figure
from ..isolated import isolated
from ..slow_runs import certified, joint_ipopt, timed_solve
from ..timing import Peer, timed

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
def test_gap_on_a_large_network(case, count, size):
    if count > size.large:
        pytest.skip("not at this size")
    demands, pattern, scales, gap, mib = LARGE[count]
    recipe = {"nodes": count, "demands": demands, "degree": 12, "pattern": pattern, "seed": 7}
    objective = networks.objective_at(*scales)
    run = isolated("certify", recipe=recipe, **objective)
    case.replay(run["rounds"])
    seconds, plain = timed_solve(fastjrra.generate(**recipe), **objective)
    assert run["lower_bound"] <= plain.cost
    peer = Peer("bcd-search without a bound", seconds)
    case.report(
        "solve, --certify, large",
        f"{count:,} nodes, {demands:,} demands",
        peer,
        case.as_long(peer),
        Figure("% gap", 100 * run["gap"], at_most=gap),
        Figure("MiB at peak", run["peak_bytes"] / MIB, at_most=mib),
        Figure("cost", run["cost"]),
        Figure("lower bound", run["lower_bound"]),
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
def test_gap_on_a_hard_shape(case, name, size, tmp_path):
    if size.large < max(LARGE):
        pytest.skip("not at this size")
    problem, objective = hard_problem(name, tmp_path)
    seconds, solution = timed_solve(problem, certify=True, **objective)
    case.replay([seconds])
    figure = Figure("% gap", 100 * solution.gap, at_most=HARD[name])
    case.report("solve, --certify, hard shapes", name, None, figure)
