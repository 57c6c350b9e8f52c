"""Flow decomposition: cancels the cycles in a demand's link flows, and splits them into paths."""

from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Demands, Floats, Flows, Graph, Ints, new_flows, trimmed
from fastjrra_kernels.graph.dijkstra import with_room
from fastjrra_kernels.runtime.compiling import inner, kernel

_OFF_TRAIL = -1  # the depth of a node that is not on the current walk


class _Walk(NamedTuple):
    flow: Floats  # (E,) of one demand; zero between demands
    trail: Ints  # (V,) the links from the source to where the walk stands
    depth: Ints  # (V,) the trail's length at each node on it
    cleared: Ints  # (V,) the last demand for which no cycle lay beyond the node


@inner
def _widest_link(graph: Graph, walk: _Walk, node: int, skipped: int) -> int:
    """The link out of `node` with the most flow whose head was not cleared for `skipped`, or -1."""
    widest, most = -1, 0.0
    for link in range(graph.first_out[node], graph.first_out[node + 1]):
        if walk.flow[link] > most and walk.cleared[graph.head[link]] != skipped:
            widest, most = link, walk.flow[link]
    return widest


@inner
def _drain(walk: _Walk, first: int, last: int) -> float:
    """Take as much flow as possible off trail[first:last], and return it."""
    amount = np.inf
    for hop in range(first, last):
        if walk.flow[walk.trail[hop]] < amount:
            amount = walk.flow[walk.trail[hop]]
    for hop in range(first, last):
        walk.flow[walk.trail[hop]] -= amount
    return amount


@inner
def _cancel_cycles(graph: Graph, walk: _Walk, source: int, demand: int) -> None:
    node, hops = source, 0
    while True:
        walk.depth[node] = hops
        link = _widest_link(graph, walk, node, demand)
        if link < 0:
            walk.cleared[node], walk.depth[node] = demand, _OFF_TRAIL
            if hops == 0:
                return
            hops -= 1
            node = graph.tail[walk.trail[hops]]
            continue
        walk.trail[hops] = link
        node, hops = graph.head[link], hops + 1
        if walk.depth[node] != _OFF_TRAIL:
            start = walk.depth[node]
            _drain(walk, start, hops)
            for hop in range(start + 1, hops):
                walk.depth[graph.tail[walk.trail[hop]]] = _OFF_TRAIL
            hops = start


@inner
def _next_path(graph: Graph, walk: _Walk, source: int, target: int) -> int:
    """Lay the trail along the flow to `target`, and return its length: 0 when no flow is left."""
    node, hops = source, 0
    while node != target:
        link = _widest_link(graph, walk, node, -2)
        if link >= 0:
            walk.trail[hops] = link
            node, hops = graph.head[link], hops + 1
        elif hops == 0:
            break
        else:  # a dead end, left by rounding or by flow that was dropped
            hops -= 1
            walk.flow[walk.trail[hops]] = 0.0
            node = graph.tail[walk.trail[hops]]
    return hops


@inner
def _is_whole(graph: Graph, demands: Demands, demand: int, piece: Ints) -> bool:
    source, target = demands.source[demand], demands.target[demand]
    return len(piece) > 0 and graph.tail[piece[0]] == source and graph.head[piece[-1]] == target


@kernel
def _decompose(
    graph: Graph, demands: Demands, pieces: Flows, least_share: float, walk: _Walk, out: Flows
) -> Ints:
    links, count = out.link, 0
    for demand in range(len(demands.source)):
        first, last = pieces.first_path[demand], pieces.first_path[demand + 1]
        begin, stop = pieces.first_hop[first], pieces.first_hop[last]
        if last - first == 1 and _is_whole(graph, demands, demand, pieces.link[begin:stop]):
            at = out.first_hop[count]
            links = with_room(links, at + stop - begin)
            for hop in range(stop - begin):
                links[at + hop] = pieces.link[begin + hop]
            out.share[count], out.first_hop[count + 1] = 1.0, at + stop - begin
            count = out.first_path[demand + 1] = count + 1
            continue
        for piece in range(first, last):
            for hop in range(pieces.first_hop[piece], pieces.first_hop[piece + 1]):
                walk.flow[pieces.link[hop]] += pieces.share[piece]
        _cancel_cycles(graph, walk, demands.source[demand], demand)
        total = 0.0
        while True:
            hops = _next_path(graph, walk, demands.source[demand], demands.target[demand])
            if hops == 0:
                break
            share, end = _drain(walk, 0, hops), out.first_hop[count]
            if share >= least_share:
                links = with_room(links, end + hops)
                for hop in range(hops):
                    links[end + hop] = walk.trail[hop]
                out.share[count], out.first_hop[count + 1] = share, end + hops
                total, count = total + share, count + 1
        for path in range(out.first_path[demand], count):
            out.share[path] /= total
        out.first_path[demand + 1] = count
        for hop in range(begin, stop):
            walk.flow[pieces.link[hop]] = 0.0
    return links


def loop_free_paths(graph: Graph, demands: Demands, pieces: Flows, least_share: float) -> Flows:
    """Decompose the sum of each demand's `pieces`, which may be loop-free paths or single links.

    Paths below `least_share` are dropped, and the shares of the others scaled to sum to 1.
    """
    nodes, hops = len(graph.first_out) - 1, len(pieces.link)
    walk = _Walk(
        np.zeros(len(graph.head)),
        np.empty(nodes, np.int64),
        np.full(nodes, _OFF_TRAIL),
        np.full(nodes, -1),
    )
    out = new_flows(len(demands.source), hops, hops)  # each path empties a link
    links = _decompose(graph, demands, pieces, least_share, walk, out)
    return trimmed(Flows(out.first_path, out.first_hop, links, out.share))
