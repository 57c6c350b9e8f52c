"""Shortest paths that lead into the relaxation, as potentials, and out of it, as routes."""

import math

import numpy as np

from fastjrra_kernels.arrays import LN2, Demands, Floats, Flows, Graph, Ints, offsets, one_path_each
from fastjrra_kernels.graph.dijkstra import (
    PathTree,
    append_path,
    grow_from,
    new_tree,
)
from fastjrra_kernels.runtime.compiling import kernel

from .relaxation import Relaxation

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
def repair_potentials(
    graph: Graph,
    relaxation: Relaxation,
    potential: Floats,
    stretch: Floats,
    first: int,
    last: int,
    length: Floats,
    tree: PathTree,
    repaired: Floats,
) -> None:
    """The highest potentials that rise on each link by at most `stretch` times as much as these.

    They are distances from the source, for the demands from `first` to before `last`. A rise up to
    the least cost of energy is always allowed, since no demand gains from it.
    """
    for k in range(first, last):
        column, least = tree.distance, relaxation.energy_weight * relaxation.mbit[k] * LN2
        for node in range(len(column)):
            column[node] = potential[node, k]
        for link in range(len(length)):
            rise = column[graph.head[link]] - column[graph.tail[link]]
            length[link] = max(rise * stretch[link], least * relaxation.noise[link])
        grow_from(graph, length, relaxation.source[k], relaxation.target[k], tree)
        for node in range(len(column)):
            repaired[node, k] = min(tree.distance[node], tree.distance[relaxation.target[k]])


@kernel
def _follow_flows(
    graph: Graph, demands: Demands, first: Ints, link: Ints, flow: Floats, tree: PathTree, hop: Ints
) -> Ints:
    links, unused = np.empty(0, np.int64), -math.log(_NO_FLOW)
    length, total = np.full(len(graph.head), unused), np.zeros(len(graph.head))
    for k in range(len(demands.source)):
        for entry in range(first[k], first[k + 1]):
            total[link[entry]] += flow[entry]
            length[link[entry]] = -math.log(max(_NO_FLOW, min(0.99, total[link[entry]])))
        source, target = demands.source[k], demands.target[k]
        links, hop[k + 1] = append_path(graph, length, source, target, tree, links, hop[k])
        for entry in range(first[k], first[k + 1]):
            length[link[entry]], total[link[entry]] = unused, 0.0
    return links


def likeliest_paths(
    graph: Graph, demands: Demands, demand: Ints, link: Ints, flow: Floats
) -> Flows:
    """For each demand, the path with the largest product of its flows in the relaxation.

    Each entry adds a positive `flow` of a `demand` on a `link`.
    """
    count, order = len(demands.source), np.argsort(demand, kind="stable")
    first, first_hop = offsets(np.bincount(demand, minlength=count)), np.zeros(count + 1, np.int64)
    tree = new_tree(graph)
    links = _follow_flows(graph, demands, first, link[order], flow[order], tree, first_hop)
    return one_path_each(first_hop, links)
