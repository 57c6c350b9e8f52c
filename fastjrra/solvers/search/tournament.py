"""The rounds of the search: plans are annealed side by side, and the worse half drops out."""

import math
import queue
from collections.abc import Callable
from operator import attrgetter
from typing import TypeVar

import numpy as np

from fastjrra.plan import Plan
from fastjrra.solvers.allocation.newton import allocate_exactly
from fastjrra.solvers.run import Run
from fastjrra_kernels.runtime.threads import run_tasks
from fastjrra_kernels.search.arcs import build_arcs

from .levels import Level, levels_of
from .walker import Walker, score

Result = TypeVar("Result")
_cost = attrgetter("cost")

_BUILDS = 12  # a round has about this much work for each entrant, counted in builds
_MOST_STAGES = 6
_LEGS = 4  # of a stage between two plans; after each, both go on from the better
_MOST_ALLOCATIONS = 8  # in one anneal
_UNIT_HEAT_LINKS = 500  # a plan with this many active links starts at a heat of 1,
_LEAST_HEAT = 0.06  # but no lower than this,
_MOST_HEAT = 2.0  # and no higher than this at the first level,
_MOST_MIDDLE_HEAT = 1.0  # this at one between,
_MOST_LAST_HEAT = 0.15  # and this when the light demands have joined
_LAST_SHARE = 0.4  # of a stage's work, for one that only has those to settle


class Tournament:
    """Tasks and their seeds are fixed before they run, so threads never change a result."""

    def __init__(self, run: Run, plan: Plan, seed: int, total_work: float) -> None:
        self._run, self._best, self._random = run, plan, np.random.default_rng(seed)
        self._levels, self._hops = levels_of(run, plan.flows), len(plan.flows.link)
        indexed = run.indexed
        self._arcs = build_arcs(indexed.graph, indexed.radio, int(indexed.demands.source[0]))
        self._idle: queue.SimpleQueue[Walker] = queue.SimpleQueue()
        self._entrant_work = math.inf
        self._done, self._total_work = 0.0, total_work

    def open(self, work: float) -> None:
        """The first round: descend from the given plan, and from the better of two new ones."""
        whole = self._levels[-1]

        def build(walker: Walker, _: int, seed: int) -> tuple[Plan, int]:
            return walker.build(whole.run, self._best, seed), walker.work

        built, build_work = min(self._each(2, build), key=lambda pair: pair[0].cost)
        self._entrant_work = _BUILDS * build_work + 2 * _allocation_work(built)
        self._anneal(whole, [self._best, built], work, 0.0, (1.0, 0.0))
        self._close()

    def play(self, work: float) -> None:
        """A later round. The best plan so far meets new ones, as more and more demands join."""
        levels = self._levels
        halvings = min(int(math.log2(max(work / self._entrant_work, 2))), _MOST_STAGES)
        stages = max(halvings, len(levels))
        steps = [stage * len(levels) // stages for stage in range(stages)]
        shares = [_LAST_SHARE if 0 < step == len(levels) - 1 else 1.0 for step in steps]
        plans = self._enter(levels[0], 2**halvings)
        for stage, step in enumerate(steps):
            if stage > 0 and step > steps[stage - 1]:
                plans = self._extend(plans, levels[step - 1], levels[step])
            # Plans that have not yet been annealed say too little to choose between them early.
            legs = _LEGS if len(plans) == 2 and stage > 0 else 1
            own = work * shares[stage] / sum(shares)
            plans = self._stage(levels[step], plans, own, self._heat(plans[0], step), legs)
        self._close()

    def _enter(self, level: Level, count: int) -> list[Plan]:
        guide = self._best_at(level)
        built = self._each(count, lambda walker, _, seed: walker.build(level.run, guide, seed))
        return [guide, *sorted(built, key=_cost)[:-1]]

    def _extend(self, plans: list[Plan], old: Level, new: Level) -> list[Plan]:
        guide, places = self._best_at(new), np.searchsorted(new.demands, old.demands)

        def build(walker: Walker, index: int, seed: int) -> Plan:
            return walker.build(new.run, guide, seed, (places, plans[index].flows))

        return sorted([guide, *self._each(len(plans), build)], key=_cost)[:-1]

    def _best_at(self, level: Level) -> Plan:
        if level is self._levels[-1]:
            return self._best
        return score(level.run, level.part_of(self._best.flows))

    def _heat(self, plan: Plan, step: int) -> float:
        later = _MOST_LAST_HEAT if step == len(self._levels) - 1 else _MOST_MIDDLE_HEAT
        heat = (len(np.unique(plan.flows.link)) / _UNIT_HEAT_LINKS) ** 1.2
        return min(max(float(heat), _LEAST_HEAT), later if step > 0 else _MOST_HEAT)

    def _stage(
        self, level: Level, plans: list[Plan], work: float, heat: float, legs: int
    ) -> list[Plan]:
        """Anneal the plans, and return the better half, or the better of two twice."""
        for leg in range(legs, 0, -1):
            ends = self._anneal(level, plans, work / legs, heat, (leg / legs, (leg - 1) / legs))
            plans = sorted((last if leg > 1 else best for last, best in ends), key=_cost)
            plans = plans[: len(plans) // 2] if len(plans) > 2 else 2 * plans[:1]
        return plans

    def _anneal(
        self, level: Level, plans: list[Plan], work: float, heat: float, left: tuple[float, float]
    ) -> list[tuple[Plan, Plan]]:
        """The last and the best of each plan, over the part of the cooling that `left` spans."""
        work /= len(plans)
        allocations = min(int(work / (4 * _allocation_work(plans[0]))), _MOST_ALLOCATIONS)
        heats = heat * np.linspace(*left, max(allocations, 1) + 1) ** 1.5

        def task(walker: Walker, index: int, seed: int) -> tuple[Plan, Plan]:
            return walker.anneal(level.run, plans[index], work, heats, seed, self._report)

        ends = self._each(len(plans), task)
        best = min((best for _, best in ends), key=_cost)
        if level is self._levels[-1] and best.cost < self._best.cost:
            self._best = best
        if self._run.clock.stop_reason():
            self._close()
        return ends

    def _each(self, count: int, task: Callable[[Walker, int, int], Result]) -> list[Result]:
        """task(walker, index, seed) for each index, on threads."""
        seeds = self._random.integers(2**63, size=count).tolist()

        def with_walker(index: int) -> Result:
            try:
                walker = self._idle.get_nowait()
            except queue.Empty:
                walker = Walker(self._run.indexed, self._arcs, self._hops)
            try:
                return task(walker, index, seeds[index])
            finally:
                self._idle.put(walker)

        return run_tasks(with_walker, count, self._run.threads)

    def _report(self, work: float) -> None:
        self._done += work
        self._run.progress("search", min(1.0, self._done / self._total_work))

    def _close(self) -> None:
        """Record the best plan at full precision, even past the time limit that was spent on it."""
        with self._run.clock.limited(math.inf):
            self._best = self._run.record(allocate_exactly(self._run, self._best.flows))
        self._run.checkpoint()


def _allocation_work(plan: Plan) -> float:
    return 1e5 + 60 * len(plan.flows.link)
