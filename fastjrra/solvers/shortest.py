"""Shortest routes for all demands."""

import functools
from collections.abc import Callable

from fastjrra.errors import InputError
from fastjrra.model.problem import describe_demand
from fastjrra_kernels.arrays import Floats, Flows, Graph, Ints, join_flows
from fastjrra_kernels.graph.bellman_ford import swept_shortest_paths
from fastjrra_kernels.graph.dijkstra import shortest_paths
from fastjrra_kernels.graph.landmarks import NO_TABLE, InParts, Landmarks
from fastjrra_kernels.graph.yen import k_shortest_paths

from .run import Run

SWEPT_NODES = 250
_LANDMARK_DEMANDS, _LANDMARK_NODES = 64, 500  # from here landmarks save more than they cost,
_ONE_PATH_DEMANDS, _ONE_PATH_NODES = 128, 1000  # and from here for one path a demand
_LINKS_PER_TASK = 4_000_000  # link visits in one kernel call: some tens of milliseconds
_MOST_DEMANDS_PER_TASK = 128  # so that threads end together
_LANDMARK_LINKS_PER_TASK = 20_000  # half a millisecond, well above the cost of waking a thread


def shortest_flows(run: Run, length: Floats | None = None, demands: Ints | None = None) -> Flows:
    """One path for each of `demands` (by default all), shortest in `length` (the links' own)."""
    graph, nodes = run.indexed.graph, run.indexed.node_count
    length = run.indexed.length if length is None else length
    count = run.indexed.demand_count if demands is None else len(demands)
    find: Callable[[Ints, Ints], Flows]
    if nodes <= SWEPT_NODES:
        find = functools.partial(swept_shortest_paths, graph, length)
    elif count >= _ONE_PATH_DEMANDS and nodes >= _ONE_PATH_NODES:
        table = _landmark_table(run, length)
        find = functools.partial(k_shortest_paths, graph, length, wanted=1, landmarks=table)
    else:
        find = functools.partial(shortest_paths, graph, length)
    return _for_each_demand(run, "shortest paths", find, demands)


def k_shortest_flows(run: Run, paths: int) -> Flows:
    """Up to `paths` loop-free paths for each demand, in equal shares."""
    graph, length, demands = run.indexed.graph, run.indexed.length, run.indexed.demand_count
    pays = demands >= _LANDMARK_DEMANDS and run.indexed.node_count >= _LANDMARK_NODES
    table = _landmark_table(run, length) if pays else NO_TABLE
    find = functools.partial(k_shortest_paths, graph, length, wanted=paths, landmarks=table)
    return _for_each_demand(run, "Yen's paths", find)


def landmark_parts(run: Run, graph: Graph) -> InParts:
    """Shares the searches from the landmarks of `graph` among the run's threads."""
    size = 1 + _LANDMARK_LINKS_PER_TASK // (len(graph.head) + 1)
    return functools.partial(run.in_batches, size=size)


def _landmark_table(run: Run, length: Floats) -> Floats:
    graph = run.indexed.graph
    return Landmarks(graph, landmark_parts(run, graph)).table(length)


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
