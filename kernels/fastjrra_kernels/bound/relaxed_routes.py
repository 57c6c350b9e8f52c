"""Shortest paths that lead into the relaxation, as potentials, and out of it, as routes."""

import math

import numpy as np

from fastjrra_kernels.arrays import Demands, Floats, Flows, Graph, Ints, one_path_each
from fastjrra_kernels.graph.dijkstra import (
    PathTree,
    append_path,
    grow_from,
    new_tree,
)
from fastjrra_kernels.runtime.compiling import kernel

from .relaxation import Modes

_NO_FLOW = 1e-6


@kernel
def fill_progress(
    graph: Graph, length: Floats, source: int, target: int, tree: PathTree, progress: Floats
) -> None:
    """How far each node is from `source`, as a part of the way to `target`, and at most 1."""
    grow_from(graph, length, source, target, tree)
    for node in range(len(progress)):
        progress[node] = min(1.0, tree.distance[node] / tree.distance[target])


@kernel
def _follow_flows(
    graph: Graph, demands: Demands, modes: Modes, length: Floats, tree: PathTree, first_hop: Ints
) -> Ints:
    links = np.empty(0, np.int64)
    for demand in range(len(demands.source)):
        flow = 0.0
        for mode in range(len(modes.link)):
            link = modes.link[mode]
            flow += modes.share[mode, demand]
            if mode + 1 == len(modes.link) or modes.link[mode + 1] != link:
                length[link] = -math.log(min(flow, 0.99) if flow > _NO_FLOW else _NO_FLOW)
                flow = 0.0
        source, target = demands.source[demand], demands.target[demand]
        links, first_hop[demand + 1] = append_path(
            graph, length, source, target, tree, links, first_hop[demand]
        )
    return links


def likeliest_paths(graph: Graph, demands: Demands, modes: Modes) -> Flows:
    """For each demand, the path with the largest product of its shares in the relaxation."""
    count = len(demands.source)
    length, first_hop = np.full(len(graph.head), -math.log(_NO_FLOW)), np.zeros(count + 1, np.int64)
    links = _follow_flows(graph, demands, modes, length, new_tree(graph), first_hop)
    return one_path_each(first_hop, links)
