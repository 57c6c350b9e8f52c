"""Shortest paths for the relaxation: first potentials, their repair, and routes from flows."""

import math
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import (
    LN2,
    Demands,
    Floats,
    Floats2D,
    Flows,
    Graph,
    Ints,
    offsets,
    one_path_each,
)
from fastjrra_kernels.graph.dijkstra import PathTree, append_path, grow_from, new_tree
from fastjrra_kernels.graph.heap import Heap, new_heap, pop, push
from fastjrra_kernels.runtime.compiling import inner, kernel

from .mixture import PaddedPrices
from .relaxation import Relaxation
from .tuning import MAX_FLOW, MAX_NODE_VISITS, MIN_FLOW


@kernel
def fill_progress(
    graph: Graph, length: Floats, source: int, target: int, tree: PathTree, progress: Floats
) -> None:
    """How far each node is from `source`, as a part of the way to `target`, and at most 1."""
    grow_from(graph, length, source, target, tree)
    for node in range(len(progress)):
        progress[node] = min(1.0, tree.distance[node] / tree.distance[target])


class Repair(NamedTuple):
    """Scratch space."""

    length: Floats  # (E,)
    distance: Floats  # (V,)
    visits: Ints  # (V,)
    heap: Heap


def new_repair(graph: Graph) -> Repair:
    nodes, links = len(graph.first_out) - 1, len(graph.head)
    heap = new_heap(MAX_NODE_VISITS * links + 1)
    return Repair(np.empty(links), np.empty(nodes), np.empty(nodes, np.int64), heap)


@inner
def _fill_distances(graph: Graph, source: int, target: int, drop: float, room: Repair) -> None:
    """Find the distances from `source`, as far as that of `target` plus `drop`.

    A gate can make a link's length negative, and even a cycle's. So a node may be visited again,
    but only a few times.
    """
    distance, visits, heap = room.distance, room.visits, room.heap
    for node in range(len(distance)):
        distance[node], visits[node] = np.inf, 0
    distance[source] = 0.0
    size = push(heap, 0, 0.0, source)
    while size > 0 and heap.key[0] < distance[target] + drop:
        reached, node = heap.key[0], heap.item[0]
        size = pop(heap, size)
        if reached == distance[node] and visits[node] < MAX_NODE_VISITS:
            visits[node] += 1
            first, last = graph.first_out[node], graph.first_out[node + 1]
            for link in range(np.uint64(first), np.uint64(last)):
                head, through = graph.head[link], reached + room.length[link]
                if through < distance[np.uint64(head)]:
                    distance[np.uint64(head)] = through
                    size = push(heap, size, through, head)


@kernel
def repair_potentials(
    graph: Graph,
    relaxation: Relaxation,
    prices: PaddedPrices,
    stretch: Floats,
    first: int,
    last: int,
    room: Repair,
    repaired: Floats2D,
) -> None:
    """The highest potentials at which each link earns at most `stretch` times as much as now.

    They are distances from the source, for the demands from `first` to before `last`. A rise up to
    the least cost of energy is always allowed, since no demand gains from it.
    """
    gates, column = relaxation.gates, room.distance
    for k in range(first, last):
        least, drop = relaxation.energy_weight * relaxation.mbit[k] * LN2, 0.0
        for gate in range(len(gates.sign)):
            if gates.demand[gate] == k and gates.sign[gate] > 0:
                drop += prices.gate[gate]
        for node in range(len(column)):
            column[node] = prices.potential[node, k]
        for link in range(len(stretch)):
            paid = 0.0  # by the demand's gates, for using the link
            for entry in range(gates.first[link], gates.first[link + 1]):
                if gates.demand[gates.gate[entry]] == k:
                    paid += gates.sign[gates.gate[entry]] * prices.gate[gates.gate[entry]]
            rise = column[graph.head[link]] - column[graph.tail[link]] + paid
            allowed = max(rise * stretch[link], least * relaxation.noise[link])
            room.length[link] = allowed - paid
        _fill_distances(graph, relaxation.source[k], relaxation.target[k], drop, room)
        for node in range(len(column)):
            repaired[node, k] = min(column[node], column[relaxation.target[k]] + drop)


@kernel
def _follow_flows(
    graph: Graph, demands: Demands, first: Ints, link: Ints, flow: Floats, tree: PathTree, hop: Ints
) -> Ints:
    links, unused = np.empty(0, np.int64), -math.log(MIN_FLOW)
    length, total = np.full(len(graph.head), unused), np.zeros(len(graph.head))
    for k in range(len(demands.source)):
        for entry in range(first[k], first[k + 1]):
            total[link[entry]] += flow[entry]
            clipped = max(MIN_FLOW, min(MAX_FLOW, total[link[entry]]))
            length[link[entry]] = -math.log(clipped)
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
