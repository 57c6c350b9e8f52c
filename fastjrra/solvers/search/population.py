"""The rounds of the search: a population of plans is annealed, with selection along the way.

A *round* passes through the *levels*, which hold more and more of the demands. At each level the
population goes through a *cooling*, from a start temperature to zero. A cooling is cut into
*generations*, and after each, copies of the cheaper plans replace the dearer ones. A plan and its
copies form a *lineage*. The *incumbent* is the cheapest plan so far for the whole problem.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from fastjrra.model.plan import Plan
from fastjrra.solvers.allocation.newton import allocate_exactly
from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Bools, Flows
from fastjrra_kernels.runtime.threads import run_tasks
from fastjrra_kernels.search.annealing import Cooling
from fastjrra_kernels.search.arcs import Arcs

from .levels import Level, levels_of
from .selection import population_size, select
from .tasks import Tasks, active_links, allocate_roughly
from .tuning import ANNEALING, LEVELS, POPULATION, WORK

Router = Callable[[Run, Plan], Flows]  # finds other routes than the plan's, one for each demand
_cost = attrgetter("cost")


class _Cooling(NamedTuple):
    level: Level
    work: float  # for all plans together
    temperature: float  # at the start
    final_size: int  # the population shrinks to this many plans, if they make enough tasks
    lineage_share: float  # the most of the plans that may be of one lineage, but always one


class PopulationSearch:
    def __init__(
        self, run: Run, plan: Plan, arcs: Arcs, forced: Bools, seed: int, total_work: float
    ) -> None:
        self._run, self._incumbent, self._levels = run, plan, levels_of(run, plan.flows, forced)
        random, report = np.random.default_rng(seed), _reporter(run, total_work)
        self._tasks = Tasks(run, arcs, len(plan.flows.link), random, report)
        self._work_per_plan = math.inf  # sets the size of a population; the first round measures it

    def first_round(self, work: float) -> None:
        """Descend at temperature zero from the given plan, and from a new one."""
        whole = self._levels[-1]
        # Tasks that cannot share one plan construct one each, and the better one is taken.
        starts = [None] * (1 if self._tasks.shares_plans else self._tasks.at_once)
        built = self._tasks.construct(whole, self._incumbent, starts)
        new, new_work = min(built, key=lambda each: each.plan.cost)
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
        whole = self._levels[-1]
        plan = self._tasks.allocate(whole, flows, fallback=self._incumbent)
        self._cool(_Cooling(whole, descent, 0.0, 2, 1.0), [plan, plan])
        self._record_incumbent()

    def next_round(self, work: float) -> None:
        """Take new plans through all levels, in competition with the incumbent."""
        levels = self._levels
        size = self._size(min(work / self._work_per_plan, POPULATION.max_size))
        # The population shrinks geometrically, but keeps some plans for the threads to share.
        fewest = min(size, self._tasks.at_once, max(size, self._tasks.at_once) // 2)
        # Each of these lists has an entry for each level.
        early = max(1, len(levels) - 1)
        last_work = work * LEVELS.last_share if len(levels) > 1 else 0.0
        works = [(work - last_work) / early] * early + [last_work]
        sizes = [*map(self._size, np.geomspace(size, 2, early + 1)[1:].clip(fewest)), 2]
        # A plan's cost at an early level predicts its final cost poorly, so all levels but the last
        # two keep several lineages alive.
        lineage_shares = [POPULATION.lineage_share] * (len(levels) - 2) + [1.0, 1.0]

        plans = self._first_level(size, works[0], sizes[0], lineage_shares[0])
        for index, level in enumerate(levels[1:], 1):
            plans = self._extend(plans, levels[index - 1], level)
            # At the last level the trunks are settled, so its plans only descend.
            heat = 0.0 if level is levels[-1] else _reheat_temperature(plans[0], works[index])
            cooling = _Cooling(level, works[index], heat, sizes[index], lineage_shares[index])
            plans = self._cool(cooling, plans)
        self._record_incumbent()

    def _first_level(
        self, size: int, work: float, final_size: int, lineage_share: float
    ) -> list[Plan]:
        level = self._levels[0]
        incumbent = self._allocate_incumbent(level)
        plans = [new.plan for new in self._tasks.construct_around_rings(level, incumbent, size)]
        links = active_links(incumbent)
        coolings = POPULATION.repeated_coolings if links < POPULATION.few_links else 1
        temperature = _start_temperature(links)
        last = _Cooling(level, work / coolings, temperature, final_size, lineage_share)
        # To keep the plans diverse, only the last cooling copies plans or admits the incumbent.
        for kept in np.geomspace(size, final_size, coolings + 1)[1:-1]:
            earlier = last._replace(final_size=self._size(kept), lineage_share=0.0)
            plans = self._cool(earlier, plans)
        return self._cool(last, plans, incumbent)

    def _extend(self, plans: list[Plan], old: Level, new: Level) -> list[Plan]:
        """Add the next level's demands to each plan, and sort the plans by cost.

        The incumbent takes the place of the dearest plan, unless it is dearer still.
        """
        incumbent, places = self._allocate_incumbent(new), np.searchsorted(new.demands, old.demands)
        longer = self._tasks.construct(new, incumbent, [(places, plan.flows) for plan in plans])
        return sorted([incumbent, *(each.plan for each in longer)], key=_cost)[:-1]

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
        count = min(max(int(cooling.work / least_work), 1), POPULATION.max_generations)
        level, lineages = cooling.level, list(range(len(plans)))
        final_size = cooling.final_size
        if cooling.temperature == 0:  # then regions make up the tasks, as far as the plans allow
            fewest = self._tasks.at_once // self._tasks.per_plan(plans[0], 1)
            final_size = min(len(plans), max(final_size, fewest))
        sizes = map(self._size, np.geomspace(len(plans), final_size, count + 1)[1:])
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
        # Only a descent is shared among regions. With heat, they lead to dearer plans.
        regions = 1 if hottest else self._tasks.per_plan(plans[0], len(plans))
        work /= len(plans) * regions
        allocations = int(work / (ANNEALING.min_interval * _allocation_work(plans[0])))
        allocations = min(max(allocations, 1), ANNEALING.max_allocations)
        temperatures = hottest * np.linspace(*left, allocations + 1) ** ANNEALING.cooling_exponent
        steps = [
            Cooling(int(work / allocations), *span) for span in pairwise(temperatures.tolist())
        ]
        ends = [
            (states[-1], min(states, key=_cost))
            for states in self._tasks.anneal(level, plans, steps, regions)
        ]
        best = min((best for _, best in ends), key=_cost)
        if level is self._levels[-1] and best.cost < self._incumbent.cost:
            self._incumbent = best
        if self._run.clock.stop_reason():
            self._record_incumbent()  # this raises `Stopped`, which ends the search
        return ends

    def _size(self, count: float) -> int:
        return population_size(count, self._tasks.at_once)

    def _record_incumbent(self) -> None:
        """Allocate the incumbent at full precision and record it; then stop if the time is up.

        The allocation ignores the time limit, or the search that used up the time would be lost.
        """
        with self._run.clock.limited(math.inf):
            self._incumbent = self._run.record(allocate_exactly(self._run, self._incumbent.flows))
        self._run.checkpoint()


def _reporter(run: Run, total_work: float) -> Callable[[float], None]:
    """A function that is told of work as it is done, and shows the progress."""
    done = 0.0

    def report(work: float) -> None:
        nonlocal done
        done += work
        run.progress("search", min(1.0, done / total_work))

    return report


def _allocation_work(plan: Plan) -> float:
    return WORK.allocation + WORK.allocation_per_hop * len(plan.flows.link)


def _start_temperature(links: int) -> float:
    return min(max(ANNEALING.start.at(links), ANNEALING.min_start), ANNEALING.max_start)


def _reheat_temperature(plan: Plan, work: float) -> float:
    """The start temperature of a later level: no higher than `work` can cool down again."""
    links = active_links(plan)
    return min(_start_temperature(links), work / links / ANNEALING.recooling)
