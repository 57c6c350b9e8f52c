"""What both trees share. The bound of a tree is the least of any branch, open or closed."""

import abc
import bisect
import math
from typing import Generic, NamedTuple, TypeVar

from fastjrra.model.plan import Plan
from fastjrra.solvers.proof import Branching, Evidence, ProofTree
from fastjrra.solvers.run import Run
from fastjrra.solvers.search.driver import improve
from fastjrra_kernels.runtime.threads import run_tasks

from .branch import Branch
from .branching import ReliabilityBranching
from .tuning import Gaps, Searches

Kind = TypeVar("Kind", bound=Branch)


class BranchTask(NamedTuple, Generic[Kind]):
    parent: Kind
    branching: Branching | None = None  # None to revisit the parent itself
    above: bool = False


class BranchTree(abc.ABC, Generic[Kind]):
    """Branches count costs in the root's unit; `bound` is in the problem's own."""

    def __init__(self, incumbent: Run, budget: float, root: Kind) -> None:
        """`incumbent` holds the best plan, exactly allocated, and gets the branches' plans."""
        self._incumbent, self._chooser = incumbent, ReliabilityBranching(incumbent)
        self._plant(root)
        self._works, self._bounds = [0], [0.0]  # the work and the bound after each step
        self.budget, self.work = budget, 0
        self._search_start: Plan | None = None  # the branches' best plan since the last search
        self._searches = 0

    def _plant(self, root: Kind) -> None:
        self._open, self._unit = [root], root.unit
        self._energy_weight = root.relaxation.energy_weight
        self._closed: list[Evidence] = []  # stays empty unless the run keeps a proof
        self._closed_bound = math.inf  # the least of any closed branch

    def proof(self) -> ProofTree:
        leaves = [*self._closed, *(branch.evidence for branch in self._open)]
        return ProofTree(self._energy_weight, leaves)

    @property
    def bound(self) -> float:
        return self._unit * min([self._closed_bound, *(branch.bound for branch in self._open)])

    @property
    @abc.abstractmethod
    def spent(self) -> float:
        """The fraction of the allowed work that is done; the tree ends at 1."""

    @property
    def is_finished(self) -> bool:
        least = min((branch.bound for branch in self._open), default=math.inf)
        return self.spent >= 1 or least >= min(self._closed_bound, self._cutoff)

    @abc.abstractmethod
    def step(self) -> None: ...

    def search_if_due(self) -> None:
        """Run the search from the branches' best plan, since a better incumbent prunes more."""
        done, searches, settings = self._searches, Searches.count, self._incumbent.settings
        # Searches are spread evenly over the first budget, and then come once in each further one.
        due = self.work > self.budget * max(done / searches, done + 1 - searches)
        if self._search_start and due and not self.is_finished:
            self._searches += 1
            effort = settings.effort * Searches.effort * min(self._searches, searches)
            seed = settings.seed + self._searches
            improve(self._incumbent, self._search_start.flows, effort, seed)
            self._search_start = None

    @abc.abstractmethod
    def _visit(self, run: Run, branch: Kind) -> int:
        """Work on a branch that is new or revisited, and return the work done."""

    @property
    def _upper_bound(self) -> float:
        assert self._incumbent.best is not None
        return self._incumbent.best.cost / self._unit

    @property
    def _cutoff(self) -> float:
        return self._upper_bound / (1 + Gaps.closed)

    def _record_progress(self, bound: float) -> None:
        """Record the bound, or its estimate, in the root's unit."""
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

    def _children(self, branch: Kind, limits: int = 0, gates: int = 0) -> list[BranchTask[Kind]]:
        """The tasks for both children of the best branching, or none if none would help."""
        branching, work = self._chooser.choose(branch, limits, gates)
        self.work += work
        return [BranchTask(branch, branching, above) for above in (False, True) if branching]

    def _run_tasks(self, tasks: list[BranchTask[Kind]]) -> None:
        """Run the tasks in parallel, and replace their parents with the resulting branches."""
        run = self._incumbent if len(tasks) == 1 else self._incumbent.on_one_thread()

        def run_task(index: int) -> tuple[Kind, int, Plan | None]:
            branch, branching, above = tasks[index]
            if branching:
                branch = branch.child(run.indexed.graph, branching, above=above)
            else:
                branch.revisits += 1
            work = self._visit(run, branch)
            return branch, work, branch.likeliest_plan(run) if branch.bound < self._cutoff else None

        outcomes = run_tasks(run_task, len(tasks), self._incumbent.threads)
        parents = {task.parent for task in tasks}
        self._open = [branch for branch in self._open if branch not in parents]
        for task, (branch, work, plan) in zip(tasks, outcomes, strict=True):
            self.work += work
            self._open.append(branch)
            self._consider(plan)
            if task.branching:
                self._chooser.learn(task.parent, task.branching, int(task.above), branch.estimate)

    def _consider(self, plan: Plan | None) -> None:
        if plan is not None:
            self._incumbent.offer(plan)
            if self._search_start is None or plan.cost < self._search_start.cost:
                self._search_start = plan
