"""`--certify`: a lower bound on the cost of every plan, split flows included."""

import dataclasses
import math

from fastjrra.model.plan import Plan
from fastjrra.parameters import Newton
from fastjrra.solvers.allocation.newton import allocate_exactly
from fastjrra.solvers.run import Run
from fastjrra.solvers.search.driver import improve
from fastjrra.support.memory import require_memory
from fastjrra_kernels.arrays import Flows
from fastjrra_kernels.bound.relaxation import multiplier_count

from .large_branch import LargeBranch
from .large_tree import LARGE_TREE_BYTES, LargeTree
from .mode_branch import most_modes
from .mode_tree import LARGE_GAP, TREE_BYTES, ModeTree
from .primal_dual import PrimalDual, most_shares
from .root import one_hop_bound
from .rounding import is_worth_rounding, round_mixture

# Sizes, in pairs of a link and a demand
_FEW_PAIRS = 80_000  # up to here, branch and bound starts from the best plan
_MOST_DENSE_PAIRS = 1_500_000  # beyond, no branch holds all shares
_MOST_BRANCHING_PAIRS = 5_000_000  # beyond, there is only the root

# The root of a large network, at effort 1
_ROUNDS = 80  # at most,
_ROUNDS_BEFORE_BRANCHING = 40  # and where branch and bound goes on from it
_FIRST_PROOF = 10  # after this many rounds
_WORTHWHILE = 0.25  # the rounds are doubled again if that has closed this part of the gap
_MOST_CLOSABLE = 0.05  # of a gap; the rest is the relaxation's own, or the plan's
_ROUNDING_ROUNDS, _ROUNDING_PAIRS = 160, 1_500_000  # fewer rounds beyond so many pairs
_LONE_SEARCH = 10  # the effort of the search after it, where no branches will suggest routes
_ROOT_PART, _LONE_ROOT_PART = 0.1, 0.6  # of the work, for the progress display

# Branch and bound at effort 1, in units of about a nanosecond
_WORK = 2.5e9  # with this many
_PAIRS = 8000  # pairs of a link and a demand,
_GROWTH = 0.3  # and growing as this power of their number
_MOST_BUDGETS, _MOST_WORK = 10, 2e10  # for a large gap that is still closing
_LARGE_BUDGETS = 3  # for a large network's tree
_NARROW_GAP = 0.02  # limits mostly close it, where gates would stall


def check_memory(run: Run) -> None:
    """Refuse a problem whose bound will not fit, before any work is spent on it."""
    nodes, links, demands = run.indexed.node_count, run.indexed.link_count, run.indexed.demand_count
    multipliers = multiplier_count(nodes, links, demands)
    # A large root holds four sets of multipliers, and for two shares about one member.
    needed = 8 * (4 * multipliers + 2 * most_shares(nodes, links, demands))
    if links * demands <= _MOST_DENSE_PAIRS:
        # While it is worked on, a branch holds five sets of multipliers and up to three of shares.
        branch = 8 * (5 * multipliers + 3 * most_modes(links) * demands)
        needed = branch + min(2 * TREE_BYTES, 20 * branch)
    if _FEW_PAIRS < links * demands <= _MOST_BRANCHING_PAIRS:
        needed = max(needed, min(LARGE_TREE_BYTES, 400 * links * demands) + 8 * 8 * multipliers)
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
        _Bounding(run, incumbent).raise_bound(reroute=reroute)
    finally:
        assert incumbent.best is not None
        if reroute and incumbent.best.cost < run.best.cost * (1 - 1e-7):
            run.record(incumbent.best)


