"""Cuts LR-PDIPM down to the demands whose path is in doubt, and to the links that they could take.

At the optimum a demand takes paths that are shortest under α β delay + energy, and
ln β = μ T − ln Z, where Z makes β sum to 1. T falls as β rises. So for a trial β with the delay T,
the optimal ln β lies between the trial's and μ T − ln Z. That narrows an interval for each β, and
Σ β = 1 narrows one for Z. A demand with the same path at both ends of its interval is certain.
Each of the others needs only the links of the few paths that are shortest within its interval.
"""

from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Demands, Floats, Flows, Ints
from fastjrra_kernels.routing.ipm.state import NO_DEMANDS, Group, block_count
from fastjrra_kernels.routing.objective import Totals
from fastjrra_kernels.runtime.lanes import LANES

from .subproblem import Subproblem, subgraph

_FEWEST_DEMANDS = 64  # with fewer, the presolve's searches cost as much as they save
_ROUNDS = 2  # of narrowing the intervals; a third costs more searches than it saves
_MARGIN = 1e-6  # on each end of an interval of logarithms, far above rounding errors
_ROUNDING = 1e-13  # a path must be shorter than others by this share to count as shorter


class Presolved(NamedTuple):
    order: Ints  # (K,) the demands: first those whose flows are variables, then the certain ones
    groups: list[Group]  # of the first: one block of lanes each, or one group of all
    certain: Totals  # of the others' paths


def presolve(subproblem: Subproblem, start: Flows | None) -> Presolved:
    """`start` may be any flows; the better they are, the sooner demands become certain."""
    count = subproblem.demand_count
    if count < _FEWEST_DEMANDS:
        links = np.arange(len(subproblem.links))
        whole = Group(links, subproblem.graph, subproblem.costs, subproblem.demands)
        return Presolved(np.arange(count), [whole], NO_DEMANDS)
    intervals = _Intervals(subproblem, start)
    for _ in range(_ROUNDS):
        if len(intervals.unsure) > LANES:
            intervals.try_between(above=True)
            intervals.try_between(above=False)
            intervals.try_ends()
    unsure = intervals.unsure
    order = np.concatenate((unsure, np.setdiff1d(np.arange(count), unsure)))
    first, rest = np.split(order, [LANES * max(1, block_count(len(unsure)))])
    place, links = _candidate_links(subproblem, first, *intervals.of_beta(first))
    return Presolved(
        order,
        _groups(subproblem, first, place, links),
        Totals(intervals.slowest[rest], intervals.energy[rest]),
    )


def _candidate_links(
    subproblem: Subproblem, chosen: Ints, low: Floats, high: Floats
) -> tuple[Ints, Ints]:
    """The hops of the paths that are shortest for a β from `low` to `high`.

    Each comes as its demand's place in `chosen`, and its link. A path's length is linear in β. So
    if any path lies between a slower and a faster one, it is shorter where those two tie.
    """
    places, links = [], []

    def search(place: Ints, beta: Floats) -> Floats:
        paths, totals = subproblem.cheapest_of(chosen[place], beta)
        places.append(place.repeat(np.diff(paths.first_hop)))
        links.append(paths.link)
        return np.array(totals)

    place = np.arange(len(chosen))
    slow, fast = search(place, low), search(place, high)  # each has the rows delay and energy
    while (apart := slow[0] > fast[0]).any():
        place, slow, fast = place[apart], slow[:, apart], fast[:, apart]
        urgency = np.maximum((fast[1] - slow[1]) / (slow[0] - fast[0]), 0.0)
        new = search(place, urgency / subproblem.costs.alpha)
        shorter = urgency * new[0] + new[1] < (urgency * slow[0] + slow[1]) * (1 - _ROUNDING)
        split = shorter & (fast[0] < new[0]) & (new[0] < slow[0])
        place = np.tile(place[split], 2)
        slow, fast = (
            np.hstack((slow[:, split], new[:, split])),
            np.hstack((new[:, split], fast[:, split])),
        )
    return np.concatenate(places), np.concatenate(links)


def _groups(subproblem: Subproblem, chosen: Ints, place: Ints, links: Ints) -> list[Group]:
    """Each block of the `chosen` demands, on the `links` that belong to its `place`s."""
    count, costs, groups = len(subproblem.links), subproblem.costs, []
    block, links = np.divmod(np.unique(place // LANES * count + links), count)
    for number, own in enumerate(np.split(links, np.flatnonzero(np.diff(block)) + 1)):
        members = chosen[number * LANES : (number + 1) * LANES]
        demands = Demands._make(field[members] for field in subproblem.demands)
        graph, demands = subgraph(subproblem.graph, own, demands)
        own_costs = costs._replace(delay=costs.delay[own], energy=costs.energy[own])
        groups.append(Group(own, graph, own_costs, demands))
    return groups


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

    def of_beta(self, chosen: Ints) -> tuple[Floats, Floats]:
        return np.exp(self._low[chosen]), np.exp(self._high[chosen])

    def try_ends(self) -> None:
        """Find the paths at both ends of each unsure demand's interval."""
        unsure, search = self.unsure, self._subproblem.cheapest_of
        low, high = self.of_beta(unsure)
        self.slowest[unsure], self.energy[unsure] = search(unsure, low)[1]
        self._subproblem.require_paths(self.slowest)
        self._fastest[unsure] = search(unsure, high)[1].delay
        self.unsure = unsure[self.slowest[unsure] != self._fastest[unsure]]
        self._narrow_sum(
            *(np.logaddexp.reduce(self._mu * end) for end in (self._fastest, self.slowest))
        )

    def try_between(self, *, above: bool) -> None:
        """Try β that sum to a little more than 1, which raises the floor, or to a little less."""
        unsure, delay, trial = self.unsure, self.slowest.copy(), (self._low + self._high) / 2
        trial += (self._ceiling - self._floor) / (4 if above else -4) - np.logaddexp.reduce(trial)
        trial = trial.clip(self._low, self._high)
        delay[unsure] = self._subproblem.cheapest_of(unsure, np.exp(trial[unsure]))[1].delay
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
