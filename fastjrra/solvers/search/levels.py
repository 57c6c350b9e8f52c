"""Levels: the problem cut down to its most important demands, which decide where the trunks run."""

import dataclasses
from typing import NamedTuple

import numpy as np

from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Bools, Demands, Flows, Ints, single_paths

from .tuning import LEVELS


class Level(NamedTuple):
    run: Run  # a one-thread copy of the run with these demands alone; nothing is recorded in it
    demands: Ints  # their numbers in the whole problem, ascending
    forced: Bools  # which of them have only one possible route

    def part_of(self, flows: Flows) -> Flows:
        """The paths of this level's demands, out of flows with one path for every demand."""
        first_hop = flows.first_hop
        return single_paths(first_hop[self.demands], first_hop[self.demands + 1], flows.link)


def levels_of(run: Run, flows: Flows, forced: Bools) -> list[Level]:
    """The levels from small to large. Each holds the one before, and the last has all demands."""
    hops = np.diff(flows.first_hop)
    importance = run.indexed.demands.mbit * (hops + LEVELS.detour * hops.mean())
    order = np.argsort(-importance, kind="stable")
    # A demand's delay price is roughly proportional to the square of its importance.
    covered = np.cumsum((importance[order] / importance.max()) ** 2)
    counts, count = {len(order)}, float(np.searchsorted(covered, LEVELS.coverage * covered[-1]) + 1)
    while count >= LEVELS.min_demands:
        counts.add(int(count))
        count /= LEVELS.growth
    return [_level(run, np.sort(order[:count]), forced) for count in sorted(counts)]


def _level(run: Run, demands: Ints, forced: Bools) -> Level:
    own, indexed = run.on_one_thread(), run.indexed
    own.indexed = dataclasses.replace(
        indexed,
        demands=Demands._make(column[demands] for column in indexed.demands),
        input_demand=indexed.input_demand[demands],
    )
    return Level(own, demands, forced[demands])
