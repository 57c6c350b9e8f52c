"""Best-first branch and bound on dense branches. Every visit to a branch gives a valid bound."""

import math

from fastjrra.solvers.run import Run

from .dense_branch import DenseBranch
from .root import root_branch
from .tree import BranchTask, BranchTree
from .tuning import Dense, Gaps, Sizes


class DenseTree(BranchTree[DenseBranch]):
    def __init__(
        self, run: Run, budget: float, most_work: float, root: DenseBranch, gates: bool = False
    ) -> None:
        """Branch on `gates`, or else on limits.

        While a large gap keeps closing, the work may go past `budget`, up to `most_work`.
        """
        super().__init__(run, budget, root)
        self._most_work, self._gates = most_work, gates
        self._root_rounds, self._at_root = 0, True

    @property
    def spent(self) -> float:
        gap = 1 - self.bound / self._unit / self._upper_bound
        if gap > Gaps.large and self._is_progressing():
            return self.work / self._most_work
        # A small gap is not worth the whole budget.
        return self.work / (self.budget * math.sqrt(min(1.0, max(gap, Gaps.closed) / Gaps.small)))

    @property
    def forecast(self) -> float:
        """The bound after `most_work`, if each doubling of the work adds as much as the last."""
        doublings = 0.0 if self.is_finished else math.log2(self._most_work / self.work)
        return self.bound + doublings * self._recent_rise

    def step(self) -> None:
        if self._upper_bound < Dense.restart:
            self._start_again()
        if self._at_root:
            self._work_on_root()
        else:
            self._run_tasks(self._next_tasks())
            self._prune()
        self._record_progress(self.bound / self._unit)

    def _visit(self, run: Run, branch: DenseBranch) -> int:
        return branch.visit(run, self._accuracy(branch), self._cutoff)

    def _start_again(self) -> None:
        """Begin at a new root, since a far cheaper incumbent makes the penalties' scales wrong."""
        self._plant(root_branch(self._incumbent))
        self._root_rounds, self._at_root = 0, True

    def _work_on_root(self) -> None:
        """Run one round at the root, and decide whether it is time to branch."""
        (root,) = self._open
        self._root_rounds += 1
        cycles = Dense.first_cycles if self._root_rounds <= Dense.first_rounds else Dense.cycles
        work = root.advance(self._incumbent, cycles, self._accuracy(root))
        self.work += work
        if self._root_rounds >= Dense.min_root_rounds:
            lags = self._root_rounds < Dense.max_root_rounds and self._lags(root)
            self._at_root = lags or work * Dense.rounds_to_branch > self.budget
            self._consider(root.likeliest_plan(self._incumbent))

    def _next_tasks(self) -> list[BranchTask[DenseBranch]]:
        """Branch on those with the least bounds, or revisit them if more rounds would help."""
        tasks: list[BranchTask[DenseBranch]] = []
        batch = Dense.batch if len(self._open) < Dense.wide_tree else 2 * Dense.batch
        for branch in self._open:
            if len(tasks) >= batch:
                break
            revisit = self._lags(branch) and branch.revisits < Dense.patience
            branches = len(tasks) + 2 <= batch and not revisit
            children = self._children(branch, *self._strong_candidates(branch)) if branches else []
            tasks += children or [BranchTask(branch)]
        return sorted(tasks, key=lambda task: task.branching is None)  # the longer tasks first

    def _strong_candidates(self, branch: DenseBranch) -> tuple[int, int]:
        """How many limits and how many gates get strong branching."""
        if self._gates:
            return 0, Dense.strong_gates
        early = self.work / self.budget < Dense.strong_part
        return Dense.strong_limits if early and self._gap(branch) > Gaps.small else 0, 0

    def _prune(self) -> None:
        """Close the branches that are near the incumbent, are stuck, or find no room."""
        ranked = sorted(self._open, key=lambda each: each.bound)
        self._open, room = [], Sizes.dense_tree_bytes
        for branch in ranked:
            stuck = branch.revisits > Dense.max_revisits
            if stuck or room < 0 or branch.bound >= min(self._cutoff, self._closed_bound):
                self._closed_bound = min(self._closed_bound, branch.bound)
                if self._incumbent.settings.proof:
                    self._closed.append(branch.evidence)
            else:
                self._open.append(branch)
                room -= branch.bytes

    def _gap(self, branch: DenseBranch) -> float:
        return self._upper_bound - branch.bound

    def _accuracy(self, branch: DenseBranch) -> float:
        return min(Dense.coarsest, max(Gaps.closed / 5, self._gap(branch) * Dense.accuracy))

    def _lags(self, branch: DenseBranch) -> bool:
        """Whether the bound is still far from the estimate, so that more rounds would raise it."""
        return not abs(branch.estimate - branch.bound) <= Dense.max_lag * self._gap(branch)
