"""The cheapest path for one demand, counting the delay that it adds to the queues it joins."""

import math
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import LN2, Floats
from fastjrra_kernels.graph.dijkstra import PathTree
from fastjrra_kernels.graph.heap import pop, push
from fastjrra_kernels.runtime.compiling import inner
from fastjrra_kernels.search.link_value import capped_value

from .smoothing import QueueProblem


class QueueTraffic(NamedTuple):
    load: Floats  # m of each link, from the hops that are in place
    delay_weight: Floats  # Σ Mbit × price over the link's hops, which is W / ln 2
    queue_price: Floats  # the mean price of the arcs in the link's queue, which a new hop lengthens


class RerouteRequest(NamedTuple):
    demand: int
    delay_price: float  # θ, the price of the arcs along its own path
    queue_weight: float  # a factor on the prices of the queues that it joins
    bandwidth_price: float  # ω
    banned_link: int  # or -1
    banned_node: int  # or -1


@inner
def find_path(
    problem: QueueProblem,
    table: Floats,
    traffic: QueueTraffic,
    request: RerouteRequest,
    tree: PathTree,
) -> bool:
    """Grow `tree` from the demand's source; return whether it reached the target.

    A link's length is the increase of its value Φ, as in the search without queues.
    """
    first_out, heads, radio = problem.graph.first_out, problem.graph.head, problem.radio
    distance, heap, mbit = tree.distance, tree.heap, problem.demands.mbit[request.demand]
    source, target = problem.demands.source[request.demand], problem.demands.target[request.demand]
    # `per_weight` turns a `delay_weight` into W / ω, and `per_load` turns load × noise into A / ω.
    per_weight, circuit = LN2 / request.bandwidth_price, problem.energy_weight * radio.circuit_power
    per_load, own = problem.energy_weight * per_weight, (request.delay_price + circuit) * mbit
    alone = math.sqrt(own * per_weight)

    distance[:] = np.inf
    if request.banned_node >= 0 and request.banned_node != target:
        distance[request.banned_node] = -1.0  # no path can improve on this, so none enters
    distance[source] = 0.0
    size = push(heap, 0, 0.0, source)
    while size > 0:
        reached, node = heap.key[0], heap.item[0]
        if node == target:
            return True
        size = pop(heap, size)
        if reached > distance[node]:
            continue
        for position in range(first_out[node], first_out[node + 1]):
            link = np.uint64(position)
            head = np.uint64(heads[link])
            if distance[head] <= reached or position == request.banned_link:
                continue
            load, per_mbit = traffic.load[link], per_load * radio.noise[link]
            headroom = radio.max_power[node] / radio.noise[link]
            if load > 0:
                weight = traffic.delay_weight[link] + circuit * load
                added = own + mbit * request.queue_weight * traffic.queue_price[link]
                before = math.sqrt(weight * per_weight)
                after = math.sqrt((weight + added) * per_weight)
                increase = capped_value(table, per_mbit * (load + mbit), after, headroom)
                increase -= capped_value(table, per_mbit * load, before, headroom)
            else:
                increase = capped_value(table, per_mbit * mbit, alone, headroom)
            through = reached + abs(increase)  # the table's error can make it just negative
            if through < distance[head] and through <= distance[target]:
                distance[head], tree.via[head] = through, position
                size = push(heap, size, through, np.int64(head))  # type: ignore[arg-type]
    return False
