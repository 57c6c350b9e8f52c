"""The tree of a small network. Each visit proves a bound, and the weakest branches go first."""

import math

from fastjrra.solvers.run import Run

from .mode_branch import CYCLES, ModeBranch
from .root import root_branch
from .tree import CLOSED, BranchTree, Step, plan_of

TREE_BYTES = 2**28  # for open branches; beyond it, those with the best bounds are closed
_SMALL_GAP = 3e-3  # one that is not worth the whole budget
LARGE_GAP = 1e-2  # one that is worth more than the budget, and gates
_MOST_REFINEMENTS = 3  # before a branch is split all the same
_BATCH = 4  # branches that are worked on side by side, whatever the thread count
_FEWEST_ROUNDS = 50  # with a budget for fewer, they are all best spent on the root
_LAG = 0.3  # a branch is split once its bound is within this part of its gap of its estimate
_OUTDATED = 0.7  # a plan this much cheaper than the root's has other scales: start again from it
_PRECISION = 0.02  # of the links' subproblems, as a part of the gap
_TRYING = 0.4  # for this part of the budget, limits are tried out before one is chosen:
_LIMITS, _GATES = 6, 8  # so many of them, or always so many gates


class ModeTree(BranchTree[ModeBranch]):
    def __init__(
        self,
        run: Run,
        budget: float,
        most_work: float,
        root: ModeBranch | None = None,
        *,
        gates: bool = False,
    ) -> None:
        """Without a `root` whose multipliers have been worked on, it starts from the run's plan."""
        assert run.best is not None
        super().__init__(run, budget, root or root_branch(run, run.best))
        self._most_work, self._gates = most_work, gates
        self._root_rounds, self._at_root = 0, True

    @property
    def spent(self) -> float:
        """How much work there is depends on the gap."""
        gap = 1 - self.bound / self._unit / self._best
        if gap > LARGE_GAP and self._is_paying():
            return self.work / self._most_work
        return self.work / (self.budget * math.sqrt(min(1.0, max(gap, CLOSED) / _SMALL_GAP)))

    @property
    def forecast(self) -> float:
        """Of the bound after the most work, if each doubling gains as much as the last."""
        doublings = 0.0 if self.is_finished else math.log2(self._most_work / self.work)
        return self.bound + doublings * self._last_gain

    def step(self) -> None:
        if self._best < _OUTDATED:
            self._start_again()
        if self._at_root:
            self._work_on_root()
        else:
            self._take(self._next_steps())
            self._prune()
        self._note_level(self.bound / self._unit)

    def _visit(self, run: Run, branch: ModeBranch) -> int:
        return branch.visit(run, self._accuracy(branch), self._goal)

    def _start_again(self) -> None:
        assert self._run.best is not None
        self._open, self._closed = [root_branch(self._run, self._run.best)], math.inf
        self._unit, self._root_rounds, self._at_root = self._open[0].unit, 0, True

    def _work_on_root(self) -> None:
        """One round, its links in parallel. The first ones are short: they gather modes."""
        (root,) = self._open
        self._root_rounds += 1
        cycles = 2 if self._root_rounds <= 4 else CYCLES
        work = root.advance(self._run, cycles, self._accuracy(root))
        self.work += work
        if self._root_rounds >= 8:
            lags = self._root_rounds < 40 and self._lags(root)
            self._at_root = lags or work * _FEWEST_ROUNDS > self.budget
            self._consider(plan_of(self._run, root))

    def _next_steps(self) -> list[Step[ModeBranch]]:
        """Split or refine the weakest branches."""
        steps: list[Step[ModeBranch]] = []
        batch = _BATCH * (2 if len(self._open) >= 16 else 1)
        for branch in self._open:
            if len(steps) >= batch:
                break
            split, gap, done = None, self._best - branch.bound, self.work / self.budget
            patient = self._lags(branch) and branch.refinements < _MOST_REFINEMENTS
            if not patient and len(steps) < batch - 1:
                trying = done < _TRYING and gap > _SMALL_GAP and not self._gates
                split = self._choose_split(
                    branch, limits=_LIMITS * trying, gates=_GATES * self._gates
                )
            steps += [Step(branch, split, side) for side in range(2 if split else 1)]
        return sorted(steps, key=lambda step: step.split is None)  # the longer tasks first

    def _prune(self) -> None:
        """Close the branches that hold no better plan, that are stuck, or that find no room."""
        ranked, self._open, room = sorted(self._open, key=lambda each: each.bound), [], TREE_BYTES
        for branch in ranked:
            stuck = branch.refinements > 4 * _MOST_REFINEMENTS
            if stuck or room < 0 or branch.bound >= min(self._goal, self._closed):
                self._closed = min(self._closed, branch.bound)
            else:
                self._open.append(branch)
                room -= branch.bytes

    def _accuracy(self, branch: ModeBranch) -> float:
        return min(2e-3, max(CLOSED / 5, (self._best - branch.bound) * _PRECISION))

    def _lags(self, branch: ModeBranch) -> bool:
        """Whether more rounds may well close much of the branch's gap."""
        return not abs(branch.estimate - branch.bound) <= _LAG * (self._best - branch.bound)
