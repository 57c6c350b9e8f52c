"""Work that takes seconds or minutes. Each piece runs once, however many cases use it."""

import dataclasses
import functools

import numpy as np
from scipy.sparse import csgraph

import fastjrra
from fastjrra.api import default_scales
from tests.helpers import ipopt
from tests.helpers.cases import assert_valid

from . import networks
from .isolated import isolated
from .timing import Peer, repeated, timed

_SOURCES_AT_ONCE = 50  # scipy returns a distance for each source and node


@functools.cache
def joint_ipopt(name):
    solve = ipopt.joint_peer(networks.problem(name), **networks.objective(name))

    def attempt():
        try:
            return solve(), True
        except ipopt.TimeLimit as stop:
            return stop.cost, False

    seconds, (cost, finished) = timed(attempt)
    return Peer("IPOPT, joint", seconds, cost, finished)


@functools.cache
def certified(name, threads):
    """The seconds and the solution of the default method with its lower bound."""
    return certify_once(name, threads)


def certify_once(name, threads):
    solve = functools.partial(
        fastjrra.solve, networks.problem(name), certify=True, **networks.objective(name)
    )
    solve(effort=0.01, threads=threads)
    seconds, solution = timed(lambda: solve(threads=threads))
    assert_valid(solution)
    return seconds, solution


def timed_solve(problem, **options):
    """The seconds and the solution of one solve, after a toy network has loaded its kernels."""
    fastjrra.solve(networks.series_member(20), **options | {"effort": 0.01})
    copy = dataclasses.replace(problem)  # without the graphs that earlier solves have cached
    seconds, solution = timed(lambda: fastjrra.solve(copy, **options))
    assert_valid(solution)
    return seconds, solution


@functools.cache
def scipy_dijkstra(nodes):
    """One run from each demand's source. The result is the length of each shortest route."""
    problem = networks.series_member(nodes)
    graph, sources, targets = ipopt.adjacency(problem), problem.demand_source, problem.demand_target

    def lengths():
        found = []
        for first in range(0, len(sources), _SOURCES_AT_ONCE):
            some = slice(first, first + _SOURCES_AT_ONCE)
            distances = csgraph.dijkstra(graph, indices=sources[some])
            found += distances[np.arange(len(distances)), targets[some]].tolist()
        return found

    rounds, result = repeated(lengths, 0)
    return Peer(f"{len(sources):,} x scipy dijkstra", min(rounds), result)


@functools.cache
def timed_scales(nodes):
    """The seconds that the default scales take, and their values."""
    problem = networks.series_member(nodes)
    default_scales(networks.series_member(20))
    return timed(lambda: default_scales(problem))


def plain_solution(nodes, method):
    """A solution at the objective that defines the default scales."""
    problem = networks.series_member(nodes)
    return fastjrra.solve(problem, method=method, alpha=0.5, delay_scale=1, energy_scale=1)


@functools.cache
def series_search(nodes, threads, large):
    return search_once(nodes, threads, large)


def search_once(nodes, threads, large):
    return isolated("search", nodes=nodes, threads=threads, **series_objective(nodes, large))


@functools.cache
def series_objective(nodes, large):
    """Above `large` nodes the scales come from `sp-pda`, since the default ones take long."""
    if nodes <= large:
        scales = timed_scales(nodes)[1]
    else:
        shortest = plain_solution(nodes, "sp-pda")
        scales = shortest.delay_s, shortest.energy_j
    return networks.objective_at(*scales)
