"""What one thread does to one plan: construct it, or anneal it."""

import dataclasses
import itertools
from collections.abc import Callable

import numpy as np

from fastjrra.model.plan import IndexedProblem, Plan
from fastjrra.solvers.allocation.newton import allocate_exactly
from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import (
    LN2,
    Demands,
    Floats,
    Flows,
    Ints,
    Resources,
    one_path_each,
    single_paths,
)
from fastjrra_kernels.runtime.compiling import direct
from fastjrra_kernels.search.annealing import Cooling, anneal, load_plan
from fastjrra_kernels.search.arcs import Arcs
from fastjrra_kernels.search.insertion import insert
from fastjrra_kernels.search.link_state import new_link_state
from fastjrra_kernels.search.moves import Means, new_scratch
from fastjrra_kernels.search.paths import Paths, new_paths, paths_for
from fastjrra_kernels.search.rings import ring_demands

from .levels import Level
from .tuning import ANNEALING, CONSTRUCTION, WORK


def allocate_roughly(run: Run, flows: Flows) -> Plan:
    """The approximate cost and prices of `flows`. The resources are dropped, to save memory."""
    nothing = Resources(np.empty(0), np.empty(0))
    is_tiny = len(flows.link) <= ANNEALING.tiny_hops
    tolerance = ANNEALING.tiny_tolerance if is_tiny else ANNEALING.tolerance
    return dataclasses.replace(allocate_exactly(run, flows, tolerance), resources=nothing)


def _known_paths(level: Level, reference: Flows, given: tuple[Ints, Flows] | None) -> Flows:
    """The `given` paths and the forced ones. The other demands have empty paths."""
    start, link = reference.first_hop[:-1].copy(), reference.link
    end = np.where(level.forced, reference.first_hop[1:], start)
    if given is not None:
        demands, flows = given
        first_hop = flows.first_hop + len(link)
        start[demands], end[demands] = first_hop[:-1], first_hop[1:]
        link = np.concatenate([link, flows.link])
    return single_paths(start, end, link)


