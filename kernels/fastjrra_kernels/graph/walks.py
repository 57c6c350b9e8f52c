"""Checks paths that are given as nodes, and finds their links."""

from fastjrra_kernels.arrays import Demands, Flows, Graph, Ints
from fastjrra_kernels.runtime.compiling import kernel

SOUND, BAD_SHARE, WRONG_ENDS, LOOP, NO_LINK, BAD_SUM = range(6)
SHARE_SLACK = 1e-9


@kernel
def link_walks(
    graph: Graph, demands: Demands, nodes: Ints, flows: Flows, last_walk: Ints
) -> tuple[int, int, int, int]:
    """Fill `flows.link` from the nodes of all paths, end to end. `last_walk` (V,) holds zeros.

    Returns the first fault, with its demand, its path and its place in `nodes`.
    """
    for demand in range(len(demands.mbit)):
        total = 0.0
        for path in range(flows.first_path[demand], flows.first_path[demand + 1]):
            first, last = flows.first_hop[path] + path, flows.first_hop[path + 1] + path
            if not 0 < flows.share[path] <= 1 + SHARE_SLACK:
                return BAD_SHARE, demand, path, first
            total += flows.share[path]
            source, target = demands.source[demand], demands.target[demand]
            if last <= first or nodes[first] != source or nodes[last] != target:
                return WRONG_ENDS, demand, path, first
            last_walk[target] = path + 1
            for place in range(first, last):
                tail = nodes[place]
                if last_walk[tail] == path + 1:
                    return LOOP, demand, path, place
                last_walk[tail] = path + 1
            for place in range(first, last):
                link, end = graph.first_out[nodes[place]], graph.first_out[nodes[place] + 1]
                while link < end and graph.head[link] != nodes[place + 1]:
                    link += 1
                if link == end:
                    return NO_LINK, demand, path, place
                if place - path < len(flows.link):  # else a later path is empty, and a fault
                    flows.link[place - path] = link
        if abs(total - 1) > SHARE_SLACK:
            return BAD_SUM, demand, flows.first_path[demand], 0
    return SOUND, 0, 0, 0
