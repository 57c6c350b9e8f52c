"""What both trees share. The bound of a tree is the least of any branch, open or closed."""

import abc
import bisect
import math
from typing import Generic, NamedTuple, TypeVar

from fastjrra.model.plan import Plan
from fastjrra.solvers.allocation.newton import allocate_exactly
from fastjrra.solvers.run import Run
from fastjrra.solvers.search.driver import improve
from fastjrra_kernels.runtime.threads import run_tasks

from .branch import Branch, Branching
from .branching import ReliabilityBranching
from .tuning import Gaps, Heuristics

Kind = TypeVar("Kind", bound=Branch)


class BranchTask(NamedTuple, Generic[Kind]):
    parent: Kind
    branching: Branching | None = None  # None to revisit the parent itself
    child: int = 0  # which child: 1 for the one above the threshold or through the gate


class BranchTree(abc.ABC, Generic[Kind]):
    """Branches count costs in the root's unit; `bound` is in the problem's own."""

    def __init__(self, run: Run, budget: float, root: Kind) -> None:
        """`run` holds the incumbent, exactly allocated, and is offered the branches' plans."""
        self._run, self._chooser = run, ReliabilityBranching(run)
        self._open, self._unit = [root], root.unit
        self._closed = math.inf  # the least bound of a closed branch
        self._works, self._bounds = [0], [0.0]  # the work and the bound after each step
        self.budget, self.work = budget, 0
        self._search_start: Plan | None = None  # the branches' best plan since the last search
        self._searches = 0

    @property
    def bound(self) -> float:
        return self._unit * min([self._closed, *(branch.bound for branch in self._open)])

    @property
    @abc.abstractmethod
    def spent(self) -> float:
        """The fraction of the allowed work that is done; the tree ends at 1."""

    @property
    def is_finished(self) -> bool:
        least = min((branch.bound for branch in self._open), default=math.inf)
        return self.spent >= 1 or least >= min(self._closed, self._cutoff)

    @abc.abstractmethod
    def step(self) -> None: ...

    def search_if_due(self) -> None:
        """Run the search from the branches' best plan, since a better incumbent prunes more."""
        done, searches, settings = self._searches, Heuristics.searches, self._run.settings
        # Searches are spread evenly over the first budget, and then come once in each further one.
        due = self.work > self.budget * max(done / searches, done + 1 - searches)
        if self._search_start and due and not self.is_finished:
            self._searches += 1
            effort = settings.effort * Heuristics.effort * min(self._searches, searches)
            improve(self._run, self._search_start.flows, effort, settings.seed + self._searches)
            self._search_start = None

    @abc.abstractmethod
    def _visit(self, run: Run, branch: Kind) -> int:
        """Work on a branch that is new or revisited, and return the work done."""

    @property
    def _upper_bound(self) -> float:
        assert self._run.best is not None
        return self._run.best.cost / self._unit

    @property
    def _cutoff(self) -> float:
        return self._upper_bound / (1 + Gaps.closed)

    def _record_bound(self, bound: float) -> None:
        """Record the bound, or its estimate, so that progress can be judged."""
        self._works.append(self.work)
        self._bounds.append(bound * self._unit)

    @property
    def _recent_rise(self) -> float:
        """How much the bound has risen since half of the work was done."""
        halfway = max(0, bisect.bisect(self._works, self.work / 2) - 1)
        return self._bounds[-1] - self._bounds[halfway]

    def _is_progressing(self) -> bool:
        gap = self._upper_bound * self._unit - self._bounds[-1]
        return self._recent_rise > Gaps.min_progress * gap

    def _choose_branching(
        self, branch: Kind, *, limits: int = 0, gates: int = 0
    ) -> Branching | None:
        branching, work = self._chooser.choose(branch, limits, gates)
        self.work += work
        return branching

    def _run_tasks(self, tasks: list[BranchTask[Kind]]) -> None:
        """Run the tasks in parallel, and replace their parents with the resulting branches."""
        run = self._run if len(tasks) == 1 else self._run.on_one_thread()

        def run_task(index: int) -> tuple[Kind, int, Plan | None]:
            branch, branching, child = tasks[index]
            if branching:
                branch = branch.child(run.indexed.graph, branching, above=child == 1)
            else:
                branch.revisits += 1
            work = self._visit(run, branch)
            return branch, work, plan_of(run, branch) if branch.bound < self._cutoff else None

        outcomes = run_tasks(run_task, len(tasks), self._run.threads)
        parents = {task.parent for task in tasks}
        self._open = [branch for branch in self._open if branch not in parents]
        for task, (branch, work, plan) in zip(tasks, outcomes, strict=True):
            self.work += work
            self._open.append(branch)
            self._consider(plan)
            if task.branching:
                self._chooser.learn(task.parent, task.branching, task.child, branch.estimate)

    def _consider(self, plan: Plan | None) -> None:
        if plan is not None:
            self._run.offer(plan)
            if self._search_start is None or plan.cost < self._search_start.cost:
                self._search_start = plan


def plan_of(run: Run, branch: Branch) -> Plan:
    """Allocate exactly on the likeliest paths of the branch's mixture."""
    return allocate_exactly(run, branch.likeliest_paths(run))
