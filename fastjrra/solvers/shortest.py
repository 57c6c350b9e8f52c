"""Shortest routes for all demands."""

import functools
from collections.abc import Callable

from fastjrra.errors import InputError
from fastjrra.model.problem import describe_demand
from fastjrra_kernels.arrays import Floats, Flows, Ints, join_flows
from fastjrra_kernels.graph.bellman_ford import swept_shortest_paths
from fastjrra_kernels.graph.dijkstra import shortest_paths
from fastjrra_kernels.graph.landmarks import NO_TABLE, Landmarks
from fastjrra_kernels.graph.yen import k_shortest_paths

from .run import Run

_SWEPT_NODES = 250
_LANDMARK_DEMANDS, _LANDMARK_NODES = 64, 500  # from here landmarks save more than they cost
_LINKS_PER_TASK = 4_000_000  # link visits in one kernel call: some tens of milliseconds
_MOST_DEMANDS_PER_TASK = 128  # so that threads end together


def shortest_flows(run: Run, length: Floats | None = None, demands: Ints | None = None) -> Flows:
    """One path for each of `demands` (by default all), shortest in `length` (the links' own)."""
    length = run.indexed.length if length is None else length
    is_small = run.indexed.node_count <= _SWEPT_NODES
    find = functools.partial(
        swept_shortest_paths if is_small else shortest_paths, run.indexed.graph, length
    )
    return _for_each_demand(run, "shortest paths", find, demands)


def k_shortest_flows(run: Run, paths: int) -> Flows:
    """Up to `paths` loop-free paths for each demand, in equal shares."""
    graph, length, demands = run.indexed.graph, run.indexed.length, run.indexed.demand_count
    pays = demands >= _LANDMARK_DEMANDS and run.indexed.node_count >= _LANDMARK_NODES
    table = Landmarks(graph).table(length) if pays else NO_TABLE
    find = functools.partial(k_shortest_paths, graph, length, wanted=paths, landmarks=table)
    return _for_each_demand(run, "Yen's paths", find)


def _for_each_demand(
    run: Run, stage: str, find: Callable[[Ints, Ints], Flows], demands: Ints | None = None
) -> Flows:
    indexed = run.indexed
    chosen = slice(None) if demands is None else demands
    source, target = indexed.demands.source[chosen], indexed.demands.target[chosen]
    size = max(1, min(_LINKS_PER_TASK // indexed.link_count, _MOST_DEMANDS_PER_TASK))

    def task(first: int, end: int) -> Flows:
        return find(source[first:end], target[first:end])

    flows = join_flows(run.in_batches(task, len(source), size, stage))
    hops = flows.first_hop[flows.first_path]
    if (missing := hops[1:] == hops[:-1]).any():
        demand = indexed.input_demand[chosen][missing.argmax()]
        raise InputError(f"{describe_demand(run.problem, demand)}: the target cannot be reached")
    return flows
