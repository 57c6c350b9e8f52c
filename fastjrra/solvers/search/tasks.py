"""Cuts the work on a population into tasks for threads.

While there are many plans, each is one task. With few, a plan's demands are inserted in *waves*
and its moves are made in *regions*, each shared among several tasks. The cuts and the seeds follow
from the problem alone, so threads never change a result.
"""

import dataclasses
import functools
import queue
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from fastjrra.model.plan import Plan
from fastjrra.solvers.allocation.newton import allocate_exactly
from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Flows, Resources
from fastjrra_kernels.runtime.threads import run_tasks
from fastjrra_kernels.search.annealing import Cooling
from fastjrra_kernels.search.arcs import Arcs

from .annealer import Annealer
from .drafts import Draft, Insertion, Routed, after, new_draft
from .levels import Level
from .regions import Legs, join_legs, legs_in, random_regions
from .tuning import ANNEALING, CONSTRUCTION, TASKS

Result = TypeVar("Result")


def allocate_roughly(run: Run, flows: Flows) -> Plan:
    """The approximate cost and prices of `flows`. The resources are dropped, to save memory."""
    nothing = Resources(np.empty(0), np.empty(0))
    is_tiny = len(flows.link) <= ANNEALING.tiny_hops
    tolerance = ANNEALING.tiny_tolerance if is_tiny else ANNEALING.tolerance
    return dataclasses.replace(allocate_exactly(run, flows, tolerance), resources=nothing)


def active_links(plan: Plan) -> int:
    return int(np.count_nonzero(np.bincount(plan.flows.link)))


class NewPlan(NamedTuple):
    plan: Plan
    work: int  # of its insertions


