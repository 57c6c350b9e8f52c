"""Reroutes many demands between two allocations, a batch at a time."""

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints
from .compiling import kernel
from .dijkstra import Tree, trace_path, with_room
from .reroute import Request, Terrain, Traffic, add_traffic, clear_traffic, find_path


class Pool(NamedTuple):
    """One path a demand: link[start[k]:end[k]], which is empty while the demand is taken out."""

    start: Ints
    end: Ints
    link: Ints


@kernel
def place_traffic(terrain: Terrain, traffic: Traffic, pool: Pool, price: Floats) -> None:
    """Make `traffic` that of the pool, at the prices (θ, ω)."""
    clear_traffic(traffic)
    for demand in range(len(pool.start)):
        start, end, mbit = pool.start[demand], pool.end[demand], terrain.demands.mbit[demand]
        add_traffic(traffic, terrain.graph.tail, pool.link, start, end, mbit, price[demand])


@kernel
def best_paths(
    terrain: Terrain, traffic: Traffic, price: Floats, demands: Ints, tree: Tree, hops: Ints
) -> Ints:
    """The links of the cheapest path for each of `demands` alone; their counts go to `hops`."""
    links, used = np.empty(0, np.int64), 0
    for index in range(len(demands)):
        demand, start = demands[index], used
        if find_path(terrain, traffic, Request(demand, price[demand], price[-1], -1, -1), tree):
            links = with_room(links, used + len(tree.via))
            source, target = terrain.demands.source[demand], terrain.demands.target[demand]
            used = trace_path(terrain.graph, tree.via, source, target, links, used)
        hops[index] = used - start
    return links[:used]
