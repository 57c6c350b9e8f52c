"""Shortest routes for all demands."""

import functools
from collections.abc import Callable

import numpy as np

from fastjrra.errors import InputError
from fastjrra.problem import describe_demand
from fastjrra_kernels.arrays import Floats, Flows, Ints, join_flows
from fastjrra_kernels.graph.dijkstra import shortest_paths
from fastjrra_kernels.graph.yen import k_shortest_paths

from .run import Run

_LINKS_PER_TASK = 4_000_000  # link visits in one kernel call: some tens of milliseconds


def shortest_flows(run: Run, length: Floats | None = None, demands: Ints | None = None) -> Flows:
    """One path for each of `demands` (by default all), shortest in `length` (the links' own)."""
    length = run.indexed.length if length is None else length
    find = functools.partial(shortest_paths, run.indexed.graph, length)
    return _for_each_demand(run, "shortest paths", find, demands)


def k_shortest_flows(run: Run, paths: int) -> Flows:
    """Up to `paths` loop-free paths for each demand, in equal shares."""
    find = functools.partial(k_shortest_paths, run.indexed.graph, run.indexed.length, wanted=paths)
    return _for_each_demand(run, "Yen's paths", find)


def _for_each_demand(
    run: Run, stage: str, find: Callable[[Ints, Ints], Flows], demands: Ints | None = None
) -> Flows:
    indexed = run.indexed
    demands = np.arange(indexed.demand_count) if demands is None else demands
    size = max(1, _LINKS_PER_TASK // indexed.link_count)
    source, target = indexed.demands.source[demands], indexed.demands.target[demands]

    def task(first: int, end: int) -> Flows:
        return find(source[first:end], target[first:end])

    flows = join_flows(run.in_batches(task, len(demands), size, stage))
    hops = flows.first_hop[flows.first_path]
    for demand in demands[hops[1:] == hops[:-1]][:1]:
        raise InputError(
            f"{describe_demand(run.problem, indexed.input_demand[demand])}: "
            "the target cannot be reached"
        )
    return flows