class Annealer:
    """One thread's working memory, for any level. No result depends on its earlier tasks."""

    def __init__(self, indexed: IndexedProblem, arcs: Arcs, total_hops: int) -> None:
        self._arcs, self._state = arcs, new_link_state(indexed.graph, indexed.radio, arcs)
        self._caps_differ = indexed.radio.max_power.min() < arcs.highest_cap
        self._scalars = self._state.scalars.view(np.ndarray)[0]
        # Beside the current paths, the pool must hold longer ones and those that moves replace.
        self._room = new_paths(indexed.demand_count, 4 * total_hops + 8 * indexed.node_count)
        self._scratch = new_scratch(arcs, self._room)
        self._paths = self._room
        self._level: Level | None = None

    @property
    def construction_work(self) -> int:
        return int(self._scalars["work"])

    def construct(
        self,
        level: Level,
        reference: Plan,
        seed: int,
        report: Callable[[float], None],
        *,
        given: tuple[Ints, Flows] | None = None,
        ring: bool = False,
    ) -> Plan:
        """Route the demands one by one, at random prices near those of `reference`.

        `given` has the numbers of demands that are routed already, and their paths. With `ring`,
        made-up traffic on a random one-way ring attracts the routes. If the time or the pool of
        hops runs out, `reference` is returned. Forced demands keep their paths in `reference`.
        """
        run = level.run
        demands, random = run.indexed.demands, np.random.default_rng(seed)
        paths, price = self._paths_for(level), self._set_prices(run, reference)
        by_mbit = price.sum() * demands.mbit / demands.mbit.sum()
        price = CONSTRUCTION.by_mbit * by_mbit + CONSTRUCTION.by_reference * price
        price *= random.lognormal(0, CONSTRUCTION.noise, len(price))
        weight = (price + self._scalars["circuit_price"]) * demands.mbit
        routed = _known_paths(level, reference.flows, given)
        if len(routed.link) > len(paths.link):
            return reference
        hops = np.diff(routed.first_hop)
        paths.first_hop[:], paths.link[: len(routed.link)] = routed.first_hop, routed.link
        direct(load_plan)(self._state, paths, price)
        self._scalars["work"] = 0

        if ring:
            corners = int(random.integers(CONSTRUCTION.min_corners, CONSTRUCTION.max_corners + 1))
            sides = ring_demands(self._arcs, demands, corners, CONSTRUCTION.ring_share, random)
            ring_weight = weight.sum() * sides.mbit / demands.mbit.sum()
            # The ring's paths are overwritten below. Its traffic stays until the next `load_plan`.
            self._insert(sides, ring_weight, np.full(len(ring_weight) + 1, paths.first_hop[-1]))
        # The demands without a path are inserted roughly from the heaviest to the lightest.
        order = np.argsort(random.normal(size=len(price)) - np.log(weight))
        order = order[hops[order] == 0]
        first_hop = np.full(len(order) + 1, paths.first_hop[-1])
        per_call = max(1, WORK.links_per_call // run.indexed.link_count)
        for first in range(0, len(order), per_call):
            batch = order[first : first + per_call]
            part = Demands._make(column[batch] for column in demands)
            if run.clock.stop_reason() or not self._insert(part, weight[batch], first_hop[first:]):
                return reference
            report(0.0)  # construction is not charged to the effort, but shows that it is alive
        # The new paths lie in the order of insertion, behind the given ones.
        start, end = paths.first_hop[:-1].copy(), paths.first_hop[1:].copy()
        start[order], end[order] = first_hop[:-1], first_hop[1:]
        return allocate_roughly(run, single_paths(start, end, paths.link))

    def anneal(
        self,
        level: Level,
        plan: Plan,
        work: float,
        temperatures: Floats,
        seed: int,
        report: Callable[[float], None],
    ) -> tuple[Plan, Plan]:
        """Anneal `plan` through `temperatures`, and return the last plan and the best.

        At each temperature after the first, the routes are allocated, which renews the prices.
        `report` is told of the work as it is done.
        """
        run, paths = level.run, self._paths_for(level)
        mbit, best = run.indexed.demands.mbit, plan
        self._scratch.random[0] = seed
        interval = work / (len(temperatures) - 1)
        calls = int(interval / WORK.per_call) + 1
        for first, last in itertools.pairwise(temperatures.tolist()):
            if run.clock.stop_reason():
                break
            price = self._set_prices(run, plan)
            paths.first_hop[:] = plan.flows.first_hop
            paths.link[: len(plan.flows.link)] = plan.flows.link
            link_value = direct(load_plan)(self._state, paths, price)
            means = Means(link_value, float(price.sum() / mbit.sum()))
            step = (last - first) / calls
            for call in range(calls):
                span = first + step * call, first + step * (call + 1)
                cooling = Cooling(int(interval / calls) + 1, *span)
                direct(anneal)(self._arcs, self._state, paths, self._scratch, means, cooling)
                report(interval / calls)
                if run.clock.stop_reason():
                    break
            plan = allocate_roughly(run, one_path_each(paths.first_hop.copy(), paths.link))
            best = plan if plan.cost < best.cost else best
        return plan, best

    def _paths_for(self, level: Level) -> Paths:
        """The paths of a level's demands. They are cached, since slicing records is slow."""
        if level is not self._level:
            self._paths = paths_for(self._room, level.run.indexed.demands.mbit, level.forced)
            self._level = level
        return self._paths

    def _insert(self, demands: Demands, weight: Floats, first_hop: Ints) -> bool:
        frontiers = self._scratch.frontiers
        return direct(insert)(
            self._arcs, self._state, frontiers, demands, weight, first_hop, self._room.link
        )

    def _set_prices(self, run: Run, plan: Plan) -> Floats:
        """Make the kernels value links at the plan's prices. Return its delay prices.

        The kernels count delay prices in units of ω / ln 2, where ω is the price of bandwidth.
        """
        assert plan.prices is not None
        scalars, unit = self._scalars, LN2 / plan.prices.bandwidth[0]
        total = run.weights.delay * unit
        scalars["short_of_power"] = self._caps_differ
        scalars["energy_per_load"] = run.weights.energy * unit
        scalars["circuit_price"] = run.weights.energy * unit * run.indexed.radio.circuit_power
        scalars["least_price"] = least = ANNEALING.min_price * total / len(plan.prices.delay)
        scalars["target_delay"] = plan.delay_s / LN2
        scalars["penalty"] = ANNEALING.penalty * plan.delay_s / LN2 / total
        return np.asarray(np.maximum(plan.prices.delay * unit, least))
