"""Finds the demands whose optimal path is certain, so that LR-PDIPM need not carry their flows.

At the optimum a demand takes paths that are shortest under α β delay + energy, and
ln β = μ T − ln Z, where Z makes β sum to 1. T falls as β rises. So for a trial β with the delay T,
the optimal ln β lies between the trial's and μ T − ln Z. That narrows an interval for each β, and
Σ β = 1 narrows one for Z. A demand with the same path at both ends of its interval is certain.
"""

from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Demands, Floats, Flows, Ints
from fastjrra_kernels.routing.ipm.state import NO_DEMANDS, block_count
from fastjrra_kernels.routing.objective import Totals
from fastjrra_kernels.runtime.lanes import LANES

from .subproblem import Subproblem

_FEWEST_DEMANDS = 64  # with fewer, the presolve's searches cost as much as they save
_MOST_ROUNDS = 12  # of narrowing the intervals
_STALLED = 0.9  # a round that leaves over this share of the unsure demands is the last,
_FEWEST_ROUNDS = 4  # unless it comes before this one: the first rounds narrow Z more than β
_MARGIN = 1e-6  # on each end of an interval of logarithms, far above rounding errors


class Presolved(NamedTuple):
    order: Ints  # (K,) the demands: first those whose flows are variables, then the certain ones
    carried: Demands  # the first: whole blocks of lanes, or all
    certain: Totals  # of the others' paths


def presolve(subproblem: Subproblem, start: Flows | None) -> Presolved:
    """`start` may be any flows; the better they are, the sooner demands become certain."""
    count = subproblem.demand_count
    if count < _FEWEST_DEMANDS:
        return Presolved(np.arange(count), subproblem.demands, NO_DEMANDS)
    intervals = _Intervals(subproblem, start)
    for number in range(1, _MOST_ROUNDS + 1):
        before = len(intervals.unsure)
        if before <= LANES:
            break
        intervals.try_between(above=True)
        intervals.try_between(above=False)
        intervals.try_ends()
        if number >= _FEWEST_ROUNDS and len(intervals.unsure) > _STALLED * before:
            break
    unsure = intervals.unsure
    order = np.concatenate((unsure, np.setdiff1d(np.arange(count), unsure)))
    first, rest = np.split(order, [LANES * max(1, block_count(len(unsure)))])
    carried = Demands._make(field[first] for field in subproblem.demands)
    return Presolved(order, carried, Totals(intervals.slowest[rest], intervals.energy[rest]))


class _Intervals:
    """Bounds on the optimum: `low` and `high` on ln β, `floor` and `ceiling` on ln Z."""

    def __init__(self, subproblem: Subproblem, start: Flows | None) -> None:
        count, costs = subproblem.demand_count, subproblem.costs
        self._subproblem, self._mu = subproblem, costs.mu
        self._low, self._high = np.full(count, -np.inf), np.zeros(count)
        self._floor, self._ceiling = -np.inf, np.inf
        self._fastest, self.slowest, self.energy = np.zeros((3, count))
        self.unsure = np.arange(count)
        self.try_ends()
        # F = α ln Z / μ + energy is at most that of any flows, and these paths need least energy.
        flows = start or subproblem.cheapest(np.full(count, 1 / count))
        delay, energy = subproblem.totals(flows)
        excess = (energy.sum() * (1 + 1e-12) - self.energy.sum()) * costs.mu / costs.alpha
        self._narrow_sum(-np.inf, np.logaddexp.reduce(costs.mu * delay) + excess)

    def try_ends(self) -> None:
        """Find the paths at both ends of each unsure demand's interval."""
        unsure, totals = self.unsure, self._subproblem.cheapest_totals
        self.slowest[unsure], self.energy[unsure] = totals(np.exp(self._low[unsure]), unsure)
        self._subproblem.require_paths(self.slowest)
        self._fastest[unsure] = totals(np.exp(self._high[unsure]), unsure).delay
        self.unsure = unsure[self.slowest[unsure] != self._fastest[unsure]]
        self._narrow_sum(
            *(np.logaddexp.reduce(self._mu * end) for end in (self._fastest, self.slowest))
        )

    def try_between(self, *, above: bool) -> None:
        """Try β that sum to a little more than 1, which raises the floor, or to a little less."""
        unsure, delay, trial = self.unsure, self.slowest.copy(), (self._low + self._high) / 2
        trial += (self._ceiling - self._floor) / (4 if above else -4) - np.logaddexp.reduce(trial)
        trial = trial.clip(self._low, self._high)
        delay[unsure] = self._subproblem.cheapest_totals(np.exp(trial[unsure]), unsure).delay
        level, nearer = self._mu * delay, np.minimum if above else np.maximum
        left, right = self._floor, self._ceiling
        for _ in range(12):  # bisects for the ln Z at which even these bounds on β sum to 1
            middle = (left + right) / 2
            bounds = level - middle
            bounds[unsure] = nearer(bounds[unsure], trial[unsure])
            left, right = (middle, right) if np.logaddexp.reduce(bounds) > 0 else (left, middle)
        self._narrow_sum(*((left, np.inf) if above else (-np.inf, right)))
        self._narrow(
            np.minimum(trial, level - self._ceiling), np.maximum(trial, level - self._floor)
        )

    def _narrow_sum(self, floor: float, ceiling: float) -> None:
        margin = _MARGIN + 1e-12 * self._mu * self._fastest.max()
        self._floor = max(self._floor, floor - margin)
        self._ceiling = min(self._ceiling, ceiling + margin)
        self._narrow(
            self._mu * self._fastest - self._ceiling, self._mu * self.slowest - self._floor
        )

    def _narrow(self, low: Floats, high: Floats) -> None:
        self._low = np.maximum(self._low, low - _MARGIN)
        self._high = np.minimum(self._high, high + _MARGIN)
