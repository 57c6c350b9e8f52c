"""`bcd-search`: routing that prices each link with its resources re-optimised, idle links too."""

import itertools

from fastjrra.model.plan import IndexedProblem, Status
from fastjrra.solvers.allocation.newton import allocate_exactly
from fastjrra.solvers.run import Run
from fastjrra.solvers.shortest import shortest_flows
from fastjrra_kernels.arrays import Flows, main_paths
from fastjrra_kernels.search.arcs import build_arcs

from .tournament import Tournament


def bcd_search(run: Run) -> Status:
    flows = shortest_flows(run) if run.start is None else run.start
    improve(run, flows, run.settings.effort, run.settings.seed)
    return "completed"


def improve(run: Run, flows: Flows, effort: float, seed: int) -> None:
    """Search from `flows`, and record in the run what turns up.

    The effort only says after which round to stop, so more of it never gives a worse plan.
    """
    plan = run.record(allocate_exactly(run, flows))
    if len(flows.share) > run.indexed.demand_count:
        plan = run.offer(allocate_exactly(run, main_paths(flows)))
    run.checkpoint()
    run.progress("search", 0.0)
    arcs = build_arcs(run.indexed.graph, run.indexed.radio)
    run.checkpoint()
    ends, unit = round_ends(effort), _unit_of_work(run.indexed)
    tournament = Tournament(run, plan, arcs, seed, ends[-1] * unit)
    tournament.open(ends[0] * unit)
    for start, end in itertools.pairwise(ends):
        tournament.play((end - start) * unit)


def round_ends(effort: float) -> list[float]:
    """The effort that is spent by the end of each round that `effort` pays for; at least one."""
    later = (step * 10.0**power for power in itertools.count() for step in (1, 2, 3, 5))
    ends = itertools.chain([0.15], later)
    return [0.03, *itertools.takewhile(lambda end: end <= effort, ends)]


def _unit_of_work(indexed: IndexedProblem) -> float:
    """The work at effort 1. It follows from sizes alone, so no result depends on the machine."""
    demands, links = indexed.demand_count, indexed.link_count
    small = 4e6 + 1.22e7 * (demands * (links + 5 * demands) / 1.5e4) ** 0.9
    size = demands * links / 1e7
    large = min(3.4e8 * size**0.7, 4.3e8 * size**0.53)
    return float(max(min(small, 3.5e8), large))
