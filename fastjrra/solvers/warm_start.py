"""Turns an earlier solution into routes for today's problem, repairing those that broke."""

import itertools
import math
import warnings
from collections import defaultdict, deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastjrra.errors import InputError, InputWarning
from fastjrra.model.queues import Link
from fastjrra_kernels.arrays import Flows, Ints, main_paths, offsets

from .run import Run
from .shortest import shortest_flows
from .user_plan import hop_order, named_paths

_KNOWN_LINK_DISCOUNT = 0.3  # so that a repair keeps most of the old route, or joins another

_Path = tuple[Ints, float]  # links, and share


def repaired_start(run: Run, start: Mapping[str, Any]) -> tuple[Flows, Ints | None]:
    """The start's flows for this problem, and their schedule if both have queues."""
    flows, heir = _repaired_flows(run, start)
    if not run.problem.queueing or not any(link.get("queue") for link in start["links"]):
        return flows, None
    flows = main_paths(flows)
    return flows, _repaired_order(run, start, flows, heir)


def _repaired_order(
    run: Run, start: Mapping[str, Any], flows: Flows, heir: Mapping[int, int]
) -> Ints | None:
    """The demands that keep their paths keep their order, and the others queue behind them."""
    paths = named_paths(run.problem, flows)
    queues: defaultdict[Link, dict[int, None]] = defaultdict(dict)  # ordered sets
    hops = [(demand, link) for demand, links in paths.items() for link in links]
    listed = [
        (heir.get(old, -1), (link["source"], link["target"]))
        for link in start["links"]
        for old in link.get("queue") or ()
    ]
    known = set(hops)
    for demand, link in filter(known.__contains__, listed + hops):
        queues[link][demand] = None
    try:
        return hop_order(paths, {link: list(queue) for link, queue in queues.items()})
    except InputError as fault:
        warnings.warn(f"the start's queues are not kept: {fault}", InputWarning, stacklevel=2)
        return None


def _repaired_flows(run: Run, start: Mapping[str, Any]) -> tuple[Flows, dict[int, int]]:
    """The flows, and for each demand of the start whose paths are kept, the demand that has them.

    Each demand keeps the paths that the start gave to a demand with the same ends.

    A path that is no longer possible is dropped, and the others take its share. A demand left
    without a path gets a short one that prefers the start's links.
    """
    indexed, names = run.indexed, run.problem.nodes
    earlier: defaultdict[tuple[str, str], deque[tuple[int, list[_Path]]]] = defaultdict(deque)
    known = np.zeros(indexed.link_count, bool)
    for old, (demand, paths) in enumerate(
        zip(start["demands"], _paths_as_links(run, start), strict=True)
    ):
        for links, _ in paths:
            known[links[links >= 0]] = True
        if paths:
            earlier[demand["source"], demand["target"]].append((old, paths))
    if not known.any():
        warnings.warn("the start uses no link of this network", InputWarning, stacklevel=2)

    kept, heir = [], {}
    for new, source, target in zip(
        indexed.input_demand.tolist(), *indexed.demands[:2], strict=True
    ):
        matches = earlier[names[source], names[target]]
        old, paths = matches.popleft() if matches else (-1, [])
        kept.append([path for path in paths if _is_usable(run, path, source, target)])
        if kept[-1]:
            heir[old] = new
    broken = np.flatnonzero([not paths for paths in kept])
    if len(broken):
        length = indexed.length * np.where(known, _KNOWN_LINK_DISCOUNT, 1.0)
        repairs = shortest_flows(run, length, broken)
        for demand, links in zip(
            broken, np.split(repairs.link, repairs.first_hop[1:-1]), strict=True
        ):
            kept[demand] = [(links, 1.0)]
    return _flows(kept), heir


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
