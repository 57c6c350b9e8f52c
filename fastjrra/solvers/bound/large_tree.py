"""The tree of a large network. An estimate comes far sooner there than a proof.

So the tree grows by estimates, and then settles: its leaves prove what they can.
"""

from fastjrra.solvers.run import Run

from .large_branch import SETTLING_STEPS, LargeBranch
from .tree import BranchTree, Step

LARGE_TREE_BYTES = 2**29  # the tree grows no further
_PARENTS, _LEAVES = 2, 4  # worked on side by side, whatever the thread count
_GATES = 4  # tried out for each split
_SPURTS = (1 / 32, 1 / 6, 1.0)  # the parts of the budget by which it has settled, for an early stop
_GROWING_ROUNDS = 4  # after a split,
_SETTLING_ROUNDS = 6  # and before a proof
_MOST_PROOFS = 4  # of one leaf, each time that the tree settles
_USUAL_PROOFS = 1.5
_MOST_OVERRUN = 2  # of the budget, when leaves need more than that
_LAG = 0.08  # a bound is good enough within this part of the gap below the least estimate,
_LEAST_LAG = 1.5e-3  # or within this, which the method hardly beats
_FEW_LEAVES = 8  # too few to tell whether branching pays


class LargeTree(BranchTree[LargeBranch]):
    def __init__(self, run: Run, budget: float, root: LargeBranch) -> None:
        super().__init__(run, budget, root)
        self._spurts, self._growing = list(_SPURTS), True
        self._proof_work = root.round_work(SETTLING_STEPS) * _SETTLING_ROUNDS + root.proof_work

    @property
    def spent(self) -> float:
        return min(0.99, self.work / self.budget) if self._spurts else 1.0

    def step(self) -> None:
        if self._growing:
            self._grow()
        else:
            self._settle()

    def _visit(self, run: Run, branch: LargeBranch) -> int:
        if self._growing:
            return branch.advance(run, _GROWING_ROUNDS)
        return branch.advance(run, _SETTLING_ROUNDS, SETTLING_STEPS) + branch.prove(run)

    def _grow(self) -> None:
        """Split the branches with the least estimates, if there is enough left to settle them."""
        weakest = sorted(self._open, key=lambda branch: branch.estimate)[:_PARENTS]
        owed = (len(self._open) + len(weakest)) * _USUAL_PROOFS * self._proof_work
        if self.work + owed > self._spurts[0] * self.budget:
            self._stop_growing(for_good=False)
            return
        splits = [self._choose_split(branch, limits=0, gates=_GATES) for branch in weakest]
        steps = [
            Step(branch, split, side)
            for branch, split in zip(weakest, splits, strict=True)
            for side in range(2 if split else 0)
        ]
        self._take(steps)
        least = min(branch.estimate for branch in self._open)
        self._note_level(least)
        stalled = splits[0] is None or (len(self._open) > _FEW_LEAVES and not self._is_paying())
        full = sum(branch.bytes for branch in self._open) > LARGE_TREE_BYTES
        if stalled or full or not self._best - least > _LEAST_LAG:
            self._stop_growing(for_good=True)

    def _stop_growing(self, *, for_good: bool) -> None:
        self._growing, self._spurts = False, self._spurts[-1:] if for_good else self._spurts
        for branch in self._open:
            branch.refinements = 0

    def _settle(self) -> None:
        """Raise the least bounds toward the least estimate."""
        least = min(self._best, *(branch.estimate for branch in self._open))
        enough = least - max(_LAG * (self._best - least), _LEAST_LAG)
        for branch in self._open:
            if branch.refinements == _MOST_PROOFS:
                enough = min(enough, branch.bound)
        lagging = [branch for branch in self._open if branch.bound < enough]
        lagging.sort(key=lambda branch: (branch.bound, branch.estimate))
        if lagging and self.work < _MOST_OVERRUN * self.budget:
            self._take([Step(branch) for branch in lagging[:_LEAVES]])
        else:
            self._growing, self._spurts = True, self._spurts[1:]
