"""`--certify`: a lower bound on the cost of every plan, by Lagrangian branch and bound.

The relaxation has two solvers. The method of multipliers is the more exact, and works on dense
branches. The primal-dual method scales to large networks, and works on sparse ones. This module
chooses between them by size, and shares out the work. docs/internals/bound.md has the mathematics.
"""

import dataclasses
import math
from collections.abc import Callable

from fastjrra.model.plan import Plan
from fastjrra.parameters import Newton
from fastjrra.solvers.allocation.newton import allocate_exactly
from fastjrra.solvers.proof import ProofTree
from fastjrra.solvers.run import Run
from fastjrra.solvers.search.driver import improve
from fastjrra.support.memory import require_memory
from fastjrra_kernels.arrays import Flows
from fastjrra_kernels.bound.relaxation import multiplier_count

from .dense_branch import most_modes
from .dense_tree import DenseTree
from .primal_dual import most_shares
from .root import one_hop_bound, root_branch
from .rounding import is_worth_rounding, round_mixture
from .sparse_branch import SparseBranch
from .sparse_tree import SparseTree
from .tuning import Gaps, Searches, Sizes, SlopeScaling, Sparse, Work


def check_memory(run: Run) -> None:
    """Refuse a problem whose bound will not fit, before any work is spent on it."""
    nodes, links, demands = run.indexed.node_count, run.indexed.link_count, run.indexed.demand_count
    multipliers = multiplier_count(nodes, links, demands)
    # A sparse root holds four copies of the multipliers, and under two words for each share.
    needed = 8 * (4 * multipliers + 2 * most_shares(nodes, links, demands))
    if links * demands <= Sizes.max_dense:
        # A dense branch at work holds five copies of the multipliers and up to three of the shares.
        branch = 8 * (5 * multipliers + 3 * most_modes(links) * demands)
        # Its open branches rarely take more than twenty times that.
        needed = branch + min(2 * Sizes.dense_tree_bytes, 20 * branch)
    if Sizes.small < links * demands <= Sizes.max_branching:
        # A sparse tree takes about 400 bytes a pair, and its branches at work eight copies.
        tree = min(Sizes.sparse_tree_bytes, 400 * links * demands)
        needed = max(needed, tree + 8 * 8 * multipliers)
    require_memory(
        needed,
        f"the lower bound for {nodes:,} nodes and {demands:,} demands",
        "solve without certify, or merge demands",
    )


def certify(run: Run, *, reroute: bool) -> None:
    """Raise `run.lower_bound`, which is valid at every moment.

    Pruning needs a good incumbent, so plans are also searched for, in a run of their own. Only with
    `reroute` does a cheaper one replace the plan of `run`. If a proof is wanted, the bound's tree
    is added to `run.proof_trees`, however the work ends. The one-hop bound needs no tree.
    """
    assert run.best is not None
    run.lower_bound = one_hop_bound(run)
    run.checkpoint()
    if not 0 < run.best.cost < math.inf:
        return
    settings = dataclasses.replace(run.settings, allocator="newton", newton=Newton())
    incumbent = Run(run.problem, settings, run.clock)
    start = incumbent.offer(allocate_exactly(incumbent, run.best.flows))
    if not reroute:  # then the plan has not been through the search yet
        improve(incumbent, start.flows, min(1.0, settings.effort), settings.seed)
    bounding = _Bounding(run, incumbent)
    try:
        bounding.raise_bound(reroute=reroute)
    finally:
        if bounding.proof is not None:
            run.proof_trees.append(bounding.proof)
        assert incumbent.best is not None
        if reroute and incumbent.best.cost < run.best.cost * (1 - 1e-7):
            run.record(incumbent.best)