class Tasks:
    """Constructs and anneals plans on the run's threads."""

    def __init__(
        self,
        run: Run,
        arcs: Arcs,
        hops: int,
        random: np.random.Generator,
        report: Callable[[float], None],
    ) -> None:
        self._threads, self._arcs, self._random = run.threads, arcs, random
        # Beside paths of so many `hops`, there must be room for longer ones and for replaced ones.
        self._room = 4 * hops + 8 * run.indexed.node_count
        self._new_annealer = functools.partial(Annealer, run.indexed, arcs, self._room, report)
        self._idle_annealers: queue.SimpleQueue[Annealer] = queue.SimpleQueue()
        self.shares_plans = run.indexed.node_count >= TASKS.min_nodes
        self.at_once = TASKS.at_once if self.shares_plans else 2

    def per_plan(self, plan: Plan, plans: int) -> int:
        """Among how many tasks each of so many plans like this one is shared: a power of two."""
        most = min(self.at_once // plans, active_links(plan) // TASKS.min_links)
        return 1 << max(0, most.bit_length() - 1)

    def construct_around_rings(self, level: Level, reference: Plan, count: int) -> list[NewPlan]:
        """New plans, some of them around a ring, whose traffic lasts for one task only."""
        rings = self._random.random(count) < CONSTRUCTION.ring_chance

        def whole(annealer: Annealer, index: int, seed: int) -> NewPlan:
            draft = new_draft(level, reference, None, seed, self._arcs if rings[index] else None)
            return self._complete(annealer, level, reference, draft)

        return self._in_parallel(count, whole)

    def construct(
        self, level: Level, reference: Plan, starts: Sequence[Routed | None]
    ) -> list[NewPlan]:
        """A plan from each start: its other demands are inserted at prices near `reference`'s.

        Where time or room runs out, `reference` takes the plan's place.
        """

        def whole(annealer: Annealer, index: int, seed: int) -> NewPlan:
            draft = new_draft(level, reference, starts[index], seed)
            return self._complete(annealer, level, reference, draft)

        shares = self.per_plan(reference, len(starts))
        if shares == 1:
            return self._in_parallel(len(starts), whole)
        seeds = self._seeds(len(starts))
        drafts = [new_draft(level, reference, *each) for each in zip(starts, seeds, strict=True)]
        while len(drafts[0].waiting):
            longer = self._insert_wave(level, reference, drafts, shares)
            if longer is None:
                return [NewPlan(reference, draft.work) for draft in drafts]
            drafts = longer

        def allocate(index: int) -> NewPlan:
            draft = drafts[index]
            return NewPlan(self.allocate(level, draft.flows, reference), draft.work)

        return run_tasks(allocate, len(drafts), self._threads)

    def anneal(
        self, level: Level, plans: list[Plan], steps: list[Cooling], regions: int
    ) -> list[list[Plan]]:
        """Each plan's states, from the given one on. Each of its `regions` takes all `steps`."""

        def whole(annealer: Annealer, index: int, seed: int) -> list[Plan]:
            annealer.seed(seed)
            states = [plans[index]]
            for step in steps:
                if level.run.clock.stop_reason():
                    break
                flows = annealer.anneal(level, states[-1], step)
                states.append(allocate_roughly(level.run, flows))
            return states

        if regions == 1:
            return self._in_parallel(len(plans), whole)
        populations = [plans]
        for step in steps:
            if level.run.clock.stop_reason():
                break
            populations.append(self._anneal_regions(level, populations[-1], step, regions))
        return [list(states) for states in zip(*populations, strict=True)]

    def allocate(self, level: Level, flows: Flows, fallback: Plan) -> Plan:
        """The plan of `flows`, or `fallback` if they are too long for an annealer."""
        return allocate_roughly(level.run, flows) if len(flows.link) <= self._room else fallback

    def _complete(self, annealer: Annealer, level: Level, reference: Plan, draft: Draft) -> NewPlan:
        insertion = annealer.insert(level, reference, draft, draft.waiting)
        if insertion is None:
            return NewPlan(reference, draft.work)
        draft = after(draft, [insertion])
        return NewPlan(self.allocate(level, draft.flows, reference), draft.work)

    def _insert_wave(
        self, level: Level, reference: Plan, drafts: list[Draft], shares: int
    ) -> list[Draft] | None:
        """Double the demands that have a path in each draft. The tasks do not see each other."""
        routed = len(level.demands) - len(drafts[0].waiting)
        size = min(max(routed, 1), len(drafts[0].waiting))
        shares = min(shares, size)

        def share(annealer: Annealer, index: int, _: int) -> Insertion | None:
            draft = drafts[index // shares]
            chosen = draft.waiting[index % shares : size : shares]
            return annealer.insert(level, reference, draft, chosen)

        found = [each for each in self._in_parallel(len(drafts) * shares, share) if each]
        if len(found) < len(drafts) * shares:
            return None
        return [after(draft, found[i * shares :][:shares]) for i, draft in enumerate(drafts)]

    def _anneal_regions(
        self, level: Level, plans: list[Plan], step: Cooling, count: int
    ) -> list[Plan]:
        graph = level.run.indexed.graph
        regions = [
            random_regions(self._arcs, graph, plan.flows, count, self._random) for plan in plans
        ]

        def anneal(annealer: Annealer, index: int, seed: int) -> Legs:
            annealer.seed(seed)
            plan, own = divmod(index, count)
            flows = annealer.anneal(level, plans[plan], step, regions[plan] != own)
            return legs_in(graph, flows, regions[plan], own)

        legs = self._in_parallel(len(plans) * count, anneal)

        def join(plan: int) -> Plan:
            return self.allocate(level, join_legs(legs[plan * count :][:count]), plans[plan])

        return run_tasks(join, len(plans), self._threads)

    def _seeds(self, count: int) -> list[int]:
        return [int(seed) for seed in self._random.integers(2**63, size=count)]

    def _in_parallel(
        self, count: int, task: Callable[[Annealer, int, int], Result]
    ) -> list[Result]:
        """Call task(annealer, index, seed) on threads, for each index below `count`."""
        seeds = self._seeds(count)

        def with_annealer(index: int) -> Result:
            try:
                annealer = self._idle_annealers.get_nowait()
            except queue.Empty:
                annealer = self._new_annealer()
            try:
                return task(annealer, index, seeds[index])
            finally:
                self._idle_annealers.put(annealer)

        return run_tasks(with_annealer, count, self._threads)
