"""`gg`: greedy routes, then a power game at each sender. It looks at neither alpha nor scales."""

import numpy as np

from fastjrra.model.plan import Plan, Status
from fastjrra.solvers.run import Run
from fastjrra.solvers.scoring import measure_plan
from fastjrra.solvers.shortest import shortest_flows
from fastjrra_kernels.baselines.greedy import (
    greedy_flows,
    greedy_resources,
    new_greedy,
    route_greedily,
)

_LINK_VISITS_PER_BATCH = 2_000_000  # work between two looks at the clock


def gg(run: Run) -> Status:
    return run.record(greedy_plan(run)).status


def greedy_plan(run: Run) -> Plan:
    """Route the largest demand first, each by least airtime, and share resources by load."""
    indexed, count = run.indexed, run.indexed.demand_count
    graph, radio = indexed.graph, indexed.radio
    state, hops = new_greedy(graph, radio, indexed.demands), np.empty(0, np.int64)

    def route(first: int, end: int) -> None:
        nonlocal hops
        hops = route_greedily(graph, radio, indexed.demands, state, hops, first, end)

    batch = max(1, _LINK_VISITS_PER_BATCH // (indexed.link_count + indexed.node_count))
    run.in_batches(route, count, batch, "greedy routes", parallel=False)
    if not np.diff(state.first_hop).all():
        shortest_flows(run)  # refuses the demand that cannot be reached, by name
    resources = greedy_resources(graph, radio, state)
    return measure_plan(indexed, run.weights, greedy_flows(state, hops), resources)
