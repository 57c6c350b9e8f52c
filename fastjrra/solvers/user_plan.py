"""Checks the routes, queues and resources that a user brings, and turns them into arrays."""

import reprlib
from array import array
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastjrra.errors import InputError
from fastjrra.model.physics import BUDGET_SLACK
from fastjrra.model.plan import index_problem, routes_from_flows
from fastjrra.model.problem import Problem, Queues, Route, checked_numbers, describe_demand
from fastjrra.model.queues import Link, Paths, describe_link, queue_faults, sending_order
from fastjrra.support.arguments import check_integer, check_number
from fastjrra_kernels.arrays import Flows, Ints, Resources
from fastjrra_kernels.graph import walks


def flows_from_routes(problem: Problem, routes: Sequence[Sequence[Route]]) -> Flows:
    """Check a user's routes, and refuse the first fault. Those of zero demands are ignored."""
    if not isinstance(routes, list | Sequence) or len(routes) != len(problem.demand_mbit):
        raise InputError(
            f"routes must be a list of {len(problem.demand_mbit)} lists of Route, "
            "one for each demand"
        )
    indexed = index_problem(problem)
    demands = indexed.input_demand.tolist()
    try:
        flows, nodes = _as_arrays(problem, [routes[demand] for demand in demands])
    except (TypeError, ValueError, KeyError, OverflowError):
        flows, nodes = _as_arrays(problem, [_tidied(problem, k, routes[k]) for k in demands])
    scratch = np.zeros(indexed.node_count, np.int64)
    fault, demand, path, place = walks.link_walks(
        indexed.graph, indexed.demands, nodes, flows, scratch
    )
    if fault == walks.SOUND:
        _refuse_split_demands(problem, flows)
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


def _refuse_split_demands(problem: Problem, flows: Flows) -> None:
    if (problem.queueing or problem.channels) and (split := np.diff(flows.first_path) > 1).any():
        demand = index_problem(problem).input_demand[split.argmax()]
        cause = "with channels it must take one path"
        if not problem.channels:
            cause = (
                "with queueing it must take one path. To split it, give the problem "
                "queueing=False, since a deadline otherwise brings queueing"
            )
        raise InputError(f"{describe_demand(problem, demand)}: {cause}")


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


def order_from_queues(problem: Problem, flows: Flows, queues: Queues | None) -> Ints | None:
    """Check a user's queues. A link with one demand needs none."""
    if not problem.queueing:
        if queues is not None:
            raise InputError("queues need a problem with queueing=True")
        return None
    if queues is None:
        return None
    paths = named_paths(problem, flows)
    users = Counter(chain.from_iterable(paths.values()))
    alone = {
        link: [demand] for demand, links in paths.items() for link in links if users[link] == 1
    }
    queues = alone | _tidied_queues(queues)
    if fault := next(queue_faults(paths, queues), None):
        raise InputError(fault)
    return hop_order(paths, queues)


def named_paths(problem: Problem, flows: Flows) -> dict[int, list[Link]]:
    """The links of single-path flows by their ends' names, for each demand that has traffic."""
    routes = routes_from_flows(problem, flows)
    return {demand: list(pairwise(own[0].nodes)) for demand, own in enumerate(routes) if own}


def hop_order(paths: Paths, queues: Queues) -> Ints:
    """The schedule of faultless queues, or InputError for a circle."""
    hops = ((demand, link) for demand, links in paths.items() for link in links)
    number = {hop: index for index, hop in enumerate(hops)}
    return np.array([number[hop] for hop in sending_order(paths, queues)], np.int64)


def _tidied_queues(queues: Any) -> dict[Link, list[int]]:
    form = "queues must map each link, as (source, target), to a list of demands' indices"
    if not isinstance(queues, Mapping):
        raise InputError(f"{form}, not be {reprlib.repr(queues)}")
    tidied = {}
    for link, queue in queues.items():
        is_list = isinstance(queue, list | tuple | range) or np.ndim(queue) == 1
        if not (isinstance(link, tuple) and len(link) == 2 and is_list):
            raise InputError(f"{form}, not {link!r} to {reprlib.repr(queue)}")
        ends = str(link[0]), str(link[1])
        name = f"a demand in the queue of {describe_link(ends)}"
        tidied[ends] = [check_integer(name, demand, 0) for demand in queue]
    return tidied


def checked_resources(problem: Problem, bandwidth_mhz: ArrayLike, power_w: ArrayLike) -> Resources:
    """The arrays with links in the kernels' order. Budgets are not checked."""
    indexed = index_problem(problem)
    mhz, watts = (
        checked_numbers(name, values, indexed.link_count, (0.0, 1e100))[indexed.input_link]
        for name, values in (("bandwidth_mhz", bandwidth_mhz), ("power_w", power_w))
    )
    return Resources(mhz, watts)


def on_used_links(
    problem: Problem, flows: Flows, bandwidth_mhz: ArrayLike, power_w: ArrayLike
) -> Resources:
    """Refuse resources that break a budget or starve a route; drop those of idle links."""
    indexed, names = index_problem(problem), problem.nodes
    mhz, watts = checked_resources(problem, bandwidth_mhz, power_w)
    if not problem.channels and mhz.sum() > problem.bandwidth_mhz * (1 + BUDGET_SLACK):
        raise InputError(
            f"the links take {mhz.sum():.10g} MHz, but the budget is {problem.bandwidth_mhz:g} MHz"
        )
    sent = np.bincount(indexed.graph.tail, watts, indexed.node_count)
    if (over := sent > problem.max_power_w * (1 + BUDGET_SLACK)).any():
        node = over.argmax()
        raise InputError(
            f"node {names[node]!r} sends {sent[node]:.10g} W, "
            f"but its cap is {problem.max_power_w[node]:.10g} W"
        )
    used = np.bincount(flows.link, minlength=indexed.link_count) > 0
    if (starved := used & ((mhz == 0) | (watts == 0))).any():
        link = starved.argmax()
        tail, head = names[indexed.graph.tail[link]], names[indexed.graph.head[link]]
        raise InputError(
            f"the link from {tail!r} to {head!r} carries traffic, but has no bandwidth or no power"
        )
    return Resources(mhz * used, watts * used)
