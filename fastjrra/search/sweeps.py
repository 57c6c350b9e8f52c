"""Sweeps: every demand is rerouted once, and then the resources are allocated anew."""

import queue

import numpy as np

from fastjrra_kernels.arrays import Floats, Flows, Ints
from fastjrra_kernels.dijkstra import Tree, new_tree
from fastjrra_kernels.reroute import Terrain, new_traffic
from fastjrra_kernels.sweep import Pool, best_paths, place_traffic
from fastjrra_kernels.threads import run_tasks

from ..allocation import allocate_exactly
from ..plan import Plan
from ..run import Run
from .terrain import single_paths, terrain_of, unit_prices

_BATCHES = 24  # a demand does not see the others of its batch, which is what makes them parallel
_LINKS_PER_TASK = 200_000
_ROUGH = 1e-4  # the tolerance of the allocations in between


def sweep(run: Run, plan: Plan, sweeps: int, random: np.random.Generator) -> Plan:
    """The best plan met in `sweeps` sweeps from a single-path `plan`."""
    rerouter, best = Rerouter(run), plan
    mbit, count = run.model.demands.mbit, run.model.demand_count
    delay_price = unit_prices(run, plan)[:count]
    for number in range(sweeps):
        price = unit_prices(run, plan)
        # Averaged and floored: a demand with slack has θ near zero, and would take any detour.
        delay_price = (delay_price + price[:count]) / 2
        price[:count] = np.maximum(delay_price, random.random(count) * mbit / mbit.sum())
        flows = plan.flows
        for index, batch in enumerate(np.array_split(random.permutation(count), _BATCHES)):
            run.progress("sweeps", (number + index / _BATCHES) / sweeps)
            flows = rerouter.reroute(flows, batch, price)
            if run.clock.stop_reason() == "time-limit":
                break
        with run.clock.limited(np.inf):  # keep what the time was spent on
            plan = run.record(allocate_exactly(run, flows, _ROUGH))
        run.checkpoint()
        best = plan if plan.cost < best.cost else best
    return best


class Rerouter:
    """Finds the cheapest paths for a batch of demands, given the routes of all others."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._terrain: Terrain = terrain_of(run)
        self._traffic = new_traffic(run.model.graph)
        self._trees: queue.SimpleQueue[Tree] = queue.SimpleQueue()
        for _ in range(run.threads):
            self._trees.put(new_tree(run.model.graph))

    def reroute(self, flows: Flows, batch: Ints, price: Floats) -> Flows:
        """`flows` with new paths for `batch`."""
        if len(batch) == 0:
            return flows
        run, rows = self._run, self._run.model.demand_count + 1
        start, end = flows.first_hop[:-1].copy(), flows.first_hop[1:].copy()
        others = end.copy()
        others[batch] = start[batch]
        self._traffic.power_price[:] = price[rows:]
        place_traffic(self._terrain, self._traffic, Pool(start, others, flows.link), price)

        size = max(1, _LINKS_PER_TASK // run.model.link_count)
        hops = np.zeros(len(batch), np.int64)

        def task(index: int) -> Ints:
            if run.clock.interrupted:
                run.checkpoint()
            part, tree = slice(index * size, (index + 1) * size), self._trees.get()
            try:
                return best_paths(
                    self._terrain, self._traffic, price[:rows], batch[part], tree, hops[part]
                )
            finally:
                self._trees.put(tree)

        fresh = run_tasks(task, -(-len(batch) // size), run.threads)
        found = hops > 0
        end[batch[found]] = len(flows.link) + np.cumsum(hops[found])
        start[batch[found]] = end[batch[found]] - hops[found]
        return single_paths(start, end, np.concatenate((flows.link, *fresh)))
