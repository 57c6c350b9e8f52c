"""Branch and bound on sparse branches, where an estimate costs far less than a valid bound.

So each phase first branches by estimates alone, and then evaluates the bounds of the leaves. There
are several phases, so that a run that is stopped early has gained from the tree.
"""

from fastjrra.solvers.run import Run

from .sparse_branch import SparseBranch
from .tree import BranchTask, BranchTree
from .tuning import Sizes, Sparse


class SparseTree(BranchTree[SparseBranch]):
    def __init__(self, run: Run, budget: float, root: SparseBranch) -> None:
        super().__init__(run, budget, root)
        self._phases, self._branching = list(Sparse.phases), True
        rounds_work = root.round_work(Sparse.evaluation_steps) * Sparse.evaluation_rounds
        self._leaf_work = rounds_work + root.evaluation_work  # to evaluate one leaf

    @property
    def spent(self) -> float:
        return min(0.99, self.work / self.budget) if self._phases else 1.0

    def step(self) -> None:
        if self._branching:
            self._branch()
        else:
            self._evaluate_leaves()

    def _visit(self, run: Run, branch: SparseBranch) -> int:
        if self._branching:
            return branch.advance(run, Sparse.branching_rounds)
        work = branch.advance(run, Sparse.evaluation_rounds, Sparse.evaluation_steps)
        return work + branch.evaluate_bound(run)

    def _branch(self) -> None:
        """Branch on the least estimates, if the phase has work left to evaluate all leaves."""
        weakest = sorted(self._open, key=lambda branch: branch.estimate)[: Sparse.parents]
        reserved = (len(self._open) + len(weakest)) * Sparse.usual_evaluations * self._leaf_work
        if self.work + reserved > self._phases[0] * self.budget:
            self._stop_branching(for_good=False)
            return
        children = [self._children(branch, gates=Sparse.strong_gates) for branch in weakest]
        self._run_tasks([task for pair in children for task in pair])
        least = min(branch.estimate for branch in self._open)
        self._record_progress(least)
        stalled = len(self._open) > Sparse.few_leaves and not self._is_progressing()
        full = sum(branch.bytes for branch in self._open) > Sizes.sparse_tree_bytes
        gap = self._upper_bound - least
        if not children[0] or stalled or full or not gap > Sparse.resolution:
            self._stop_branching(for_good=True)

    def _stop_branching(self, *, for_good: bool) -> None:
        self._branching = False
        if for_good:
            self._phases = self._phases[-1:]
        for branch in self._open:
            branch.revisits = 0

    def _evaluate_leaves(self) -> None:
        """Evaluate the leaves whose bounds trail the least estimate, or else end the phase."""
        least = min(self._upper_bound, *(branch.estimate for branch in self._open))
        enough = least - max(Sparse.max_lag * (self._upper_bound - least), Sparse.resolution)
        for branch in self._open:
            # This leaf's bound will rise no more, so the others need not pass it.
            if branch.revisits == Sparse.max_evaluations:
                enough = min(enough, branch.bound)
        lagging = [branch for branch in self._open if branch.bound < enough]
        lagging.sort(key=lambda branch: (branch.bound, branch.estimate))
        if lagging and self.work < Sparse.max_overrun * self.budget:
            self._run_tasks([BranchTask(branch) for branch in lagging[: Sparse.leaves]])
        else:
            self._branching, self._phases = True, self._phases[1:]
