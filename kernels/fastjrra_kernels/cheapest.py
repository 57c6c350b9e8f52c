"""Each demand's shortest path under its own mix of delay and energy."""

import numpy as np

from .arrays import Floats, Flows, Graph, Ints
from .compiling import kernel
from .dijkstra import Tree, append_path, new_tree
from .smoothing import Costs


@kernel
def _trace_cheapest(
    graph: Graph,
    costs: Costs,
    source: Ints,
    target: Ints,
    beta: Floats,
    tree: Tree,
    first_hop: Ints,
) -> Ints:
    links, length = np.empty(0, np.int64), np.empty(len(graph.head))
    for demand in range(len(source)):
        # Without energy, β only scales the lengths, and may have underflowed.
        urgency = costs.alpha * beta[demand] if costs.alpha < 1.0 else 1.0
        for link in range(len(length)):
            length[link] = urgency * costs.delay[link] + costs.energy[link]
        links, first_hop[demand + 1] = append_path(
            graph, length, source[demand], target[demand], tree, links, first_hop[demand]
        )
    return links


def cheapest_paths(graph: Graph, costs: Costs, source: Ints, target: Ints, beta: Floats) -> Flows:
    """One path a demand, under α β delay + energy. It has no hops where there is none."""
    count = len(source)
    first_hop = np.zeros(count + 1, np.int64)
    links = _trace_cheapest(graph, costs, source, target, beta, new_tree(graph), first_hop)
    return Flows(np.arange(count + 1), first_hop, links[: first_hop[-1]], np.ones(count))
