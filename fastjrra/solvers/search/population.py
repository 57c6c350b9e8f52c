"""The rounds of the search: a population of plans is annealed, with selection along the way.

A *round* passes through the *levels*, which hold more and more of the demands. At each level the
population goes through a *cooling*, from a start temperature to zero. A cooling is cut into
*generations*, and after each, copies of the cheaper plans replace the dearer ones. A plan and its
copies form a *lineage*. The *incumbent* is the cheapest plan so far for the whole problem.
"""

import math
import queue
from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fastjrra.model.plan import Plan
from fastjrra.solvers.allocation.newton import allocate_exactly
from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Bools, Flows
from fastjrra_kernels.runtime.threads import run_tasks
from fastjrra_kernels.search.arcs import Arcs

from .annealer import Annealer, allocate_roughly
from .levels import Level, levels_of
from .selection import population_size, select
from .tuning import ANNEALING, CONSTRUCTION, LEVELS, POPULATION, WORK

Result = TypeVar("Result")
Router = Callable[[Run, Plan], Flows]  # finds other routes than the plan's, one for each demand
_cost = attrgetter("cost")


class _Cooling(NamedTuple):
    level: Level
    work: float  # for all plans together
    temperature: float  # at the start
    final_size: int  # the population shrinks to this many plans
    max_generations: int
    lineage_share: float  # the most of the plans that may be of one lineage, but always one


