"""The rounds of the search: plans cool side by side, and the better ones replace the worse."""

import math
import queue
from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple, TypeVar

import numpy as np

from fastjrra.model.plan import Plan
from fastjrra.solvers.allocation.newton import allocate_exactly
from fastjrra.solvers.run import Run
from fastjrra_kernels.runtime.threads import run_tasks
from fastjrra_kernels.search.arcs import Arcs

from .levels import Level, levels_of
from .selection import even, successors
from .walker import Walker, score

Result = TypeVar("Result")
_cost = attrgetter("cost")

_BUILDS = 40  # a round has about this much work for each entrant, counted in builds
_MOST_ENTRANTS = 64
_RINGS = 0.5  # the share of the entrants that grow around a ring
_KIN = 0.34  # the share of the plans at an early level that may descend from one entrant
_LAST_SHARE = 0.17  # of the work, for the level that only has light demands to settle
_TILT = 0.85  # the work of each other level, over that of the one before
_FEW_LINKS, _COOLINGS = 120, 4  # plans with so few settle fast, and are cooled this often
_LEG = 9  # the least work of a leg for each plan, counted in allocations
_MOST_LEGS, _MOST_LATER_LEGS = 12, 5
_MOST_ALLOCATIONS = 6  # in one leg
_UNIT_HEAT_LINKS = 700  # a plan with this many active links starts at a heat of 1,
_LEAST_HEAT, _MOST_HEAT = 0.03, 1.7
_MOST_LAST_HEAT = 0.15  # once the light demands have joined
# What heat undoes takes work to mend: this much for each link and unit of heat.
_MIDDLE_MENDING, _LAST_MENDING = 2e5, 3e6


class _Stage(NamedTuple):
    """One cooling of all plans."""

    level: Level
    work: float
    heat: float
    left: int  # how many plans it ends with
    legs: int  # at most
    kin: float  # the share of them that may descend from one; a single plan always may


