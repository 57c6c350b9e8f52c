"""A sweep reroutes every demand once at fixed prices, a batch at a time."""

import queue
from collections.abc import Callable

import numpy as np

from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Floats, Flows, Ints, single_paths
from fastjrra_kernels.graph.dijkstra import PathTree, new_tree
from fastjrra_kernels.runtime.threads import run_tasks
from fastjrra_kernels.search.reroute import (
    PathPool,
    SearchData,
    best_paths,
    new_traffic,
    place_traffic,
)

_BATCHES = 24  # a demand does not see the others of its batch, which is what makes them parallel
_LINKS_PER_TASK = 200_000


class Sweeper:
    """Holds the scratch space of sweeps."""

    def __init__(self, run: Run, data: SearchData) -> None:
        self._run, self._terrain = run, data
        self._traffic = new_traffic(data.graph)
        self._trees: queue.SimpleQueue[PathTree] = queue.SimpleQueue()
        for _ in range(run.threads):
            self._trees.put(new_tree(data.graph))

    def sweep(
        self, flows: Flows, price: Floats, order: Ints, progress: Callable[[float], None]
    ) -> Flows:
        """Single-path flows after one sweep at the prices (θ, ω, π), or as far as time allows."""
        rows = len(order) + 1
        self._traffic.power_price[:] = price[rows:]
        batches = np.array_split(order, min(_BATCHES, len(order)))
        for index, batch in enumerate(batches):
            progress(index / len(batches))
            flows = self._reroute(flows, batch, price[:rows])
        return flows

    def _reroute(self, flows: Flows, batch: Ints, price: Floats) -> Flows:
        run, data, traffic = self._run, self._terrain, self._traffic
        if run.clock.stop_reason():
            return flows
        start, end = flows.first_hop[:-1].copy(), flows.first_hop[1:].copy()
        end_of_others = end.copy()
        end_of_others[batch] = start[batch]
        place_traffic(data, traffic, PathPool(start, end_of_others, flows.link), price)
        size = max(1, _LINKS_PER_TASK // run.indexed.link_count)
        hops = np.zeros(len(batch), np.int64)

        def task(index: int) -> Ints:
            if run.clock.stop_reason():
                return hops[:0]
            part, tree = slice(index * size, (index + 1) * size), self._trees.get()
            try:
                return best_paths(data, traffic, price, batch[part], tree, hops[part])
            finally:
                self._trees.put(tree)

        fresh = run_tasks(task, -(-len(batch) // size), run.threads)
        moved, hops = batch[hops > 0], hops[hops > 0]
        end[moved] = len(flows.link) + np.cumsum(hops)
        start[moved] = end[moved] - hops
        return single_paths(start, end, np.concatenate((flows.link, *fresh)))
