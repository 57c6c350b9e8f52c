"""Turns an earlier solution into routes for today's problem, repairing those that broke."""

import itertools
import math
import warnings
from collections import defaultdict, deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastjrra.errors import InputWarning
from fastjrra.formats.solution_file import SolutionSource, read_solution
from fastjrra.solution import Solution
from fastjrra_kernels.arrays import Flows, Ints, offsets

from .run import Run
from .shortest import shortest_flows

_KNOWN_LINK_DISCOUNT = 0.3  # so that a repair keeps most of the old route, or joins another

_Path = tuple[Ints, float]  # links, and share


def read_start(start: Solution | SolutionSource) -> Mapping[str, Any]:
    return start.to_dict() if isinstance(start, Solution) else read_solution(start)


def repaired_flows(run: Run, start: Mapping[str, Any]) -> Flows:
    """Each demand keeps the paths that the start gave to a demand with the same ends.

    A path that is no longer possible is dropped, and the others take its share. A demand left
    without a path gets a short one that prefers the start's links.
    """
    indexed, names = run.indexed, run.problem.nodes
    earlier: defaultdict[tuple[str, str], deque[list[_Path]]] = defaultdict(deque)
    known = np.zeros(indexed.link_count, bool)
    for demand, paths in zip(start["demands"], _paths_as_links(run, start), strict=True):
        for links, _ in paths:
            known[links[links >= 0]] = True
        if paths:
            earlier[demand["source"], demand["target"]].append(paths)
    if not known.any():
        warnings.warn("the start uses no link of this network", InputWarning, stacklevel=2)

    kept = []
    for source, target in zip(indexed.demands.source, indexed.demands.target, strict=True):
        matches = earlier[names[source], names[target]]
        paths = matches.popleft() if matches else []
        kept.append([path for path in paths if _is_usable(run, path, source, target)])
    broken = np.flatnonzero([not paths for paths in kept])
    if len(broken):
        length = indexed.length * np.where(known, _KNOWN_LINK_DISCOUNT, 1.0)
        repairs = shortest_flows(run, length, broken)
        for demand, links in zip(
            broken, np.split(repairs.link, repairs.first_hop[1:-1]), strict=True
        ):
            kept[demand] = [(links, 1.0)]
    return _flows(kept)


def _paths_as_links(run: Run, start: Mapping[str, Any]) -> list[list[_Path]]:
    """The start's paths, with -1 for each link that is gone."""
    number_of = run.problem._node_numbers
    paths = [path for demand in start["demands"] for path in demand["paths"]]
    hops = [hop for path in paths for hop in itertools.pairwise(path["nodes"])]
    ends = np.array([[number_of.get(name, -1) for name in hop] for hop in hops], np.int64)
    links = run.indexed.find_links(*ends.reshape(-1, 2).T)
    cuts = np.cumsum([max(len(path["nodes"]) - 1, 0) for path in paths], dtype=np.int64)
    pieces = iter(np.split(links, cuts))
    return [
        [(next(pieces), path["share"]) for path in demand["paths"]] for demand in start["demands"]
    ]


def _is_usable(run: Run, path: _Path, source: int, target: int) -> bool:
    (links, share), graph = path, run.indexed.graph
    if len(links) == 0 or links.min() < 0 or not 1e-12 < share < 2:
        return False
    nodes = [graph.tail[links[0]], *graph.head[links]]
    return (nodes[0], nodes[-1]) == (source, target) and len(set(nodes)) == len(nodes)


def _flows(demands: list[list[_Path]]) -> Flows:
    totals = [math.fsum(share for _, share in paths) for paths in demands]
    links = [links for paths in demands for links, _ in paths]
    return Flows(
        first_path=offsets(np.array([len(paths) for paths in demands])),
        first_hop=offsets(np.array([len(path) for path in links])),
        link=np.concatenate(links),
        share=np.array(
            [
                share / total
                for paths, total in zip(demands, totals, strict=True)
                for _, share in paths
            ]
        ),
    )