class _Bounding:
    """`incumbent` collects the best plans, and `run` the bound."""

    def __init__(self, run: Run, incumbent: Run) -> None:
        self._run, self._incumbent, self._done = run, incumbent, 0.0
        self._effort, self._seed = run.settings.effort, run.settings.seed
        self._pairs = run.indexed.link_count * run.indexed.demand_count
        self._budget = self._effort * _WORK * (self._pairs / _PAIRS) ** _GROWTH

    def raise_bound(self, *, reroute: bool) -> None:
        if self._pairs <= _FEW_PAIRS:
            self._branch_from_plan()
        elif self._pairs <= _MOST_BRANCHING_PAIRS:
            self._branch_from_large_root()
        else:
            root = self._solve_large_root(math.ceil(self._effort * _ROUNDS), _LONE_ROOT_PART)
            if reroute:
                flows = self._round(root) if is_worth_rounding(root) else self._plan.flows
                del root
                improve(self._incumbent, flows, _LONE_SEARCH * self._effort, self._seed)
        self._run.progress("bound", 1.0)

    @property
    def _plan(self) -> Plan:
        assert self._incumbent.best is not None
        return self._incumbent.best

    @property
    def _gap(self) -> float:
        return 1 - (self._run.lower_bound or 0.0) / self._plan.cost

    def _report(self, bound: float, done: float) -> None:
        self._run.lower_bound = max(self._run.lower_bound or 0.0, bound)
        self._done = min(1.0, max(self._done, done))
        self._run.progress("bound", self._done)
        self._run.checkpoint()

    def _branch_from_plan(self) -> None:
        """Limits can close any gap. Gates mostly narrow a large one faster, but may stall."""
        budget = self._budget
        most_work = max(budget, min(_MOST_BUDGETS * budget, self._effort * _MOST_WORK))
        tree = ModeTree(self._incumbent, budget, most_work)
        self._grow(tree, until=budget)
        if self._gap > LARGE_GAP:
            rival = ModeTree(self._incumbent, budget, most_work, gates=True)
            self._grow(rival, until=budget)
            tree = max(tree, rival, key=lambda each: each.forecast)
            del rival
        self._grow(tree)

    def _branch_from_large_root(self) -> None:
        """By the kind of split that suits the gap, and then by the other if it is still large."""
        rounds = min(math.ceil(self._effort * _ROUNDS), _ROUNDS_BEFORE_BRANCHING)
        root = self._solve_large_root(rounds, _ROOT_PART)
        improve(self._incumbent, self._round(root.copy()), self._effort, self._seed)
        budget, dense = self._budget, self._pairs <= _MOST_DENSE_PAIRS
        left, limits_first = _LARGE_BUDGETS * budget, dense and self._gap < _NARROW_GAP

        def by_limits(most_work: float) -> None:
            self._grow(
                ModeTree(self._incumbent, budget, most_work, root.with_all_shares(self._plan))
            )

        if limits_first:
            by_limits(budget)
        if not limits_first or self._gap > LARGE_GAP:
            left -= self._grow(LargeTree(self._incumbent, left, root))
        if dense and not limits_first and self._gap > LARGE_GAP and left > budget:
            by_limits(left)

    def _solve_large_root(self, rounds: int, part: float) -> LargeBranch:
        """Prove a bound each time the rounds have doubled, until that no longer pays.

        This is the first `part` of the work.
        """
        solver, rounds = PrimalDual(self._incumbent, self._plan), max(_FIRST_PROOF, rounds)
        root, proof = LargeBranch(solver), _FIRST_PROOF
        while solver.rounds < rounds:
            solver.advance(self._incumbent)
            if solver.rounds in (proof, rounds):
                before, proof = root.bound, 2 * proof
                root.prove(self._incumbent)
                left = min(1 - root.bound, _MOST_CLOSABLE * root.bound)
                if (root.bound - before) * self._effort < _WORTHWHILE * left:
                    rounds = solver.rounds
            self._report(root.bound * root.unit, part * solver.rounds / rounds)
        return root

    def _round(self, root: LargeBranch) -> Flows:
        fewer = min(1.0, _ROUNDING_PAIRS / self._pairs) ** 0.3
        return round_mixture(
            self._incumbent, root, math.ceil(self._effort * fewer * _ROUNDING_ROUNDS)
        )

    def _grow(self, tree: ModeTree | LargeTree, until: float = math.inf) -> int:
        """To its end, or until it has done this much work. Returns its work."""
        start = self._done
        while not tree.is_finished and tree.work < until:
            tree.step()
            self._report(tree.bound, start + (1 - start) * tree.spent)
            tree.search_if_due()
        return tree.work
