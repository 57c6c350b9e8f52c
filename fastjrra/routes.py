"""Routes by node names, as users see them, and their translation to and from arrays."""

from array import array
from collections.abc import Iterable, Sequence
from itertools import accumulate, chain
from typing import Any, NamedTuple

import numpy as np

from fastjrra_kernels import walks
from fastjrra_kernels.arrays import Flows, Ints

from .errors import InputError
from .model import model_of
from .problem import Problem
from .validation import check_number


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
    if not isinstance(routes, list | Sequence) or len(routes) != len(problem.demand_mbit):
        raise InputError(
            f"routes must be a list of {len(problem.demand_mbit)} lists of Route, "
            "one for each demand"
        )
    model = model_of(problem)
    demands = model.input_demand.tolist()
    try:
        flows, nodes = _as_arrays(problem, [routes[demand] for demand in demands])
    except (TypeError, ValueError, KeyError, OverflowError):
        flows, nodes = _as_arrays(problem, [_tidied(problem, k, routes[k]) for k in demands])
    scratch = np.zeros(model.node_count, np.int64)
    fault, demand, path, place = walks.link_walks(model.graph, model.demands, nodes, flows, scratch)
    if fault == walks.SOUND:
        return flows
    if fault == walks.BAD_SUM:
        total = flows.share[path : flows.first_path[demand + 1]].sum()
        cause = f"the shares of its paths sum to {total:.10g}, not 1"
    elif fault == walks.BAD_SHARE:
        cause = f"a share must be a number in (0, 1], not {flows.share[path]:g}"
    elif fault == walks.NO_LINK:
        tail, head = (problem.nodes[node] for node in nodes[place : place + 2])
        cause = f"there is no link from {tail!r} to {head!r}"
    else:
        own = nodes[flows.first_hop[path] + path : flows.first_hop[path + 1] + path + 1]
        flaw = "has a loop" if fault == walks.LOOP else "does not join its source to its target"
        cause = f"the path {[problem.nodes[node] for node in own]} {flaw}"
    raise InputError(f"{describe_demand(problem, demands[demand])}: {cause}")


def describe_demand(problem: Problem, demand: int) -> str:
    source, target = problem.demand_source[demand], problem.demand_target[demand]
    return f"demand {demand} ({problem.nodes[source]!r} to {problem.nodes[target]!r})"


def _as_arrays(problem: Problem, routes: Sequence[Sequence[Route]]) -> tuple[Flows, Ints]:
    """Flows whose links are still to be found, and the nodes of all their paths."""
    first_path = [0, *accumulate(map(len, routes))]
    paths, shares = zip(*chain.from_iterable(routes), strict=True) if first_path[-1] else ((), ())
    first_node = np.array([0, *accumulate(map(len, paths))])
    numbers = map(problem._node_numbers.__getitem__, chain.from_iterable(paths))
    nodes = np.fromiter(numbers, np.int64, first_node[-1])
    first_hop = first_node - np.arange(len(first_node))
    share = np.array(array("d", shares))  # NumPy alone would take text for a number
    link = np.empty(max(first_hop[-1], 0), np.int64)
    return Flows(np.array(first_path), first_hop, link, share), nodes


def _tidied(problem: Problem, demand: int, routes: Any) -> list[Route]:
    """One demand's routes from any iterables, with names as text, or why they are not routes."""
    try:
        if isinstance(routes, Route) or not isinstance(routes, Iterable):
            raise InputError("its routes must be a list of Route(nodes, share)")
        return [_tidied_route(problem, route) for route in routes]
    except InputError as fault:
        raise InputError(f"{describe_demand(problem, demand)}: {fault}") from None


def _tidied_route(problem: Problem, route: Any) -> Route:
    is_pair = isinstance(route, tuple | list) and len(route) == 2
    if not is_pair or isinstance(route[0], str) or not isinstance(route[0], Iterable):
        raise InputError(f"expected Route(nodes, share), not {route!r}")
    names = list(map(str, route[0]))
    for name in names:
        if name not in problem._node_numbers:
            raise InputError(f"a path visits the unknown node {name!r}")
    return Route(names, check_number("a share", route[1], 0, 1 + walks.SHARE_SLACK, above=True))
