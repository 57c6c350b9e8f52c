"""Routes by node names, as users see them, and their translation to and from arrays."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Flows
from fastjrra_kernels.graphs import offsets

from .errors import InputError
from .model import model_of
from .problem import Problem
from .validation import check_number

SHARE_SLACK = 1e-9


class Route(NamedTuple):
    """One path of a demand, by node names, and the share of the demand that takes it."""

    nodes: Sequence[str]
    share: float = 1.0


Routes = list[list[Route]]


def routes_from_flows(problem: Problem, flows: Flows) -> Routes:
    model, names = model_of(problem), problem.nodes
    heads = [names[node] for node in model.graph.head[flows.link].tolist()]
    first_path, first_hop = flows.first_path.tolist(), flows.first_hop.tolist()
    shares = flows.share.tolist()
    routes: Routes = [[] for _ in problem.demand_mbit]
    for index, demand in enumerate(model.input_demand.tolist()):
        source = names[problem.demand_source[demand]]
        routes[demand] = [
            Route((source, *heads[first_hop[path] : first_hop[path + 1]]), shares[path])
            for path in range(first_path[index], first_path[index + 1])
        ]
    return routes


def flows_from_routes(problem: Problem, routes: Sequence[Sequence[Route]]) -> Flows:
    """Check a user's routes, and refuse the first fault. Those of zero demands are ignored."""
    if not isinstance(routes, Sequence) or len(routes) != len(problem.demand_mbit):
        raise InputError(
            f"routes must be a list of {len(problem.demand_mbit)} lists of Route, "
            "one for each demand"
        )
    model = model_of(problem)
    number_of = {name: index for index, name in enumerate(problem.nodes)}
    checked = [
        _checked_paths(problem, demand, routes[demand], number_of)
        for demand in model.input_demand.tolist()
    ]
    paths = list(itertools.chain.from_iterable(checked))
    tails = np.array([node for nodes, _ in paths for node in nodes[:-1]], np.int64)
    heads = np.array([node for nodes, _ in paths for node in nodes[1:]], np.int64)
    flows = Flows(
        first_path=offsets(np.array([len(own) for own in checked], np.int64)),
        first_hop=offsets(np.array([len(nodes) - 1 for nodes, _ in paths], np.int64)),
        link=model.find_links(tails, heads),
        share=np.array([share for _, share in paths], np.float64),
    )
    for hop in np.flatnonzero(flows.link < 0)[:1]:
        owner = np.searchsorted(flows.first_hop[flows.first_path], hop, side="right") - 1
        raise InputError(
            f"{describe_demand(problem, model.input_demand[owner])}: there is no link from "
            f"{problem.nodes[tails[hop]]!r} to {problem.nodes[heads[hop]]!r}"
        )
    return flows


def describe_demand(problem: Problem, demand: int) -> str:
    source, target = problem.demand_source[demand], problem.demand_target[demand]
    return f"demand {demand} ({problem.nodes[source]!r} to {problem.nodes[target]!r})"


def _checked_paths(
    problem: Problem, demand: int, routes: Any, number_of: Mapping[str, int]
) -> list[tuple[list[int], float]]:
    ends = [problem.demand_source[demand], problem.demand_target[demand]]
    try:
        if isinstance(routes, Route) or not isinstance(routes, Iterable):
            raise InputError("its routes must be a list of Route(nodes, share)")
        paths = [_checked_path(route, ends, number_of) for route in routes]
        total = math.fsum(share for _, share in paths)
        if abs(total - 1) > SHARE_SLACK:
            raise InputError(f"the shares of its paths sum to {total:.10g}, not 1")
    except InputError as fault:
        raise InputError(f"{describe_demand(problem, demand)}: {fault}") from None
    return paths


def _checked_path(
    route: Any, ends: list[int], number_of: Mapping[str, int]
) -> tuple[list[int], float]:
    is_pair = isinstance(route, tuple | list) and len(route) == 2
    if not is_pair or isinstance(route[0], str) or not isinstance(route[0], Iterable):
        raise InputError(f"expected Route(nodes, share), not {route!r}")
    try:
        nodes = [number_of[str(name)] for name in route[0]]
    except KeyError as unknown:
        raise InputError(f"a path visits the unknown node {unknown}") from None
    if nodes[:1] + nodes[-1:] != ends:
        raise InputError(f"the path {list(route[0])} does not join its source to its target")
    if len(set(nodes)) < len(nodes):
        raise InputError(f"the path {list(route[0])} has a loop")
    return nodes, check_number("a share", route[1], 0, 1 + SHARE_SLACK, above=True)
