"""Kernels for searching a large network one region at a time, at fixed prices."""

import math

import numpy as np

from fastjrra_kernels.arrays import LN2, Floats, Flows, Graph, Ints
from fastjrra_kernels.runtime.compiling import inner, kernel
from fastjrra_kernels.runtime.randomness import uniform

from .annealing import Schedule
from .link_value import capped_value, priced_value
from .moves import MoveScratch, SinglePaths, propose
from .reroute import SearchData, Traffic, add_traffic, clear_traffic


@kernel
def label_regions(graph: Graph, seeds: Ints, label: Ints) -> None:
    """Give each node the number of the seed that is fewest hops away, or len(seeds) if none is."""
    queue, size = np.empty(len(label), np.int64), len(seeds)
    for node in range(len(label)):
        label[node] = len(seeds)
    for number in range(len(seeds)):
        label[seeds[number]], queue[number] = number, seeds[number]
    for position in range(len(label)):
        if position == size:
            break
        node = queue[position]
        for link in range(graph.first_out[node], graph.first_out[node + 1]):
            if label[graph.head[link]] == len(seeds):
                label[graph.head[link]], queue[size] = label[node], graph.head[link]
                size += 1


@kernel
def cut_loops(graph: Graph, first_hop: Ints, links: Ints) -> None:
    """Shorten each walk to a path, in place."""
    leaves_at = np.zeros(len(graph.first_out), np.int64)
    kept = start = 0
    for walk in range(len(first_hop) - 1):
        first, end = kept, first_hop[walk + 1]
        for hop in range(start, end):
            link = links[kept] = links[hop]
            leaves_at[graph.tail[link]] = kept
            kept += 1
            earlier = leaves_at[graph.head[link]]
            if first <= earlier < kept and graph.tail[links[earlier]] == graph.head[link]:
                kept = earlier
        first_hop[walk + 1], start = kept, end


@inner
def _total_value(
    data: SearchData, traffic: Traffic, first_hop: Ints, links: Ints, price: Floats
) -> float:
    """Σ Φ / ω over the links in use, with the caps as `find_path` sees them."""
    mbit, tail, table = data.demands.mbit, data.graph.tail, data.table
    per_worth = LN2 / price[len(mbit)]
    clear_traffic(traffic)
    for demand in range(len(mbit)):
        start, end = first_hop[demand], first_hop[demand + 1]
        add_traffic(traffic, tail, links, start, end, mbit[demand], price[demand])
    total = 0.0
    for hop in range(first_hop[len(mbit)]):
        link = links[hop]
        load, noise, sent = traffic.load[link], data.radio.noise[link], traffic.sent[tail[link]]
        if load == 0:
            continue
        energy = data.energy_weight * per_worth * noise * load
        root = math.sqrt(traffic.worth[link] * per_worth)
        value = capped_value(table, energy, root, data.headroom[link])
        ratio = traffic.power_price[tail[link]] / price[len(mbit)] * noise
        if ratio > 0 and sent > load * (1 + 1e-9):
            credit = ratio * data.headroom[link] * load / sent
            shared = priced_value(table, energy, root, ratio) - credit
            value = shared if shared > value else value
        total += value
        traffic.load[link] = 0.0  # count it once
    return total


@inner
def _copy_paths(source: Flows, first_hop: Ints, links: Ints) -> None:
    for demand in range(len(first_hop)):
        first_hop[demand] = source.first_hop[demand]
    for hop in range(first_hop[-1]):
        links[hop] = source.link[hop]


@kernel
def anneal_region(
    data: SearchData,
    current: SinglePaths,
    scratch: MoveScratch,
    trial: Flows,
    best: Flows,
    plan: Schedule,
) -> None:
    """Anneal Σ Φ from `current`, which `best` equals. Temperatures are relative to that sum."""
    traffic, price = scratch.traffic, current.price
    first = value = least = _total_value(data, traffic, current.first_hop, current.link, price)
    cooling = (plan.last_temperature - plan.first_temperature) / plan.moves
    for move in range(plan.moves):
        if not propose(data, current, scratch, trial):
            continue
        temperature = first * (plan.first_temperature + cooling * move)
        proposed = _total_value(data, traffic, trial.first_hop, trial.link, price)
        if proposed < value - temperature * math.log(uniform(scratch.random)):
            value = proposed
            _copy_paths(trial, current.first_hop, current.link)
            if value < least:
                least = value
                _copy_paths(trial, best.first_hop, best.link)
