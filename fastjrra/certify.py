"""`--certify`: a lower bound on the cost of every plan, split flows included."""

import dataclasses
import math

from fastjrra_kernels.relaxation import multiplier_count

from .allocation import allocate_exactly, allocate_flows
from .bounding.branch import most_modes
from .bounding.root import one_hop_bound
from .bounding.tree import TREE_BYTES, Tree
from .memory import require_memory
from .methods.search import improve
from .parameters import Newton
from .run import Run

# At effort 1, in units of about a nanosecond
_WORK = 2.5e9  # with this many
_PAIRS = 8000  # pairs of a link and a demand,
_GROWTH = 0.3  # and growing as this power of their number
_SEARCHES = 5  # from the routes that the bound suggests,
_SEARCH_EFFORT = 0.25  # the first with this effort, the second with twice as much, and so on


def check_memory(run: Run) -> None:
    """Refuse a problem whose bound will not fit, before any work is spent on it."""
    nodes, links, demands = run.model.node_count, run.model.link_count, run.model.demand_count
    # While it is worked on, a branch holds five sets of multipliers and up to three of shares.
    branch = 8 * (5 * multiplier_count(nodes, links, demands) + 3 * most_modes(links) * demands)
    require_memory(
        branch + min(TREE_BYTES, 20 * branch),
        f"the lower bound for {nodes:,} nodes and {demands:,} demands",
        "solve without certify, or merge demands",
    )


def certify(run: Run) -> None:
    """Raise `run.lower_bound`, which is valid at every moment. Only `bcd-search` gets new plans."""
    assert run.best is not None
    run.lower_bound = one_hop_bound(run)
    run.checkpoint()
    if not 0 < run.best.cost < math.inf:
        return
    settings = dataclasses.replace(run.settings, allocator="newton", newton=Newton())
    scout = Run(run.problem, settings, run.clock)
    start = scout.offer(allocate_exactly(scout, run.best.flows))
    if settings.method != "bcd-search":
        improve(scout, start.flows, min(1.0, settings.effort), settings.seed)
    try:
        _raise_bound(run, scout)
    finally:
        if settings.method == "bcd-search":
            _adopt(run, scout)


def _raise_bound(run: Run, scout: Run) -> None:
    """`scout` collects the best plans, and `run` the bound."""
    pairs, effort = run.model.link_count * run.model.demand_count, run.settings.effort
    budget = effort * _WORK * (pairs / _PAIRS) ** _GROWTH
    tree, searches, done = Tree(scout, budget), 0, 0.0
    while not tree.is_finished:
        tree.step()
        run.lower_bound = max(run.lower_bound or 0.0, tree.bound)
        done = min(1.0, max(done, tree.spent))
        run.progress("bound", done)
        run.checkpoint()
        if tree.suggestion and tree.work * _SEARCHES > budget * searches and not tree.is_finished:
            searches += 1
            seed = run.settings.seed + searches
            improve(scout, tree.suggestion.flows, effort * _SEARCH_EFFORT * searches, seed)
            tree.suggestion = None
    run.progress("bound", 1.0)


def _adopt(run: Run, scout: Run) -> None:
    assert run.best is not None
    assert scout.best is not None
    plan = scout.best
    if plan.cost < run.best.cost * (1 - 1e-7):
        if run.settings.allocator != "newton":
            plan = allocate_flows(run, plan.flows)
        if plan.cost < run.best.cost:
            run.record(plan)
