"""Branch and bound on the resources of links. The bound is the least of any open branch."""

import bisect
import math
from typing import NamedTuple

import numpy as np

from fastjrra.plan import Plan
from fastjrra.solvers.allocation.newton import allocate_exactly
from fastjrra.solvers.run import Run
from fastjrra_kernels.bound.relaxed_routes import likeliest_paths
from fastjrra_kernels.runtime.threads import run_tasks

from .branch import Branch
from .root import root_branch

CLOSED = 1e-4  # a gap that is not worth more work
_SMALL_GAP = 3e-3  # one that is not worth the whole budget
_LARGE_GAP = 1e-2  # one that is worth more than the budget,
_PAYING = 0.05  # as long as the second half of the work has closed this part of it
TREE_BYTES = 2**28  # for open branches; beyond it, those with the best bounds are closed
_MOST_REFINEMENTS = 3  # before a branch is split all the same
_BATCH = 4  # branches that are worked on side by side, whatever the thread count
_ROUNDS = 2  # in one visit to a branch
_CYCLES = 6  # in a round,
_CYCLES_AFTER_SPLIT = 12  # and in the first one after a split
_FEWEST_ROUNDS = 50  # with a budget for fewer, they are all best spent on the root
_LAG = 0.3  # a branch is split once its bound is within this part of its gap of its estimate
_OUTDATED = 0.7  # a plan this much cheaper than the root's has other scales: start again from it
_PRECISION = 0.02  # of the links' subproblems, as a part of the gap
_TRYING = 0.4  # for this part of the budget, splits are tried out before one is chosen:
_CANDIDATES, _RELIABLE = 6, 2  # the best so many, unless their link was split this often,
_ROUGH = 1e-2  # with subproblems of this accuracy


class _Split(NamedTuple):
    resource: int
    link: int
    amount: float
    promise: float  # the rise in the bound that each side is expected to bring


class _Step(NamedTuple):
    parent: Branch
    split: _Split | None  # None to refine the parent itself
    side: int  # 1 above the split


class _StepResult(NamedTuple):
    branch: Branch
    work: int
    plan: Plan | None  # on the routes that the branch suggests, unless it is closed