class PopulationSearch:
    """Tasks and their seeds are fixed before they run, so threads never change a result."""

    def __init__(
        self, run: Run, plan: Plan, arcs: Arcs, forced: Bools, seed: int, total_work: float
    ) -> None:
        self._run, self._incumbent, self._random = run, plan, np.random.default_rng(seed)
        self._levels, self._hops = levels_of(run, plan.flows, forced), len(plan.flows.link)
        self._arcs = arcs
        self._idle_annealers: queue.SimpleQueue[Annealer] = queue.SimpleQueue()
        self._work_per_plan = math.inf  # sets the size of a population; the first round measures it
        self._work_done, self._total_work = 0.0, total_work

    def first_round(self, work: float) -> None:
        """Descend at temperature zero from the given plan, and from the better of two new ones."""
        whole = self._levels[-1]

        def construct(annealer: Annealer, _: int, seed: int) -> tuple[Plan, int]:
            plan = annealer.construct(whole, self._incumbent, seed, self._report)
            return plan, annealer.construction_work

        new, new_work = min(self._in_parallel(2, construct), key=lambda pair: pair[0].cost)
        # Later rounds construct their plans at the first level, where fewer demands take less work.
        share = len(self._levels[0].demands) / len(whole.demands)
        self._work_per_plan = (
            POPULATION.constructions * new_work * math.sqrt(share)
            + _allocation_work(new) / POPULATION.plans_per_allocation
        )
        self._anneal(whole, [self._incumbent, new], work, 0.0, (1.0, 0.0))
        self._record_incumbent()

    def next_round_beside(self, work: float, router: Router) -> None:
        """Do a round while `router` finds other routes. Then descend from those too."""
        descent = WORK.descent_share * work
        jobs: list[Callable[[], Any]] = [
            partial(self.next_round, WORK.beside_share * work),
            partial(router, self._run.on_one_thread(), self._incumbent),
        ]
        _, flows = run_tasks(lambda index: jobs[index](), len(jobs), self._run.threads)
        cooling = _Cooling(self._levels[-1], descent, 0.0, 2, POPULATION.max_later_generations, 1.0)
        self._cool(cooling, [allocate_roughly(self._run, flows)] * 2)
        self._record_incumbent()

    def next_round(self, work: float) -> None:
        """Take new plans through all levels, in competition with the incumbent."""
        levels = self._levels
        size = population_size(min(work / self._work_per_plan, POPULATION.max_size))
        # Each of these lists has an entry for each level. The population shrinks geometrically, and
        # is down to two plans before the last level.
        early = max(1, len(levels) - 1)
        last_work = work * LEVELS.last_share if len(levels) > 1 else 0.0
        shares = LEVELS.decay ** np.arange(early)
        works = [*((work - last_work) * shares / shares.sum()), last_work]
        sizes = [*map(population_size, np.geomspace(size, 2, early + 1)[1:]), 2]
        # A plan's cost at an early level predicts its final cost poorly, so all levels but the last
        # two keep several lineages alive.
        lineage_shares = [POPULATION.lineage_share] * (len(levels) - 2) + [1.0, 1.0]

        plans = self._first_level(size, works[0], sizes[0], lineage_shares[0])
        for index, level in enumerate(levels[1:], 1):
            plans = self._extend(plans, levels[index - 1], level)
            cooling = _Cooling(
                level,
                works[index],
                _reheat_temperature(plans[0], works[index], is_last=level is levels[-1]),
                sizes[index],
                POPULATION.max_later_generations,
                lineage_shares[index],
            )
            plans = self._cool(cooling, plans)
        self._record_incumbent()

    def _first_level(
        self, size: int, work: float, final_size: int, lineage_share: float
    ) -> list[Plan]:
        level = self._levels[0]
        incumbent = self._allocate_incumbent(level)
        rings = self._random.random(size) < CONSTRUCTION.ring_chance

        def construct(annealer: Annealer, index: int, seed: int) -> Plan:
            return annealer.construct(level, incumbent, seed, self._report, ring=rings[index])

        plans, links = self._in_parallel(size, construct), _active_links(incumbent)
        coolings = POPULATION.repeated_coolings if links < POPULATION.few_links else 1
        temperature, generations = _start_temperature(links), POPULATION.max_generations
        last = _Cooling(level, work / coolings, temperature, final_size, generations, lineage_share)
        # To keep the plans diverse, only the last cooling copies plans or admits the incumbent.
        for kept in np.geomspace(size, final_size, coolings + 1)[1:-1]:
            earlier = last._replace(final_size=population_size(kept), lineage_share=0.0)
            plans = self._cool(earlier, plans)
        return self._cool(last, plans, incumbent)

    def _extend(self, plans: list[Plan], old: Level, new: Level) -> list[Plan]:
        """Add the next level's demands to each plan, and sort the plans by cost.

        The incumbent takes the place of the dearest plan, unless it is dearer still.
        """
        incumbent, places = self._allocate_incumbent(new), np.searchsorted(new.demands, old.demands)

        def construct(annealer: Annealer, index: int, seed: int) -> Plan:
            given = places, plans[index].flows
            return annealer.construct(new, incumbent, seed, self._report, given=given)

        return sorted([incumbent, *self._in_parallel(len(plans), construct)], key=_cost)[:-1]

    def _allocate_incumbent(self, level: Level) -> Plan:
        """The incumbent, cut down to the level's demands."""
        if level is self._levels[-1]:
            return self._incumbent
        return allocate_roughly(level.run, level.part_of(self._incumbent.flows))

    def _cool(self, cooling: _Cooling, plans: list[Plan], rival: Plan | None = None) -> list[Plan]:
        """Anneal the plans down to temperature zero, and select among them after each generation.

        `rival` joins only halfway, since it would oust the new plans before they are any good.
        """
        least_work = POPULATION.min_generation * _allocation_work(plans[0]) * len(plans)
        count = min(max(int(cooling.work / least_work), 1), cooling.max_generations)
        level, lineages = cooling.level, list(range(len(plans)))
        sizes = map(population_size, np.geomspace(len(plans), cooling.final_size, count + 1)[1:])
        for generation, size in enumerate(sizes):
            if rival is not None and generation == count // 2:
                plans[-1], lineages[-1] = rival, -1
            left = 1 - generation / count, 1 - (generation + 1) / count
            ends = self._anneal(level, plans, cooling.work / count, cooling.temperature, left)
            # Annealing goes on from where each plan stands. Only its end returns to the best seen.
            plans = [last if generation < count - 1 else best for last, best in ends]
            per_lineage = max(1, int(cooling.lineage_share * size))
            chosen = select([plan.cost for plan in plans], lineages, size, per_lineage)
            plans, lineages = [plans[i] for i in chosen], [lineages[i] for i in chosen]
        return plans

    def _anneal(
        self,
        level: Level,
        plans: list[Plan],
        work: float,
        hottest: float,
        left: tuple[float, float],
    ) -> list[tuple[Plan, Plan]]:
        """Anneal each plan for one generation, and return its last state and its best.

        The cooling began at the temperature `hottest`. `left` is the share of the cooling that is
        still to come, before this generation and after it.
        """
        work /= len(plans)
        allocations = int(work / (ANNEALING.min_interval * _allocation_work(plans[0])))
        allocations = min(max(allocations, 1), ANNEALING.max_allocations)
        temperatures = hottest * np.linspace(*left, allocations + 1) ** ANNEALING.cooling_exponent

        def anneal(annealer: Annealer, index: int, seed: int) -> tuple[Plan, Plan]:
            return annealer.anneal(level, plans[index], work, temperatures, seed, self._report)

        ends = self._in_parallel(len(plans), anneal)
        best = min((best for _, best in ends), key=_cost)
        if level is self._levels[-1] and best.cost < self._incumbent.cost:
            self._incumbent = best
        if self._run.clock.stop_reason():
            self._record_incumbent()  # this raises `Stopped`, which ends the search
        return ends

    def _in_parallel(
        self, count: int, task: Callable[[Annealer, int, int], Result]
    ) -> list[Result]:
        """Call task(annealer, index, seed) on threads, for each index below `count`."""
        seeds = self._random.integers(2**63, size=count).tolist()

        def with_annealer(index: int) -> Result:
            try:
                annealer = self._idle_annealers.get_nowait()
            except queue.Empty:
                annealer = Annealer(self._run.indexed, self._arcs, self._hops)
            try:
                return task(annealer, index, seeds[index])
            finally:
                self._idle_annealers.put(annealer)

        return run_tasks(with_annealer, count, self._run.threads)

    def _report(self, work: float) -> None:
        self._work_done += work
        self._run.progress("search", min(1.0, self._work_done / self._total_work))

    def _record_incumbent(self) -> None:
        """Allocate the incumbent at full precision and record it; then stop if the time is up.

        The allocation ignores the time limit, or the search that used up the time would be lost.
        """
        with self._run.clock.limited(math.inf):
            self._incumbent = self._run.record(allocate_exactly(self._run, self._incumbent.flows))
        self._run.checkpoint()


def _allocation_work(plan: Plan) -> float:
    return WORK.allocation + WORK.allocation_per_hop * len(plan.flows.link)


def _active_links(plan: Plan) -> int:
    return len(np.unique(plan.flows.link))


def _start_temperature(links: int) -> float:
    return min(max(ANNEALING.start.at(links), ANNEALING.min_start), ANNEALING.max_start)


def _reheat_temperature(plan: Plan, work: float, *, is_last: bool) -> float:
    """The start temperature of a later level: no higher than `work` can cool down again."""
    links = _active_links(plan)
    usual = _start_temperature(links)
    if is_last:
        return min(usual, work / links / ANNEALING.last_recooling, ANNEALING.max_last_start)
    return min(usual, work / links / ANNEALING.recooling)