class _Bounding:
    """Writes the bound and the progress to `run`, and the plans that it finds to `incumbent`."""

    def __init__(self, run: Run, incumbent: Run) -> None:
        self._run, self._incumbent, self._done = run, incumbent, 0.0
        self._effort, self._seed = run.settings.effort, run.settings.seed
        self._pairs = run.indexed.link_count * run.indexed.demand_count
        self._budget = self._effort * Work.budget * (self._pairs / Work.at_size) ** Work.growth
        self.proof: ProofTree | None = None  # of the run's bound

    def raise_bound(self, *, reroute: bool) -> None:
        rounds = math.ceil(self._effort * Sparse.root_rounds)
        if self._pairs <= Sizes.small:
            self._branch_from_plan()
        elif self._pairs <= Sizes.max_branching:
            self._branch_from_sparse_root(min(rounds, Sparse.rounds_before_branching))
        else:
            root = self._solve_sparse_root(rounds, Sparse.root_only_progress)
            if reroute:
                flows = self._rounded_flows(root) if is_worth_rounding(root) else self._plan.flows
                del root  # frees its memory for the search
                effort = Searches.root_only_effort * self._effort
                improve(self._incumbent, flows, effort, self._seed)
        self._run.progress("bound", 1.0)

    @property
    def _plan(self) -> Plan:
        assert self._incumbent.best is not None
        return self._incumbent.best

    @property
    def _gap(self) -> float:
        return 1 - (self._run.lower_bound or 0.0) / self._plan.cost

    def _report(self, bound: float, proof: Callable[[], ProofTree], done: float) -> None:
        if bound > (self._run.lower_bound or 0.0):
            if self._run.settings.proof:
                self.proof = proof()
            self._run.lower_bound = bound
        self._done = min(1.0, max(self._done, done))
        self._run.progress("bound", self._done)
        self._run.checkpoint()

    def _branch_from_plan(self) -> None:
        """Branch on limits. If a large gap remains, try gates too, and go on with the better."""
        budget = self._budget
        most_work = max(budget, min(Work.max_budgets * budget, self._effort * Work.max_total))
        tree = DenseTree(self._incumbent, budget, most_work, root_branch(self._incumbent))
        self._grow(tree, until=budget)
        if self._gap > Gaps.large:
            root = root_branch(self._incumbent)
            gate_tree = DenseTree(self._incumbent, budget, most_work, root, gates=True)
            self._grow(gate_tree, until=budget)
            tree = max(tree, gate_tree, key=lambda each: each.forecast)
            del root, gate_tree
        self._grow(tree)

    def _branch_from_sparse_root(self, rounds: int) -> None:
        """Branch in the way that suits the root's gap, then in the other if a large gap remains."""
        root = self._solve_sparse_root(rounds, Sparse.root_progress)
        flows = self._rounded_flows(root.copy(root.relaxation))
        improve(self._incumbent, flows, self._effort, self._seed)
        budget, fits_dense = self._budget, self._pairs <= Sizes.max_dense
        left = Work.large_budgets * budget

        def by_limits(most_work: float) -> None:
            dense_root = root.to_dense(self._plan)
            self._grow(DenseTree(self._incumbent, budget, most_work, dense_root))

        if fits_dense and self._gap < Gaps.limits_first:
            by_limits(budget)
            if self._gap > Gaps.large:
                self._grow(SparseTree(self._incumbent, left, root))
        else:
            left -= self._grow(SparseTree(self._incumbent, left, root))
            if fits_dense and self._gap > Gaps.large and left > budget:
                by_limits(left)

    def _solve_sparse_root(self, rounds: int, progress: float) -> SparseBranch:
        """Evaluate the bound each time the rounds have doubled, until it improves too little.

        The progress display rises to `progress` meanwhile.
        """
        root, due = SparseBranch(self._incumbent, self._plan), Sparse.first_evaluation
        rounds = max(due, rounds)
        while root.rounds < rounds:
            root.run_round(self._incumbent)
            if root.rounds in (due, rounds):
                before, due = root.bound, 2 * due
                root.evaluate_bound(self._incumbent)
                # The root counts the cost of its first plan as 1, so 1 − bound is the gap.
                closable = min(1 - root.bound, Sparse.max_closable * root.bound)
                if (root.bound - before) * self._effort < Sparse.min_progress * closable:
                    rounds = root.rounds
            self._report(root.bound * root.unit, root.proof, progress * root.rounds / rounds)
        return root

    def _rounded_flows(self, root: SparseBranch) -> Flows:
        fewer = min(1.0, SlopeScaling.full_size / self._pairs) ** SlopeScaling.decay
        rounds = math.ceil(self._effort * fewer * SlopeScaling.rounds)
        return round_mixture(self._incumbent, root, rounds)

    def _grow(self, tree: DenseTree | SparseTree, until: float = math.inf) -> int:
        """Step the tree until it is finished or has done `until` work, and return its work."""
        start = self._done
        while not tree.is_finished and tree.work < until:
            tree.step()
            self._report(tree.bound, tree.proof, start + (1 - start) * tree.spent)
            tree.search_if_due()
        return tree.work
