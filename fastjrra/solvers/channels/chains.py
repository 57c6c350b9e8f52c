"""Annealings that run side by side, and how much work each gets."""

import math
from collections.abc import Callable
from typing import NamedTuple

from fastjrra.model.plan import Plan, Status
from fastjrra.solvers.run import Run
from fastjrra_kernels.runtime.threads import run_tasks

from .annealer import Annealer
from .tuning import WORK


class Chain(NamedTuple):
    """One annealing, and the best plan of its last stage."""

    annealer: Annealer
    plan: Plan


class Chains:
    """The chains of a run whose plans have about this many active `links`."""

    def __init__(self, run: Run, links: int) -> None:
        self._run, self._links = run, links
        self.was_cut = False  # whether a time limit took away some of the work

    def affordable(self, links_in_all: int, most: int) -> int:
        return min(max(links_in_all // self._links, 1), most)

    def rounds(self, usual: int) -> int:
        fewer = min(1, math.sqrt(WORK.full_links / self._links))
        return math.ceil(usual * self._run.settings.effort * fewer)

    def run_all(self, task: Callable[[int], Chain], count: int) -> list[Chain]:
        """Run the tasks, and record their plans in order. A stop skips those not yet begun."""
        run = self._run

        def unless_stopped(index: int) -> Chain | None:
            is_needed = index == 0 and run.best is None
            return task(index) if is_needed or not run.clock.stop_reason() else None

        chains = [chain for chain in run_tasks(unless_stopped, count, run.threads) if chain]
        for chain in chains:
            run.record(chain.plan)
        self.was_cut |= len(chains) < count or any(chain.annealer.was_hurried for chain in chains)
        return chains

    def status(self) -> Status:
        return self._run.clock.stop_reason() or ("time-limit" if self.was_cut else "completed")
