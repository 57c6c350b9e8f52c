"""The search: simulated annealing of routes, with each link's resources re-optimised."""

import itertools

from fastjrra.solvers.allocation.newton import allocate_exactly
from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Flows, main_paths
from fastjrra_kernels.search.arcs import build_arcs
from fastjrra_kernels.search.forced import forced_demands

from .population import PopulationSearch, Router
from .tuning import WORK


def improve(
    run: Run, flows: Flows, effort: float, seed: int, other_routes: Router | None = None
) -> None:
    """Search from `flows`, and record the best plan in the run after each round.

    The effort only picks the last round, so more of it never gives a worse plan. The round that
    ends at effort 1 also descends from `other_routes`.
    """
    plan = run.record(allocate_exactly(run, flows))
    if len(flows.share) > run.indexed.demand_count:  # the search needs one path for each demand
        plan = run.offer(allocate_exactly(run, main_paths(flows)))
    run.checkpoint()
    run.progress("search", 0.0)
    forced = forced_demands(run.indexed.graph, plan.flows)  # these have only one possible route
    if forced.all():
        return
    arcs = build_arcs(run.indexed.graph, run.indexed.radio)
    run.checkpoint()
    ends, unit = round_ends(effort), _unit_of_work(int((~forced).sum()), run.indexed.link_count)
    search = PopulationSearch(run, plan, arcs, forced, seed, ends[-1] * unit)
    search.first_round(ends[0] * unit)
    for start, end in itertools.pairwise(ends):
        if other_routes is not None and end == 1:
            search.next_round_beside((end - start) * unit, other_routes)
        else:
            search.next_round((end - start) * unit)


def round_ends(effort: float) -> list[float]:
    """The efforts at which rounds end: the first, and all up to `effort`. The rest is unspent."""
    first, second = WORK.first_rounds
    later = (step * 10.0**power for power in itertools.count() for step in WORK.later_rounds)
    ends = itertools.chain([second], later)
    return [first, *itertools.takewhile(lambda end: end <= effort, ends)]


def _unit_of_work(demands: int, links: int) -> float:
    """The work at effort 1. It follows from sizes alone, so no result depends on the machine."""
    small = WORK.base + WORK.small.at(demands * (links + WORK.links_per_demand * demands))
    large = min(WORK.large.at(demands * links), WORK.large_limit.at(demands * links))
    return max(min(small, WORK.max_small), large)
