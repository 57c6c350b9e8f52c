"""What one thread does to one plan: build it, or anneal it."""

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
    offsets,
    one_path_each,
    single_paths,
)
from fastjrra_kernels.runtime.compiling import direct
from fastjrra_kernels.search.annealing import Schedule, anneal, place
from fastjrra_kernels.search.arcs import Arcs
from fastjrra_kernels.search.insertion import insert
from fastjrra_kernels.search.moves import Scales, new_scratch
from fastjrra_kernels.search.paths import Paths, new_paths, paths_for
from fastjrra_kernels.search.rings import ring_demands
from fastjrra_kernels.search.traffic import new_traffic

_ROUGH = 1e-4  # the tolerance of the allocations along the way
_FINE, _FEW_HOPS = 1e-7, 50  # and on a tiny problem, where it settles near ties cheaply
_WORK_PER_CALL = 6e6  # some tens of milliseconds
_LINKS_PER_CALL = 16_000_000  # links times demands, for the same
_NOISE = 0.8  # the spread of ln θ in a build
_STIFFNESS = 1.0  # ∂ln(deadline) / ∂ln(Σθ)
_LEAST_PRICE = 1e-9  # relative to the mean


def score(run: Run, flows: Flows) -> Plan:
    """The rough cost and prices of `flows`. The resources, two numbers a link, are not kept."""
    nothing = Resources(np.empty(0), np.empty(0))
    tolerance = _FINE if len(flows.link) <= _FEW_HOPS else _ROUGH
    return dataclasses.replace(allocate_exactly(run, flows, tolerance), resources=nothing)


class Walker:
    """Scratch space for any level. No result depends on what it was used for before."""

    def __init__(self, indexed: IndexedProblem, arcs: Arcs, hops: int) -> None:
        self._arcs, self._traffic = arcs, new_traffic(indexed.graph, indexed.radio, arcs)
        self._caps_differ = indexed.radio.max_power.min() < arcs.highest_cap
        self._tally = self._traffic.tally.view(np.ndarray)[0]
        self._room = new_paths(indexed.demand_count, 4 * hops + 8 * indexed.node_count)
        self._scratch = new_scratch(arcs, self._room)
        self._mbit, self._paths = np.empty(0), self._room

    @property
    def work(self) -> int:
        """Of the last `build`."""
        return int(self._tally["work"])

    def build(
        self,
        run: Run,
        guide: Plan,
        seed: int,
        report: Callable[[float], None],
        *,
        given: tuple[Ints, Flows] | None = None,
        ring: bool = False,
    ) -> Plan:
        """Route the demands one by one, at random prices near those of `guide`.

        `given` has demands that are in place already, and their paths. With `ring`, the demands
        are drawn to a random one-way ring. `guide` is returned if time or room runs out.
        """
        demands, random = run.indexed.demands, np.random.default_rng(seed)
        paths, price = self._paths_for(demands.mbit), self._take_prices(run, guide)
        by_size = price.sum() * demands.mbit / demands.mbit.sum()
        price = (0.35 * by_size + 0.15 * price) * random.lognormal(0, _NOISE, len(price))
        worth = (price + self._tally["circuit"]) * demands.mbit
        hops = np.zeros(len(price), np.int64)
        if given is not None:
            hops[given[0]] = np.diff(given[1].first_hop)
            paths.link[: len(given[1].link)] = given[1].link
        paths.first_hop[:] = offsets(hops)
        direct(place)(self._traffic, paths, price)
        self._tally["work"] = 0

        if ring:
            sides = ring_demands(self._arcs, demands, random)
            own_worth = worth.sum() * sides.mbit / demands.mbit.sum()
            # Only its traffic stays, and no longer than this build.
            self._insert(sides, own_worth, np.full(len(own_worth) + 1, paths.first_hop[-1]))
        order = np.argsort(random.normal(size=len(price)) - np.log(worth))
        order = order[hops[order] == 0]
        first_hop = np.full(len(order) + 1, paths.first_hop[-1])
        size = max(1, _LINKS_PER_CALL // run.indexed.link_count)
        for first in range(0, len(order), size):
            batch = order[first : first + size]
            own = Demands._make(column[batch] for column in demands), worth[batch]
            if run.clock.stop_reason() or not self._insert(*own, first_hop[first:]):
                return guide
            report(0.0)
        start, end = paths.first_hop[:-1].copy(), paths.first_hop[1:].copy()
        start[order], end[order] = first_hop[:-1], first_hop[1:]
        return score(run, single_paths(start, end, paths.link))

    def anneal(
        self,
        run: Run,
        plan: Plan,
        work: float,
        heats: Floats,
        seed: int,
        report: Callable[[float], None],
    ) -> tuple[Plan, Plan]:
        """The last plan and the best, as the heat passes through `heats`.

        At each of them the routes are allocated, which renews the prices. `report` is told of the
        work as it is done.
        """
        mbit, best = run.indexed.demands.mbit, plan
        paths = self._paths_for(mbit)
        self._scratch.random[0] = seed
        share = work / (len(heats) - 1)
        calls = int(share / _WORK_PER_CALL) + 1
        for first, last in itertools.pairwise(heats.tolist()):
            if run.clock.stop_reason():
                break
            price = self._take_prices(run, plan)
            paths.first_hop[:] = plan.flows.first_hop
            paths.link[: len(plan.flows.link)] = plan.flows.link
            link_value = direct(place)(self._traffic, paths, price)
            scales = Scales(link_value, float(price.sum() / mbit.sum()))
            cooling = (last - first) / calls
            for call in range(calls):
                heat = first + cooling * call, first + cooling * (call + 1)
                schedule = Schedule(int(share / calls) + 1, *heat)
                direct(anneal)(self._arcs, self._traffic, paths, self._scratch, scales, schedule)
                report(share / calls)
                if run.clock.stop_reason():
                    break
            plan = score(run, one_path_each(paths.first_hop.copy(), paths.link))
            best = plan if plan.cost < best.cost else best
        return plan, best

    def _paths_for(self, mbit: Floats) -> Paths:
        """Kept from task to task of a level: cutting records is slow, and holds the GIL."""
        if mbit is not self._mbit:
            self._mbit, self._paths = mbit, paths_for(self._room, mbit)
        return self._paths

    def _insert(self, demands: Demands, worth: Floats, first_hop: Ints) -> bool:
        state = self._arcs, self._traffic, self._scratch.frontiers
        return direct(insert)(*state, demands, worth, first_hop, self._room.link)

    def _take_prices(self, run: Run, plan: Plan) -> Floats:
        """Value links at the plan's prices; return those of delay, in the kernels' unit."""
        assert plan.prices is not None
        tally, unit = self._tally, LN2 / plan.prices.bandwidth[0]
        total = run.weights.delay * unit
        tally["short_of_power"] = self._caps_differ
        tally["per_load"] = run.weights.energy * unit
        tally["circuit"] = run.weights.energy * unit * run.indexed.radio.circuit_power
        tally["least_price"] = least = _LEAST_PRICE * total / len(plan.prices.delay)
        tally["deadline"] = plan.delay_s / LN2
        tally["stiffness"] = _STIFFNESS * plan.delay_s / LN2 / total
        return np.asarray(np.maximum(plan.prices.delay * unit, least))
