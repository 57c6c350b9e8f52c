"""Problems for the bound, and their optima by enumeration."""

import dataclasses
import functools
import itertools

import networkx as nx
import numpy as np

import fastjrra
from fastjrra import Route
from fastjrra.model.settings import Settings
from fastjrra.solvers.allocation.newton import allocate_exactly
from fastjrra.solvers.bound.driver import certify
from fastjrra.solvers.bound.sparse_branch import SparseBranch
from fastjrra.solvers.run import Run
from fastjrra.solvers.shortest import shortest_flows
from tests.helpers.cases import RADIOS, random_problem

SCALES = {"delay_scale": 0.5, "energy_scale": 0.01}


def started_run(problem, **options):
    """A run that holds a plan. Its bound, unlike a solution's, is not cut off at the cost."""
    run = Run(problem, Settings(**{"method": "sp-pda", **SCALES, **options}))
    run.record(allocate_exactly(run, shortest_flows(run)))
    return run


def settled(run, branch):
    if isinstance(branch, SparseBranch):
        branch.advance(run, 40)
        branch.evaluate_bound(run)
    else:
        for _ in range(30):
            branch.advance(run, 6, 1e-4)
    return branch


def bound_of(problem, **options):
    run = started_run(problem, **options)
    certify(run, reroute=run.settings.method == "bcd-search")
    return run.lower_bound


def single_path_costs(problem, cost_of):
    """The cost and the paths of every single-path routing, cheapest first."""
    graph = nx.DiGraph(zip(problem.link_source.tolist(), problem.link_target.tolist(), strict=True))
    choices = [
        [tuple(problem.nodes[node] for node in path) for path in nx.all_simple_paths(graph, *ends)]
        for ends in zip(problem.demand_source.tolist(), problem.demand_target.tolist(), strict=True)
    ]
    routings = itertools.product(*choices)
    return sorted((cost_of([[Route(path)] for path in paths]), paths) for paths in routings)


def mixed(first, second, shares):
    return [
        [Route(one)] if one == other else [Route(one, 1 - share), Route(other, share)]
        for one, other, share in zip(first, second, shares, strict=True)
    ]


TINY = [
    (seed, *setting, "")
    for seed, setting in enumerate(2 * [*itertools.product((0.05, 0.4, 1), (0.2, 1e-3, 1e-5))])
]
RADIO_NAMED = {"": {}} | {"+".join(radio): radio for radio in RADIOS}
TINY += [
    (seed, *setting, radio)
    for seed, (radio, setting) in enumerate(
        itertools.product([*RADIO_NAMED][1:], [(0.4, 0.2), (1, 1e-3)])
    )
]


@functools.cache
def enumerated(seed, alpha, watts, radio):
    """A tiny problem, its best cost on single paths, and the least of that and some split flows."""
    options = {"max_power_w": watts, **RADIO_NAMED[radio]}
    problem = random_problem(seed, nodes=6, demands=3, neighbours=2, **options)

    def cost_of(routes):
        return fastjrra.allocate(problem, routes, alpha=alpha, **SCALES).cost

    ranked, random = single_path_costs(problem, cost_of), np.random.default_rng(seed)
    optimum, best = ranked[0]
    split = [
        cost_of(mixed(best, other, share * random.uniform(0.5, 1, 3)))
        for _, other in ranked[1:12]
        for share in (0.01, 0.1, 0.5, 0.9)
    ]
    return problem, optimum, min([optimum, *split])


def best_split():
    """The last demand is too slow through m and too costly straight, and best takes both ways.

    Returns the problem, and at α = 0.85 the best cost on single paths and that of a split.
    """
    problem = fastjrra.Problem(
        nodes="smt",
        link_source=[0, 1, 0],
        link_target=[1, 2, 2],
        distance_m=[100, 130, 230],
        demand_source=[0, 1, 0, 0],
        demand_target=[1, 2, 2, 2],
        demand_mbit=[0.28, 0.23, 0.49, 0.15],
        max_power_w=0.39,
    )

    def cost(*straight):
        routes = [[Route(tuple("sm"))], [Route(tuple("mt"))]]
        for part in straight:
            ways = (("st", part), ("smt", 1 - part))
            routes.append([Route(tuple(way), share) for way, share in ways if share > 0])
        return fastjrra.allocate(problem, routes, alpha=0.85, **SCALES).cost

    return problem, min(itertools.starmap(cost, itertools.product((0, 1), repeat=2))), cost(1, 0.25)


def one_link(distance_m):
    return fastjrra.Problem(
        nodes="ab",
        link_source=[0],
        link_target=[1],
        distance_m=[distance_m],
        demand_source=[0],
        demand_target=[1],
        demand_mbit=[1],
    )


def varied(**fields):
    return dataclasses.replace(random_problem(1, nodes=16, demands=7), **fields)


def from_0_m_to_10_km():
    lengths = 10 ** np.random.default_rng(0).uniform(-1, 4, len(varied().gain))
    return varied(gain=None, distance_m=np.where(lengths < 0.5, 0, lengths))


EXTREMES = {
    "one link of 0 m": functools.partial(one_link, 0),
    "one link of 10 km": functools.partial(one_link, 1e4),
    "one demand": lambda: random_problem(2, demands=1),
    "links from 0 m to 10 km": from_0_m_to_10_km,
    "demands over six orders": lambda: varied(demand_mbit=np.logspace(-3, 3, 7)),
    "a zero demand": lambda: varied(demand_mbit=np.arange(7)),
    "a cap for each node": lambda: varied(max_power_w=np.logspace(-6, 0, 16)),
    "1 Hz": lambda: varied(bandwidth_mhz=1e-6),
}
