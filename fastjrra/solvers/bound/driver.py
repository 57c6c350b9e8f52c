"""`--certify`: a lower bound on the cost of every plan, split flows included."""

import dataclasses
import math

from fastjrra.parameters import Newton
from fastjrra.solvers.allocation.newton import allocate_exactly
from fastjrra.solvers.run import Run
from fastjrra.solvers.search.driver import improve
from fastjrra.support.memory import require_memory
from fastjrra_kernels.bound.relaxation import multiplier_count

from .branch import most_modes
from .root import one_hop_bound
from .tree import TREE_BYTES, BranchTree

# At effort 1, in units of about a nanosecond
_WORK = 2.5e9  # with this many
_PAIRS = 8000  # pairs of a link and a demand,
_GROWTH = 0.3  # and growing as this power of their number
_SEARCHES = 5  # from the routes that the bound suggests,
_SEARCH_EFFORT = 0.25  # the first with this effort, the second with twice as much, and so on


def check_memory(run: Run) -> None:
    """Refuse a problem whose bound will not fit, before any work is spent on it."""
    nodes, links, demands = run.indexed.node_count, run.indexed.link_count, run.indexed.demand_count
    # While it is worked on, a branch holds five sets of multipliers and up to three of shares.
    branch = 8 * (5 * multiplier_count(nodes, links, demands) + 3 * most_modes(links) * demands)
    require_memory(
        branch + min(TREE_BYTES, 20 * branch),
        f"the lower bound for {nodes:,} nodes and {demands:,} demands",
        "solve without certify, or merge demands",
    )


def certify(run: Run, *, reroute: bool) -> None:
    """Raise `run.lower_bound`, which is valid at every moment.

    With `reroute`, the run's plan is the search's, and gives way to a cheaper one that turns up.
    """
    assert run.best is not None
    run.lower_bound = one_hop_bound(run)
    run.checkpoint()
    if not 0 < run.best.cost < math.inf:
        return
    settings = dataclasses.replace(run.settings, allocator="newton", newton=Newton())
    incumbent = Run(run.problem, settings, run.clock)
    start = incumbent.offer(allocate_exactly(incumbent, run.best.flows))
    if not reroute:
        improve(incumbent, start.flows, min(1.0, settings.effort), settings.seed)
    try:
        _raise_bound(run, incumbent)
    finally:
        assert incumbent.best is not None
        if reroute and incumbent.best.cost < run.best.cost * (1 - 1e-7):
            run.record(incumbent.best)


def _raise_bound(run: Run, incumbent: Run) -> None:
    """`incumbent` collects the best plans, and `run` the bound."""
    pairs, effort = run.indexed.link_count * run.indexed.demand_count, run.settings.effort
    budget = effort * _WORK * (pairs / _PAIRS) ** _GROWTH
    tree, searches, done = BranchTree(incumbent, budget), 0, 0.0
    while not tree.is_finished:
        tree.step()
        run.lower_bound = max(run.lower_bound or 0.0, tree.bound)
        done = min(1.0, max(done, tree.spent))
        run.progress("bound", done)
        run.checkpoint()
        if tree.suggestion and tree.work * _SEARCHES > budget * searches and not tree.is_finished:
            searches += 1
            seed = run.settings.seed + searches
            improve(incumbent, tree.suggestion.flows, effort * _SEARCH_EFFORT * searches, seed)
            tree.suggestion = None
    run.progress("bound", 1.0)
