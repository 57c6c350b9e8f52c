"""What one thread does to one plan: insert demands, or make moves."""

from collections.abc import Callable

import numpy as np

from fastjrra.model.plan import IndexedProblem, Plan
from fastjrra_kernels.arrays import LN2, Bools, Demands, Floats, Flows, Ints, one_path_each
from fastjrra_kernels.runtime.compiling import direct
from fastjrra_kernels.search.annealing import Cooling, anneal, load_plan
from fastjrra_kernels.search.arcs import Arcs
from fastjrra_kernels.search.frontiers import close_nodes
from fastjrra_kernels.search.insertion import insert
from fastjrra_kernels.search.link_state import new_link_state
from fastjrra_kernels.search.moves import Means, new_scratch
from fastjrra_kernels.search.paths import new_paths, paths_for

from .drafts import Draft, Insertion, kernel_prices
from .levels import Level
from .tuning import ANNEALING, WORK


class Annealer:
    """One thread's working memory, for any level. No result depends on its earlier tasks.

    It holds paths of up to `room` hops in all, and tells `report` of the work as it is done.
    """

    def __init__(
        self, indexed: IndexedProblem, arcs: Arcs, room: int, report: Callable[[float], None]
    ) -> None:
        self._arcs, self._state = arcs, new_link_state(indexed.graph, indexed.radio, arcs)
        self._caps_differ = indexed.radio.max_power.min() < arcs.highest_cap
        self._scalars = self._state.scalars.view(np.ndarray)[0]
        self._paths = self._room = new_paths(indexed.demand_count, room)
        self._scratch, self._report = new_scratch(arcs, self._room), report
        self._level: Level | None = None

    def seed(self, seed: int) -> None:
        """Start the random numbers of the moves anew."""
        self._scratch.random[0] = seed

    def insert(self, level: Level, reference: Plan, draft: Draft, chosen: Ints) -> Insertion | None:
        """Paths for the `chosen` demands, each the cheapest given those before it.

        There are none if time or room runs out.
        """
        indexed, stop_reason = level.run.indexed, level.run.clock.stop_reason
        if len(draft.flows.link) > len(self._room.link):
            return None
        self._load(level, reference, draft.flows, draft.price)
        self._scalars["work"], ring = 0, draft.ring
        weight = (draft.price + self._scalars["circuit_price"]) * indexed.demands.mbit
        if ring is not None:
            ring_weight = weight.sum() * ring.mbit / indexed.demands.mbit.sum()
            # The ring's paths are overwritten below. Its traffic stays until the next `_load`.
            self._insert(ring, ring_weight, np.zeros(len(ring_weight) + 1, np.int64))
        first_hop = np.zeros(len(chosen) + 1, np.int64)
        per_call = max(1, WORK.links_per_call // indexed.link_count)
        for first in range(0, len(chosen), per_call):
            batch = chosen[first : first + per_call]
            part = Demands._make(column[batch] for column in indexed.demands)
            if stop_reason() or not self._insert(part, weight[batch], first_hop[first:]):
                return None
            self._report(0.0)  # insertion is not charged to the effort, but shows that it is alive
        flows = one_path_each(first_hop, self._room.link)
        return Insertion(chosen, flows, int(self._scalars["work"]))

    def anneal(
        self, level: Level, plan: Plan, cooling: Cooling, outside: Bools | bool = False
    ) -> Flows:
        """The paths of `plan` after a run of moves, which keep off the nodes that are `outside`."""
        price = kernel_prices(level.run, plan).delay
        link_value = self._load(level, plan, plan.flows, price, outside)
        means = Means(link_value, float(price.sum() / level.run.indexed.demands.mbit.sum()))
        work, first, last = cooling
        calls = int(work / WORK.per_call) + 1
        step = (last - first) / calls
        for call in range(calls):
            if level.run.clock.stop_reason():
                break
            part = Cooling(work // calls + 1, first + step * call, first + step * (call + 1))
            direct(anneal)(self._arcs, self._state, self._paths, self._scratch, means, part)
            self._report(work / calls)
        return one_path_each(self._paths.first_hop.copy(), self._paths.link)

    def _load(
        self, level: Level, plan: Plan, flows: Flows, price: Floats, outside: Bools | bool = False
    ) -> float:
        """Load these paths and delay prices, and the plan's others. Return a link's mean value."""
        run, scalars, prices = level.run, self._scalars, kernel_prices(level.run, plan)
        scalars["short_of_power"] = self._caps_differ
        scalars["energy_per_load"] = prices.energy
        scalars["circuit_price"] = prices.energy * run.indexed.radio.circuit_power
        scalars["least_price"] = prices.least
        scalars["target_delay"] = plan.delay_s / LN2
        scalars["penalty"] = ANNEALING.penalty * plan.delay_s / LN2 / prices.total

        if level is not self._level:  # slicing records is slow, so the level's paths are kept
            self._paths = paths_for(self._room, run.indexed.demands.mbit, level.forced)
            self._level = level
        self._paths.first_hop[:] = flows.first_hop
        self._paths.link[: len(flows.link)] = flows.link
        self._state.outside[:] = outside
        close_nodes(self._scratch.frontiers, self._state.outside)
        return direct(load_plan)(self._state, self._paths, price)

    def _insert(self, demands: Demands, weight: Floats, first_hop: Ints) -> bool:
        frontiers = self._scratch.frontiers
        return direct(insert)(
            self._arcs, self._state, frontiers, demands, weight, first_hop, self._room.link
        )
