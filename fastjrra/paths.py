"""Shortest routes for all demands."""

from collections.abc import Callable

import numpy as np

from fastjrra_kernels.arrays import Flows, Ints
from fastjrra_kernels.dijkstra import shortest_paths
from fastjrra_kernels.graphs import join_flows
from fastjrra_kernels.threads import run_tasks
from fastjrra_kernels.yen import k_shortest_paths

from .errors import InputError
from .routes import describe_demand
from .run import Run

_LINKS_PER_TASK = 4_000_000  # link visits in one kernel call: some tens of milliseconds


def shortest_flows(run: Run) -> Flows:
    model = run.model
    return _for_all_demands(
        run, "shortest paths", lambda *ends: shortest_paths(model.graph, model.length, *ends)
    )


def k_shortest_flows(run: Run, paths: int) -> Flows:
    """Up to `paths` loop-free paths for each demand, in equal shares."""
    model = run.model
    return _for_all_demands(
        run, "Yen's paths", lambda *ends: k_shortest_paths(model.graph, model.length, *ends, paths)
    )


def _for_all_demands(run: Run, stage: str, find: Callable[[Ints, Ints], Flows]) -> Flows:
    model, demands = run.model, run.model.demands
    size = max(1, _LINKS_PER_TASK // model.link_count)
    tasks = -(-model.demand_count // size)

    def task(index: int) -> Flows:
        run.checkpoint()
        run.progress(stage, index / tasks)
        part = slice(index * size, (index + 1) * size)
        return find(demands.source[part], demands.target[part])

    flows = join_flows(run_tasks(task, tasks, run.threads))
    hops = flows.first_hop[flows.first_path]
    for demand in np.flatnonzero(hops[1:] == hops[:-1])[:1]:
        raise InputError(
            f"{describe_demand(run.problem, model.input_demand[demand])}: "
            "the target cannot be reached"
        )
    return flows
