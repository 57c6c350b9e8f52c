"""Reliability branching: strong branching on a candidate until its pseudocosts can be trusted."""

import numpy as np

from fastjrra.solvers.proof import GATE, Branching
from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Floats
from fastjrra_kernels.runtime.threads import run_tasks

from .branch import Branch
from .tuning import Branchings


class _Pseudocosts:
    """For each child of each branching in a table: Σ observed / predicted, and the count."""

    def __init__(self, rows: int, columns: int) -> None:
        self.ratio, self.count = np.zeros((2, 2, rows, columns))

    def expected_ratio(self) -> Floats:
        """The expected ratio of each branching, smoothed by the means of its row and the table."""
        ratio, count = self.ratio.sum(2, keepdims=True), self.count.sum(2, keepdims=True)
        in_table = ratio.sum(1, keepdims=True) + Branchings.prior
        in_table /= count.sum(1, keepdims=True) + 1
        in_row = (ratio + in_table) / (count + 1)
        below, above = (self.ratio + in_row) / (self.count + 1)
        return np.asarray(np.sqrt(below * above))


class ReliabilityBranching:
    def __init__(self, run: Run) -> None:
        self._run, indexed = run, run.indexed
        self._limits = _Pseudocosts(2, indexed.link_count)
        self._gates = _Pseudocosts(indexed.node_count, indexed.demand_count)

    def choose(self, branch: Branch, limits: int, gates: int) -> tuple[Branching | None, int]:
        """Return the branching with the best score, and the work done.

        `limits` and `gates` say how many of each kind are candidates for strong branching. If no
        limit is, the best one still competes, by its pseudocost alone.
        """
        scores = self._shortlist(branch, max(limits, 1), gates)
        candidates = []
        for branching in scores:
            pseudocosts, row, column = self._place(branching)
            unreliable = pseudocosts.count[:, row, column].min() < Branchings.reliable
            if unreliable and (limits > 0 or branching.kind == GATE):
                candidates.append(branching)
        observed, work = self._strong_branch(branch, candidates)
        scores.update(zip(candidates, observed, strict=True))
        return max(scores, key=scores.__getitem__, default=None), work

    def learn(self, parent: Branch, branching: Branching, above: int, estimate: float) -> float:
        """Update a pseudocost with one child's estimate, and return the observed improvement."""
        improvement = min(max(estimate - parent.estimate, 0.0), 1.0)
        pseudocosts, row, column = self._place(branching)
        pseudocosts.ratio[above, row, column] += improvement / branching.predicted
        pseudocosts.count[above, row, column] += 1
        return improvement

    def _place(self, branching: Branching) -> tuple[_Pseudocosts, int, int]:
        if branching.kind == GATE:
            return self._gates, branching.link_or_node, int(branching.threshold_or_demand)
        return self._limits, branching.kind, branching.link_or_node

    def _shortlist(self, branch: Branch, limits: int, gates: int) -> dict[Branching, float]:
        """The best branchings of each kind, with their scores by pseudocosts."""
        predicted, threshold = branch.score_limits()
        score, best = predicted * self._limits.expected_ratio(), {}
        for index in np.argsort(-score, axis=None, kind="stable")[:limits].tolist():
            at = divmod(index, score.shape[1])
            best[Branching(at[0], at[1], threshold[at], predicted[at])] = score[at]
        if gates > 0:
            predicted = branch.score_gates(self._run.indexed.graph)
            score = predicted * self._gates.expected_ratio()
            # One gate a node at most, since demands that travel together have like gates.
            for node in np.argsort(-score.max(1), kind="stable")[:gates].tolist():
                at = node, int(score[node].argmax())
                best[Branching(GATE, *at, predicted[at])] = score[at]
        return {each: best[each] for each in best if each.predicted > Branchings.min_predicted}

    def _strong_branch(self, branch: Branch, tried: list[Branching]) -> tuple[list[float], int]:
        """Score each branching by the geometric mean of its children's improvements."""
        run, serial = self._run, self._run.on_one_thread()

        def attempt(index: int) -> tuple[float, int]:
            child = branch.child(run.indexed.graph, tried[index // 2], above=index % 2 == 1)
            work = child.estimate_quickly(serial)
            return child.estimate, work

        outcomes = run_tasks(attempt, 2 * len(tried), run.threads)
        observed = np.empty((len(tried), 2))
        for index, (estimate, _) in enumerate(outcomes):
            observed.flat[index] = self.learn(branch, tried[index // 2], index % 2, estimate)
        means = np.sqrt(np.maximum(observed, Branchings.min_observed).prod(1)).tolist()
        return means, sum(work for _, work in outcomes)
