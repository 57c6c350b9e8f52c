"""`--certify`: a lower bound on the cost of every plan, split flows included."""

import dataclasses
import math

from fastjrra.parameters import Newton
from fastjrra.solvers.allocation.newton import allocate_exactly
from fastjrra.solvers.run import Run
from fastjrra.solvers.search.driver import improve
from fastjrra.support.memory import require_memory
from fastjrra_kernels.bound.relaxation import multiplier_count

from .branch import Branch, most_modes
from .large_root import LargeRoot, most_shares
from .root import one_hop_bound
from .rounding import round_mixture
from .tree import TREE_BYTES, BranchTree

# Sizes, in pairs of a link and a demand
_FEW_PAIRS = 80_000  # up to here, branch and bound starts from the best plan
_MOST_BRANCHING_PAIRS = 1_500_000  # beyond, there is only the root

# The root of a large network, at effort 1
_ROUNDS = 80  # at most,
_ROUNDS_BEFORE_BRANCHING = 30  # and where branch and bound goes on from it
_FIRST_PROOF = 10  # after this many rounds
_WORTHWHILE = 0.25  # the rounds are doubled again if that has closed this part of the gap
_MOST_CLOSABLE = 0.05  # of a gap; the rest is the relaxation's own, or the plan's
_ROUNDING_ROUNDS, _ROUNDING_PAIRS = 160, 1_500_000  # fewer rounds beyond so many pairs
_ROOT_PART = 0.3  # of the work, for the progress display

# Branch and bound at effort 1, in units of about a nanosecond
_WORK = 2.5e9  # with this many
_PAIRS = 8000  # pairs of a link and a demand,
_GROWTH = 0.3  # and growing as this power of their number
_MOST_BUDGETS, _MOST_WORK = 10, 2e10  # for a large gap that is still closing
_SEARCHES = 5  # in the budget and one in each further one, from the routes that the bound suggests,
_SEARCH_EFFORT = 0.25  # the first with this effort, the second with twice as much, and so on


def check_memory(run: Run) -> None:
    """Refuse a problem whose bound will not fit, before any work is spent on it."""
    nodes, links, demands = run.indexed.node_count, run.indexed.link_count, run.indexed.demand_count
    multipliers = multiplier_count(nodes, links, demands)
    # A large root holds four sets of multipliers, and for two shares about one member.
    needed = 8 * (4 * multipliers + 2 * most_shares(nodes, links, demands))
    if links * demands <= _MOST_BRANCHING_PAIRS:
        # While it is worked on, a branch holds five sets of multipliers and up to three of shares.
        branch = 8 * (5 * multipliers + 3 * most_modes(links) * demands)
        needed = branch + min(TREE_BYTES, 20 * branch)
    require_memory(
        needed,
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
        _raise_bound(run, incumbent, reroute=reroute)
    finally:
        assert incumbent.best is not None
        if reroute and incumbent.best.cost < run.best.cost * (1 - 1e-7):
            run.record(incumbent.best)


def _report(run: Run, bound: float, done: float) -> None:
    run.lower_bound = max(run.lower_bound or 0.0, bound)
    run.progress("bound", done)
    run.checkpoint()


def _raise_bound(run: Run, incumbent: Run, *, reroute: bool) -> None:
    """`incumbent` collects the best plans, and `run` the bound."""
    pairs = run.indexed.link_count * run.indexed.demand_count
    if pairs <= _FEW_PAIRS:
        _branch_and_bound(run, incumbent, None, 0.0)
    elif pairs <= _MOST_BRANCHING_PAIRS:
        root = _solve_large_root(run, incumbent, _ROOT_PART, branching=True, rounding=True)
        _branch_and_bound(run, incumbent, root, _ROOT_PART)
    else:
        _solve_large_root(run, incumbent, 1.0, branching=False, rounding=reroute)
    run.progress("bound", 1.0)


def _solve_large_root(
    run: Run, incumbent: Run, part: float, *, branching: bool, rounding: bool
) -> Branch | None:
    """Prove a bound each time the rounds have doubled, until that no longer pays.

    This is the first `part` of the work. With `branching`, returns the root to go on from.
    """
    assert incumbent.best is not None
    root, effort, proven = LargeRoot(incumbent, incumbent.best), run.settings.effort, 0.0
    rounds = max(_FIRST_PROOF, math.ceil(effort * _ROUNDS))
    rounds, proof = min(rounds, _ROUNDS_BEFORE_BRANCHING) if branching else rounds, _FIRST_PROOF
    while root.rounds < rounds:
        root.advance()
        if root.rounds in (proof, rounds):
            gap = 1 - proven / incumbent.best.cost
            before, proven = proven, max(proven, root.prove(min(0.01, gap / 200)))
            proof *= 2
            left = min(incumbent.best.cost - proven, _MOST_CLOSABLE * proven)
            if (proven - before) * effort < _WORTHWHILE * left:
                rounds = root.rounds
        _report(run, proven, 0.7 * part * root.rounds / rounds)
    branch = root.as_branch(incumbent.best) if branching else None
    if rounding:
        pairs = run.indexed.link_count * run.indexed.demand_count
        fewer = min(1.0, _ROUNDING_PAIRS / pairs) ** 0.3
        flows = round_mixture(root, math.ceil(effort * fewer * _ROUNDING_ROUNDS))
        del root
        _report(run, proven, 0.9 * part)
        improve(incumbent, flows, effort, run.settings.seed)
    return branch


def _branch_and_bound(run: Run, incumbent: Run, root: Branch | None, start: float) -> None:
    """`start` is the part of the work that is done before."""
    pairs, effort = run.indexed.link_count * run.indexed.demand_count, run.settings.effort
    budget = effort * _WORK * (pairs / _PAIRS) ** _GROWTH
    most_work = max(budget, min(_MOST_BUDGETS * budget, effort * _MOST_WORK))
    tree, searches, done = BranchTree(incumbent, budget, most_work, root), 0, 0.0
    del root
    while not tree.is_finished:
        tree.step()
        done = min(1.0, max(done, tree.spent))
        _report(run, tree.bound, start + (1 - start) * done)
        due = tree.work > budget * max(searches / _SEARCHES, searches + 1 - _SEARCHES)
        if tree.suggestion and due and not tree.is_finished:
            searches += 1
            own_effort = effort * _SEARCH_EFFORT * min(searches, _SEARCHES)
            seed = run.settings.seed + searches
            improve(incumbent, tree.suggestion.flows, own_effort, seed)
            tree.suggestion = None
