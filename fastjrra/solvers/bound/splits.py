"""Chooses where to split a branch, and learns from what earlier splits achieved."""

import math

import numpy as np

from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Floats
from fastjrra_kernels.runtime.threads import run_tasks

from .branch import GATE, Branch, Split

_RELIABLE = 2  # a split that has been made or tried this often is not tried out again
_LEAST_PROMISE, _LEAST_RISE = 1e-6, 1e-5


class _Record:
    """For each side of each split in a table: the sum of rise over promise, and their number."""

    def __init__(self, rows: int, columns: int) -> None:
        self.kept, self.count = np.zeros((2, 2, rows, columns))

    def reliability(self) -> Floats:
        """The rest of its row, and then of the table, stands in for a split without a record."""
        kept, count = self.kept.sum(2, keepdims=True), self.count.sum(2, keepdims=True)
        in_table = (kept.sum(1, keepdims=True) + 0.1) / (count.sum(1, keepdims=True) + 1)
        in_row = (kept + in_table) / (count + 1)
        below, above = (self.kept + in_row) / (self.count + 1)
        return np.asarray(np.sqrt(below * above))


class SplitChooser:
    """Reliability branching."""

    def __init__(self, run: Run) -> None:
        self._run, indexed = run, run.indexed
        self._limits = _Record(2, indexed.link_count)
        self._gates = _Record(indexed.node_count, indexed.demand_count)

    def choose(self, branch: Branch, limits: int, gates: int) -> tuple[Split | None, int]:
        """The split with the most promise, and the work done.

        So many of the best limits and gates are tried out. Without trials, the best limit competes
        by its record.
        """
        scores = self._best_limits(branch, max(limits, 1))
        scores |= self._best_gates(branch, gates) if gates else {}
        untried = []
        for split in scores:
            record, row, column = self._place(split)
            if (limits or split.kind == GATE) and record.count[:, row, column].min() < _RELIABLE:
                untried.append(split)
        rises, work = self._try_out(branch, untried)
        scores.update(zip(untried, rises, strict=True))
        return max(scores, key=scores.__getitem__, default=None), work

    def learn(self, parent: Branch, split: Split, side: int, estimate: float) -> float:
        """Note how well a split kept its promise on one side, and return the rise."""
        rise = min(max(estimate - parent.estimate, 0.0), 1.0)
        record, row, column = self._place(split)
        record.kept[side, row, column] += rise / split.promise
        record.count[side, row, column] += 1
        return rise

    def _place(self, split: Split) -> tuple[_Record, int, int]:
        if split.kind == GATE:
            return self._gates, split.where, int(split.what)
        return self._limits, split.kind, split.where

    def _best_limits(self, branch: Branch, count: int) -> dict[Split, float]:
        promise, amount = branch.rate_limits()
        score = promise * self._limits.reliability()
        order = np.argsort(-score, axis=None, kind="stable")[:count].tolist()
        places = (divmod(index, score.shape[1]) for index in order)
        return {
            Split(at[0], at[1], amount[at], promise[at]): score[at]
            for at in places
            if promise[at] > _LEAST_PROMISE
        }

    def _best_gates(self, branch: Branch, count: int) -> dict[Split, float]:
        """At most one a node: those of demands that travel together do much the same."""
        promise = branch.rate_gates(self._run.indexed.graph)
        score = promise * self._gates.reliability()
        nodes = np.argsort(-score.max(1), kind="stable")[:count].tolist()
        places = ((node, int(score[node].argmax())) for node in nodes)
        return {
            Split(GATE, *at, promise[at]): score[at]
            for at in places
            if promise[at] > _LEAST_PROMISE
        }

    def _try_out(self, branch: Branch, splits: list[Split]) -> tuple[list[float], int]:
        """The geometric mean of each split's two rises, after a glance at each side."""
        run, serial = self._run, self._run.on_one_thread()

        def attempt(index: int) -> tuple[float, int]:
            side = branch.side(run.indexed.graph, splits[index // 2], above=index % 2 == 1)
            work = side.glance(serial)
            return side.estimate, work

        outcomes = run_tasks(attempt, 2 * len(splits), run.threads)
        rises = [
            max(self.learn(branch, splits[index // 2], index % 2, estimate), _LEAST_RISE)
            for index, (estimate, _) in enumerate(outcomes)
        ]
        means = [math.sqrt(low * high) for low, high in zip(rises[::2], rises[1::2], strict=True)]
        return means, sum(work for _, work in outcomes)
