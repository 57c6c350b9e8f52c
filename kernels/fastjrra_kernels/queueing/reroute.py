"""The cheapest path for one demand, where it delays those behind it in the queues that it joins."""

import math
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import LN2, Floats
from fastjrra_kernels.graph.dijkstra import PathTree
from fastjrra_kernels.graph.heap import pop, push
from fastjrra_kernels.runtime.compiling import inlined, inner
from fastjrra_kernels.search.link_value import capped_value

from .smoothing import Instance


class Traffic(NamedTuple):
    """The hops that are in place, by link."""

    load: Floats  # m
    worth: Floats  # Σ Mbit × flow
    crowding: Floats  # the mean flow along the link's queue, which a newcomer holds up


class Request(NamedTuple):
    demand: int
    delay_price: float  # θ: the flow along its own path
    crowding_weight: float
    bandwidth_price: float  # ω
    banned_link: int  # or -1
    banned_node: int  # or -1


@inlined
def _value(table: Floats, energy: float, root: float, noise: float, cap: float) -> float:
    """Φ / ω of a link with A / ω = `energy` and √(W / ω) = `root`, that may send `cap` watts."""
    return capped_value(table, energy, root, cap / noise)


@inner
def find_path(
    instance: Instance, table: Floats, traffic: Traffic, request: Request, tree: PathTree
) -> bool:
    """Grow `tree` from the demand's source; return whether it reached the target.

    A link's length is the increase of its value Φ, as in the search without queues.
    """
    first_out, heads, radio = instance.graph.first_out, instance.graph.head, instance.radio
    distance, heap, mbit = tree.distance, tree.heap, instance.demands.mbit[request.demand]
    source, target = (
        instance.demands.source[request.demand],
        instance.demands.target[request.demand],
    )
    per_worth, circuit = LN2 / request.bandwidth_price, instance.energy_weight * radio.circuit_power
    per_load, own = instance.energy_weight * per_worth, (request.delay_price + circuit) * mbit
    alone = math.sqrt(own * per_worth)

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
        for position in range(first_out[node], first_out[node + 1]):
            link = np.uint64(position)
            head = np.uint64(heads[link])
            if distance[head] <= reached or position == request.banned_link:
                continue
            load, per_mbit = traffic.load[link], per_load * radio.noise[link]
            noise, cap = radio.noise[link], radio.max_power[node]
            if load > 0:
                worth = traffic.worth[link] + circuit * load
                added = own + mbit * request.crowding_weight * traffic.crowding[link]
                before, after = math.sqrt(worth * per_worth), math.sqrt((worth + added) * per_worth)
                increase = _value(table, per_mbit * (load + mbit), after, noise, cap)
                increase -= _value(table, per_mbit * load, before, noise, cap)
            else:
                increase = _value(table, per_mbit * mbit, alone, noise, cap)
            through = reached + abs(increase)  # the tables' error may flip a tiny one
            if through < distance[head] and through <= distance[target]:
                distance[head], tree.via[head] = through, position
                size = push(heap, size, through, np.int64(head))  # type: ignore[arg-type]
    return False
