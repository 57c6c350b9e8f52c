"""Branch and bound. The bound is the least of any branch, open or closed."""

import abc
import bisect
import math
from typing import Generic, NamedTuple, TypeVar

from fastjrra.model.plan import Plan
from fastjrra.solvers.allocation.newton import allocate_exactly
from fastjrra.solvers.run import Run
from fastjrra.solvers.search.driver import improve
from fastjrra_kernels.runtime.threads import run_tasks

from .branch import Branch, Split
from .splits import SplitChooser

CLOSED = 1e-4  # a gap that is not worth more work
_PAYING = 0.05  # work pays as long as its second half has closed this part of the gap
_SEARCHES = 5  # in the budget, and one in each further one,
_SEARCH_EFFORT = 0.25  # the first with this effort, the second with twice as much, and so on

Kind = TypeVar("Kind", bound=Branch)


class Step(NamedTuple, Generic[Kind]):
    parent: Kind
    split: Split | None = None  # None to refine the parent itself
    side: int = 0  # 1 above the split


class BranchTree(abc.ABC, Generic[Kind]):
    """Its steps depend on no clock and no thread count."""

    def __init__(self, run: Run, budget: float, root: Kind) -> None:
        """`run` holds an exactly allocated plan, and is offered those that turn up."""
        self._run, self._chooser = run, SplitChooser(run)
        self._open, self._unit = [root], root.unit
        self._closed = math.inf  # the least bound of a closed branch
        self._works, self._levels = [0], [0.0]  # after each step
        self.budget, self.work = budget, 0
        self._suggestion: Plan | None = None  # the best since it was last searched from
        self._searches = 0

    @property
    def bound(self) -> float:
        return self._unit * min([self._closed, *(branch.bound for branch in self._open)])

    @property
    @abc.abstractmethod
    def spent(self) -> float:
        """The part of its work that is done."""

    @property
    def is_finished(self) -> bool:
        least = min((branch.bound for branch in self._open), default=math.inf)
        return self.spent >= 1 or least >= min(self._closed, self._goal)

    @abc.abstractmethod
    def step(self) -> None: ...

    def search_if_due(self) -> None:
        """From the routes that the branches suggest. Better plans close more branches."""
        done, settings = self._searches, self._run.settings
        due = self.work > self.budget * max(done / _SEARCHES, done + 1 - _SEARCHES)
        if self._suggestion and due and not self.is_finished:
            self._searches += 1
            effort = settings.effort * _SEARCH_EFFORT * min(self._searches, _SEARCHES)
            improve(self._run, self._suggestion.flows, effort, settings.seed + self._searches)
            self._suggestion = None

    @abc.abstractmethod
    def _visit(self, run: Run, branch: Kind) -> int:
        """Work on a branch that is new or to be refined, and return the work done."""

    @property
    def _best(self) -> float:
        assert self._run.best is not None
        return self._run.best.cost / self._unit

    @property
    def _goal(self) -> float:
        return self._best / (1 + CLOSED)

    def _note_level(self, level: float) -> None:
        """How far the bound has come, or is about to."""
        self._works.append(self.work)
        self._levels.append(level * self._unit)

    @property
    def _last_gain(self) -> float:
        """From the second half of the work."""
        return (
            self._levels[-1] - self._levels[max(0, bisect.bisect(self._works, self.work / 2) - 1)]
        )

    def _is_paying(self) -> bool:
        return self._last_gain > _PAYING * (self._best * self._unit - self._levels[-1])

    def _choose_split(self, branch: Kind, *, limits: int, gates: int) -> Split | None:
        split, work = self._chooser.choose(branch, limits, gates)
        self.work += work
        return split

    def _take(self, steps: list[Step[Kind]]) -> None:
        """Side by side. Their branches replace their parents."""
        run = self._run if len(steps) == 1 else self._run.on_one_thread()

        def take(index: int) -> tuple[Kind, int, Plan | None]:
            branch, split, side = steps[index]
            if split:
                branch = branch.side(run.indexed.graph, split, above=side == 1)
            else:
                branch.refinements += 1
            work = self._visit(run, branch)
            return branch, work, plan_of(run, branch) if branch.bound < self._goal else None

        outcomes = run_tasks(take, len(steps), self._run.threads)
        parents = {step.parent for step in steps}
        self._open = [branch for branch in self._open if branch not in parents]
        for step, (branch, work, plan) in zip(steps, outcomes, strict=True):
            self.work += work
            self._open.append(branch)
            self._consider(plan)
            if step.split:
                self._chooser.learn(step.parent, step.split, step.side, branch.estimate)

    def _consider(self, plan: Plan | None) -> None:
        if plan is not None:
            self._run.offer(plan)
            if self._suggestion is None or plan.cost < self._suggestion.cost:
                self._suggestion = plan


def plan_of(run: Run, branch: Branch) -> Plan:
    """On the routes that the branch suggests."""
    return allocate_exactly(run, branch.likeliest_paths(run))