class BranchTree:
    """Its steps depend on no clock and no thread count."""

    def __init__(
        self, run: Run, budget: float, most_work: float, root: Branch | None = None
    ) -> None:
        """`run` holds an exactly allocated plan, and is offered those that turn up.

        Without a `root` whose multipliers have been worked on, the tree starts from that plan.
        """
        self._run, self._budget, self._most_work = run, budget, most_work
        self._works, self._bounds = [0], [0.0]  # after each step
        # By side, resource and link: the sum of rise over promise in its splits, and their number.
        self._kept, self._splits = np.zeros((2, 2, 2, run.indexed.link_count))
        self.work = 0
        self.suggestion: Plan | None = None  # the best since it was last taken
        self._plant(root)

    def _plant(self, root: Branch | None = None) -> None:
        assert self._run.best is not None
        self._open = [root or root_branch(self._run, self._run.best)]
        self._unit = self._open[0].unit
        self._closed = math.inf  # the least bound of a closed branch
        self._root_rounds, self._at_root = 0, True

    @property
    def bound(self) -> float:
        return self._unit * min([self._closed, *(branch.bound for branch in self._open)])

    @property
    def _best(self) -> float:
        assert self._run.best is not None
        return self._run.best.cost / self._unit

    @property
    def _goal(self) -> float:
        return self._best / (1 + CLOSED)

    @property
    def spent(self) -> float:
        """The part of its work that is done. How much that is depends on the gap."""
        best = self._best * self._unit
        gap, halfway = 1 - self.bound / best, bisect.bisect(self._works, self.work / 2) - 1
        if gap > _LARGE_GAP and self.bound - self._bounds[halfway] > _PAYING * gap * best:
            return self.work / self._most_work
        return self.work / (self._budget * math.sqrt(min(1.0, max(gap, CLOSED) / _SMALL_GAP)))

    @property
    def is_finished(self) -> bool:
        least = min((branch.bound for branch in self._open), default=math.inf)
        return self.spent >= 1 or least >= min(self._closed, self._goal)

    def step(self) -> None:
        if self._best < _OUTDATED:
            self._plant()
        if self._at_root:
            self._work_on_root()
        else:
            self._grow()
        self._works.append(self.work)
        self._bounds.append(self.bound)

    def _work_on_root(self) -> None:
        """One round, its links in parallel. The first ones are short: they gather modes."""
        (root,) = self._open
        self._root_rounds += 1
        cycles = 2 if self._root_rounds <= 4 else _CYCLES
        work = root.advance(self._run, cycles, self._accuracy(root), self._run.threads)
        self.work += work
        if self._root_rounds >= 8:
            lags = self._root_rounds < 40 and self._lags(root)
            self._at_root = lags or work * _FEWEST_ROUNDS > self._budget
            self._consider(self._plan_of(root))

    def _grow(self) -> None:
        """Split or refine the weakest branches, side by side."""
        steps = self._next_steps()
        threads = self._run.threads
        inner_threads = threads if len(steps) == 1 else 1
        outcomes = run_tasks(lambda i: self._take(steps[i], inner_threads), len(steps), threads)
        parents = {step.parent for step in steps}
        self._open = [branch for branch in self._open if branch not in parents]
        for step, (branch, work, plan) in zip(steps, outcomes, strict=True):
            self.work += work
            self._open.append(branch)
            self._consider(plan)
            if step.split:
                self._learn(step, branch.estimate)
        self._prune()

    def _next_steps(self) -> list[_Step]:
        steps: list[_Step] = []
        batch = _BATCH * (2 if len(self._open) >= 16 else 1)
        for branch in self._open:
            if len(steps) >= batch:
                break
            patient = self._lags(branch) and branch.refinements < _MOST_REFINEMENTS
            split = None if patient or len(steps) == batch - 1 else self._choose_split(branch)
            steps += [_Step(branch, split, side) for side in range(2 if split else 1)]
        return sorted(steps, key=lambda step: step.split is None)  # the longer tasks first

    def _take(self, step: _Step, threads: int) -> _StepResult:
        branch, work = step.parent, 0
        accuracy = self._accuracy(branch)
        if step.split:
            branch = branch.side(*step.split[:3], above=step.side == 1)
        else:
            branch.refinements += 1
        for number in range(_ROUNDS):
            cycles = _CYCLES_AFTER_SPLIT if step.split and number == 0 else _CYCLES
            work += branch.advance(self._run, cycles, accuracy, threads)
            if branch.bound >= self._goal:
                return _StepResult(branch, work, None)
        return _StepResult(branch, work, self._plan_of(branch))

    def _plan_of(self, branch: Branch) -> Plan:
        indexed, modes = self._run.indexed, branch.modes
        mode, demand = np.nonzero(modes.share)
        shares = demand, modes.link[mode], modes.share[mode, demand]
        return allocate_exactly(self._run, likeliest_paths(indexed.graph, indexed.demands, *shares))

    def _consider(self, plan: Plan | None) -> None:
        if plan is not None:
            self._run.offer(plan)
            if self.suggestion is None or plan.cost < self.suggestion.cost:
                self.suggestion = plan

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

    def _lags(self, branch: Branch) -> bool:
        """Whether more rounds may well close much of the branch's gap."""
        return not abs(branch.estimate - branch.bound) <= _LAG * (self._best - branch.bound)

    def _accuracy(self, branch: Branch) -> float:
        return min(2e-3, max(CLOSED / 5, (self._best - branch.bound) * _PRECISION))

    def _choose_split(self, branch: Branch) -> _Split | None:
        """The one with the most promise, corrected by how well earlier ones there kept theirs.

        At first, the best few are tried out, unless they have been before: reliability branching.
        """
        promise, place = branch.splits()
        usual = (self._kept.sum(2, keepdims=True) + 0.1) / (self._splits.sum(2, keepdims=True) + 1)
        below, above = (self._kept + usual) / (self._splits + 1)
        score = promise * np.sqrt(below * above)
        trying = self.work < _TRYING * self._budget and self._best - branch.bound > _SMALL_GAP
        scores = {}
        for index in np.argsort(-score, axis=None, kind="stable")[: _CANDIDATES if trying else 1]:
            where = resource, link = divmod(int(index), score.shape[1])
            if promise[where] > CLOSED / 100:
                scores[_Split(resource, link, place[where], promise[where])] = score[where]
        untried = [
            split
            for split in scores
            if trying and self._splits[:, split.resource, split.link].min() < _RELIABLE
        ]
        scores.update(zip(untried, self._try_out(branch, untried), strict=True))
        return max(scores, key=scores.__getitem__, default=None)

    def _try_out(self, branch: Branch, splits: list[_Split]) -> list[float]:
        """The geometric mean of each split's two rises, after one rough round on each side."""
        steps = [_Step(branch, split, side) for split in splits for side in range(2)]

        def attempt(index: int) -> tuple[float, int]:
            side = branch.side(*splits[index // 2][:3], above=index % 2 == 1)
            work = side.advance(self._run, _CYCLES, _ROUGH)
            return side.estimate, work

        rises = []
        for step, (estimate, work) in zip(
            steps, run_tasks(attempt, len(steps), self._run.threads), strict=True
        ):
            self.work += work
            rises.append(max(self._learn(step, estimate), CLOSED / 10))
        return [
            math.sqrt(below * above) for below, above in zip(rises[::2], rises[1::2], strict=True)
        ]

    def _learn(self, step: _Step, estimate: float) -> float:
        """Note how well a split kept its promise on one side, and return the rise."""
        assert step.split is not None
        rise = min(max(estimate - step.parent.estimate, 0.0), 1.0)
        where = step.side, step.split.resource, step.split.link
        self._kept[where] += rise / step.split.promise
        self._splits[where] += 1
        return rise
