"""The cheapest path for one demand, where a link costs the increase of Φ that the demand causes."""

import math
from typing import NamedTuple

import numpy as np

from .arrays import LN2, Demands, Floats, Graph, Ints, Radio
from .compiling import inner
from .dijkstra import Tree
from .heap import pop, push
from .link_value import capped_value, priced_value


class Terrain(NamedTuple):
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
def find_path(terrain: Terrain, traffic: Traffic, request: Request, tree: Tree) -> bool:
    """Grow `tree` from the demand's source; return whether it reached the target."""
    first_out, heads, table = terrain.graph.first_out, terrain.graph.head, terrain.table
    noise, headroom, distance, heap = (
        terrain.radio.noise,
        terrain.headroom,
        tree.distance,
        tree.heap,
    )
    loads, worths, via = traffic.load, traffic.worth, tree.via
    source, target = terrain.demands.source[request.demand], terrain.demands.target[request.demand]
    mbit = terrain.demands.mbit[request.demand]
    per_worth = LN2 / request.bandwidth_price
    per_load, worth = terrain.energy_weight * per_worth, request.delay_price * mbit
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