class Tournament:
    """Tasks and their seeds are fixed before they run, so threads never change a result."""

    def __init__(self, run: Run, plan: Plan, arcs: Arcs, seed: int, total_work: float) -> None:
        self._run, self._best, self._random = run, plan, np.random.default_rng(seed)
        self._levels, self._hops = levels_of(run, plan.flows), len(plan.flows.link)
        self._arcs = arcs
        self._idle: queue.SimpleQueue[Walker] = queue.SimpleQueue()
        self._entrant_work = math.inf
        self._done, self._total_work = 0.0, total_work

    def open(self, work: float) -> None:
        """The first round: descend from the given plan, and from the better of two new ones."""
        whole = self._levels[-1]

        def build(walker: Walker, _: int, seed: int) -> tuple[Plan, int]:
            return walker.build(whole.run, self._best, seed, self._report), walker.work

        built, build_work = min(self._each(2, build), key=lambda pair: pair[0].cost)
        share = len(self._levels[0].demands) / len(whole.demands)
        self._entrant_work = _BUILDS * build_work * math.sqrt(share) + _allocation_work(built) / 10
        self._anneal(whole, [self._best, built], work, 0.0, (1.0, 0.0))
        self._close()

    def play(self, work: float) -> None:
        """A later round. The best plan so far meets new ones, as more and more demands join."""
        levels, count = self._levels, even(min(work / self._entrant_work, _MOST_ENTRANTS))
        early = max(1, len(levels) - 1)
        last_work = work * _LAST_SHARE if len(levels) > 1 else 0.0
        shares = _TILT ** np.arange(early)
        works = [*((work - last_work) * shares / shares.sum()), last_work]
        counts = [*np.geomspace(count, 2, early + 1)[1:], 2]
        # The cost at an early level only hints at the whole, so it must leave a choice.
        kins = [_KIN if step < len(levels) - 2 else 1.0 for step in range(len(levels))]
        plans = self._first_level(count, works[0], even(counts[0]), kins[0])
        for step, level in enumerate(levels[1:], 1):
            plans = self._extend(plans, levels[step - 1], level)
            links, is_last = _active_links(plans[0]), level is levels[-1]
            mendable = works[step] / links / (_LAST_MENDING if is_last else _MIDDLE_MENDING)
            heat = min(_heat(links), mendable, _MOST_LAST_HEAT if is_last else math.inf)
            left = even(counts[step])
            plans = self._cool(
                _Stage(level, works[step], heat, left, _MOST_LATER_LEGS, kins[step]), plans
            )
        self._close()

    def _first_level(self, count: int, work: float, finalists: int, kin: float) -> list[Plan]:
        level = self._levels[0]
        veteran = self._best_at(level)
        plans, links = self._enter(level, veteran, count), _active_links(veteran)
        coolings = _COOLINGS if links < _FEW_LINKS else 1
        for cooling, left in enumerate(np.geomspace(count, finalists, coolings + 1)[1:], 1):
            is_last = cooling == coolings
            own_kin = kin if is_last else 0.0
            stage = _Stage(level, work / coolings, _heat(links), even(left), _MOST_LEGS, own_kin)
            plans = self._cool(stage, plans, veteran if is_last else None)
        return plans

    def _enter(self, level: Level, guide: Plan, count: int) -> list[Plan]:
        rings = self._random.random(count) < _RINGS

        def build(walker: Walker, index: int, seed: int) -> Plan:
            return walker.build(level.run, guide, seed, self._report, ring=rings[index])

        return self._each(count, build)

    def _extend(self, plans: list[Plan], old: Level, new: Level) -> list[Plan]:
        guide, places = self._best_at(new), np.searchsorted(new.demands, old.demands)

        def build(walker: Walker, index: int, seed: int) -> Plan:
            given = places, plans[index].flows
            return walker.build(new.run, guide, seed, self._report, given=given)

        return sorted([guide, *self._each(len(plans), build)], key=_cost)[:-1]

    def _best_at(self, level: Level) -> Plan:
        if level is self._levels[-1]:
            return self._best
        return score(level.run, level.part_of(self._best.flows))

    def _cool(self, stage: _Stage, plans: list[Plan], veteran: Plan | None = None) -> list[Plan]:
        """Anneal the plans in legs, and choose among them after each.

        `veteran` joins halfway, since it would beat the new plans before they have taken shape.
        """
        legs = int(stage.work / (_LEG * _allocation_work(plans[0]) * len(plans)))
        legs = min(max(legs, 1), stage.legs)
        families = list(range(len(plans)))
        for leg, count in enumerate(np.geomspace(len(plans), stage.left, legs + 1)[1:]):
            if veteran is not None and leg == legs // 2:
                plans[-1], families[-1] = veteran, -1
            span = 1 - leg / legs, 1 - (leg + 1) / legs
            ends = self._anneal(stage.level, plans, stage.work / legs, stage.heat, span)
            plans = [last if leg < legs - 1 else best for last, best in ends]
            costs, left = [plan.cost for plan in plans], even(count)
            chosen = successors(costs, families, left, max(1, int(stage.kin * left)))
            plans, families = [plans[i] for i in chosen], [families[i] for i in chosen]
        return plans

    def _anneal(
        self, level: Level, plans: list[Plan], work: float, heat: float, left: tuple[float, float]
    ) -> list[tuple[Plan, Plan]]:
        """The last and the best of each plan, over the part of the cooling that `left` spans."""
        work /= len(plans)
        allocations = min(int(work / (4 * _allocation_work(plans[0]))), _MOST_ALLOCATIONS)
        heats = heat * np.linspace(*left, max(allocations, 1) + 1) ** 1.6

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


def _active_links(plan: Plan) -> int:
    return len(np.unique(plan.flows.link))


def _heat(links: int) -> float:
    return min(max(math.pow(links / _UNIT_HEAT_LINKS, 1.2), _LEAST_HEAT), _MOST_HEAT)
