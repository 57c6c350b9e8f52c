"""The cheapest path for one demand, where a link costs the increase of Φ that the demand causes."""

import math
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import LN2, Demands, Floats, Graph, Ints, Radio
from fastjrra_kernels.graph.dijkstra import PathTree, trace_path, with_room
from fastjrra_kernels.graph.heap import pop, push
from fastjrra_kernels.runtime.compiling import inner, kernel

from .link_value import capped_value, priced_value


class SearchData(NamedTuple):
    """What never changes during a search. Weights are scaled so that a = 1."""

    graph: Graph
    demands: Demands
    radio: Radio
    energy_weight: float  # b
    headroom: Floats  # (E,) P / c
    table: Floats  # link_value.value_table()


class Traffic(NamedTuple):
    """The demands that are in place, and the prices that they are valued at."""

    load: Floats  # (E,) m
    worth: Floats  # (E,) Σ θ_k w_ke
    sent: Floats  # (V,) the load of each sender
    power_price: Floats  # (V,) π, zero unless the cap binds


class Request(NamedTuple):
    demand: int
    delay_price: float  # θ
    bandwidth_price: float  # ω
    banned_link: int  # or -1
    banned_node: int  # or -1


def new_traffic(graph: Graph) -> Traffic:
    return Traffic(*np.zeros((2, len(graph.head))), *np.zeros((2, len(graph.first_out) - 1)))


@inner
def clear_traffic(traffic: Traffic) -> None:
    for link in range(len(traffic.load)):
        traffic.load[link] = traffic.worth[link] = 0.0
    for node in range(len(traffic.sent)):
        traffic.sent[node] = 0.0


@inner
def add_traffic(
    traffic: Traffic, tail: Ints, links: Ints, start: int, end: int, mbit: float, price: float
) -> None:
    for hop in range(start, end):
        link = links[hop]
        traffic.load[link] += mbit
        traffic.worth[link] += price * mbit
        traffic.sent[tail[link]] += mbit


@inner
def find_path(data: SearchData, traffic: Traffic, request: Request, tree: PathTree) -> bool:
    """Grow `tree` from the demand's source; return whether it reached the target."""
    first_out, heads, table = data.graph.first_out, data.graph.head, data.table
    noise, headroom, distance, heap = (
        data.radio.noise,
        data.headroom,
        tree.distance,
        tree.heap,
    )
    loads, worths, via = traffic.load, traffic.worth, tree.via
    source, target = data.demands.source[request.demand], data.demands.target[request.demand]
    mbit = data.demands.mbit[request.demand]
    per_worth = LN2 / request.bandwidth_price
    per_load, worth = data.energy_weight * per_worth, request.delay_price * mbit
    alone = math.sqrt(worth * per_worth)

    for node in range(len(distance)):
        distance[node] = np.inf
    if request.banned_node >= 0 and request.banned_node != target:
        distance[request.banned_node] = -1.0
    distance[source] = 0.0
    size = push(heap, 0, 0.0, source)
    while size > 0:
        reached, node = heap.key[0], heap.item[0]
        if node == target:
            return True
        size = pop(heap, size)
        if reached > distance[node]:
            continue
        power_price = traffic.power_price[node] / request.bandwidth_price
        for position in range(first_out[node], first_out[node + 1]):
            link = np.uint64(position)
            head = np.uint64(heads[link])
            if distance[head] <= reached or position == request.banned_link:
                continue
            load, per_mbit = loads[link], per_load * noise[link]
            before, after = 0.0, alone
            if load > 0:
                before = math.sqrt(worths[link] * per_worth)
                after = math.sqrt((worths[link] + worth) * per_worth)
            increase = capped_value(table, per_mbit * (load + mbit), after, headroom[link])
            if load > 0:
                increase -= capped_value(table, per_mbit * load, before, headroom[link])
            if power_price > 0 and traffic.sent[node] > load * (1 + 1e-9):
                # The sender's other links compete for its power.
                ratio = power_price * noise[link]
                shared = priced_value(table, per_mbit * (load + mbit), after, ratio)
                if load > 0:
                    shared -= priced_value(table, per_mbit * load, before, ratio)
                increase = shared if shared > increase else increase
            through = reached + abs(increase)  # the tables' error may flip a tiny one
            if through < distance[head] and through <= distance[target]:
                distance[head], via[head] = through, position
                size = push(heap, size, through, np.int64(head))  # type: ignore[arg-type]
    return False


class PathPool(NamedTuple):
    """One path a demand: link[start[k]:end[k]], which is empty while the demand is taken out."""

    start: Ints
    end: Ints
    link: Ints


@kernel
def place_traffic(data: SearchData, traffic: Traffic, pool: PathPool, price: Floats) -> None:
    """Make `traffic` that of the pool, at the prices (θ, ω)."""
    clear_traffic(traffic)
    for demand in range(len(pool.start)):
        start, end, mbit = pool.start[demand], pool.end[demand], data.demands.mbit[demand]
        add_traffic(traffic, data.graph.tail, pool.link, start, end, mbit, price[demand])


@kernel
def best_paths(
    data: SearchData, traffic: Traffic, price: Floats, demands: Ints, tree: PathTree, hops: Ints
) -> Ints:
    """The links of the cheapest path for each of `demands` alone; their counts go to `hops`."""
    links, used = np.empty(0, np.int64), 0
    for index in range(len(demands)):
        demand, start = demands[index], used
        if find_path(data, traffic, Request(demand, price[demand], price[-1], -1, -1), tree):
            links = with_room(links, used + len(tree.via))
            source, target = data.demands.source[demand], data.demands.target[demand]
            used = trace_path(data.graph, tree.via, source, target, links, used)
        hops[index] = used - start
    return links[:used]
