"""Cuts a large network into random regions, and anneals each alone at fixed prices.

Within a region, the demands that take the same stretch of links move as one bundle. That shifts
whole trunks, which no single demand can afford to leave.
"""

from dataclasses import dataclass

import numpy as np

from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import (
    Demands,
    Floats,
    Flows,
    Graph,
    Ints,
    build_graph,
    join_flows,
    offsets,
    single_paths,
)
from fastjrra_kernels.runtime.threads import run_tasks
from fastjrra_kernels.search.annealing import Schedule
from fastjrra_kernels.search.moves import SinglePaths, new_move_scratch, new_trial, with_spare_room
from fastjrra_kernels.search.regions import anneal_region, cut_loops, label_regions
from fastjrra_kernels.search.reroute import SearchData

_NODES = 150  # in a region, within a factor of two
_HEAT = 1.0  # the highest temperature, relative to the mean value of an active link
_MOST_WORK = 10_000  # moves times bundles, in one region


@dataclass(frozen=True)
class _Regions:
    """Nodes and inner links, renumbered so that each region is one range of both."""

    label: Ints  # (V,)
    node: Ints  # in the new order
    link: Ints  # in the new order; links between regions are left out
    first_node: Ints  # (regions + 1,)
    first_link: Ints  # (regions + 1,)
    local_node: Ints  # (V,) its number within its region
    local_link: Ints  # (E,)


@dataclass(frozen=True)
class _Pieces:
    """Paths cut at the borders. A piece is a stretch within a region, or one link across."""

    start: Ints  # (pieces + 1,) in the hops of the flows
    bundle: Ints  # (pieces,) or -1 for a link across
    sample: Ints  # (bundles,) one piece of each bundle; bundles are grouped by region
    first_bundle: Ints  # (regions + 1,)
    mbit: Floats  # (bundles,)
    delay_price: Floats  # (bundles,) the mean θ, weighted by traffic


def improve_regions(
    run: Run,
    data: SearchData,
    flows: Flows,
    price: Floats,
    heat: float,
    random: np.random.Generator,
) -> Flows:
    """One round on single-path flows at the prices (θ, ω, π). `heat` is from 0 to 1."""
    graph, rows = data.graph, len(flows.share) + 1
    regions = _draw_regions(graph, random)
    pieces = _cut(data, flows, price, regions, random)
    busy = np.flatnonzero(np.diff(pieces.first_bundle))
    seeds = random.integers(2**63, size=len(busy))

    def task(index: int) -> Flows:
        region = busy[index]
        nodes = regions.node[regions.first_node[region] : regions.first_node[region + 1]]
        links = regions.link[regions.first_link[region] : regions.first_link[region + 1]]
        own = slice(pieces.first_bundle[region], pieces.first_bundle[region + 1])
        sample = pieces.sample[own]
        paths = single_paths(pieces.start[sample], pieces.start[sample + 1], flows.link)
        if run.clock.stop_reason():
            return paths
        paths = paths._replace(link=regions.local_link[paths.link])
        local = _region_data(data, regions, nodes, links, paths, pieces.mbit[own])
        prices = np.concatenate((pieces.delay_price[own], [price[rows - 1]], price[rows + nodes]))
        best = _anneal(local, paths, prices, heat, int(seeds[index]))
        return best._replace(link=links[best.link[: best.first_hop[-1]]])

    return _stitch(graph, flows, pieces, run_tasks(task, len(busy), run.threads))


def _draw_regions(graph: Graph, random: np.random.Generator) -> _Regions:
    nodes = len(graph.first_out) - 1
    count = max(1, round(nodes / (_NODES * 2 ** random.uniform(-1, 1))))
    label = np.empty(nodes, np.int64)
    label_regions(graph, random.choice(nodes, count, replace=False), label)
    node = np.argsort(label, kind="stable")
    first_node = offsets(np.bincount(label, minlength=count + 1))
    sent = single_paths(
        graph.first_out[node], graph.first_out[node + 1], np.arange(len(graph.head))
    )
    link = sent.link[(label[graph.tail] == label[graph.head])[sent.link]]
    link_label = label[graph.tail[link]]
    first_link = offsets(np.bincount(link_label, minlength=count + 1))
    local_node, local_link = np.empty(nodes, np.int64), np.empty(len(graph.head), np.int64)
    local_node[node] = np.arange(nodes) - first_node[label[node]]
    local_link[link] = np.arange(len(link)) - first_link[link_label]
    return _Regions(label, node, link, first_node, first_link, local_node, local_link)


def _cut(
    data: SearchData, flows: Flows, price: Floats, regions: _Regions, random: np.random.Generator
) -> _Pieces:
    tail, head = data.graph.tail[flows.link], data.graph.head[flows.link]
    region = regions.label[tail]
    across = region != regions.label[head]
    begins = across | np.roll(across, 1)
    begins[flows.first_hop[:-1]] = True
    start = np.flatnonzero(begins)
    within = np.flatnonzero(~across[start])
    within = within[np.argsort(region[start[within]], kind="stable")]

    # Two stretches are the same if random numbers for their links have the same sum.
    marks = random.integers(2**62, size=len(regions.label))
    fingerprint = np.add.reduceat(marks[tail] ^ (marks[head] >> 1), start)[within]
    _, first, inverse = np.unique(fingerprint, return_index=True, return_inverse=True)
    first_seen = np.sort(first)
    bundle = np.full(len(start), -1)
    bundle[within] = np.searchsorted(first_seen, first[inverse])
    sample = within[first_seen]

    demand = np.searchsorted(flows.first_hop, start[within], side="right") - 1
    mbit = np.bincount(bundle[within], data.demands.mbit[demand]).astype(np.float64)
    worth = np.bincount(bundle[within], data.demands.mbit[demand] * price[demand])
    counts = np.bincount(region[start[sample]], minlength=len(regions.first_node) - 1)
    return _Pieces(np.append(start, len(tail)), bundle, sample, offsets(counts), mbit, worth / mbit)


def _region_data(
    data: SearchData, regions: _Regions, nodes: Ints, links: Ints, paths: Flows, mbit: Floats
) -> SearchData:
    tail = regions.local_node[data.graph.tail[links]]
    head = regions.local_node[data.graph.head[links]]
    ends = tail[paths.link[paths.first_hop[:-1]]], head[paths.link[paths.first_hop[1:] - 1]]
    radio = data.radio
    return data._replace(
        graph=build_graph(len(nodes), tail, head),
        demands=Demands(*ends, mbit),
        radio=radio._replace(noise=radio.noise[links], max_power=radio.max_power[nodes]),
        headroom=data.headroom[links],
    )


def _anneal(data: SearchData, paths: Flows, price: Floats, heat: float, seed: int) -> Flows:
    bundles = len(paths.share)
    best = with_spare_room(data.graph, paths)
    scratch = new_move_scratch(data.graph, best, seed)
    scratch.traffic.power_price[:] = price[bundles + 1 :]
    current = SinglePaths(best.first_hop.copy(), best.link.copy(), price)
    moves = max(1, min(bundles, _MOST_WORK // bundles))
    schedule = Schedule(moves, heat * _HEAT / len(np.unique(paths.link)), 0.0)
    anneal_region(data, current, scratch, new_trial(best), best, schedule)
    return best


def _stitch(graph: Graph, flows: Flows, pieces: _Pieces, stretches: list[Flows]) -> Flows:
    """Put each bundle's new stretch in the place of its pieces."""
    if not stretches:
        return flows
    bundles = join_flows(stretches)
    within, own = pieces.bundle >= 0, pieces.bundle
    start = np.where(within, len(flows.link) + bundles.first_hop[own], pieces.start[:-1])
    end = np.where(within, len(flows.link) + bundles.first_hop[own + 1], pieces.start[1:])
    walks = single_paths(start, end, np.concatenate((flows.link, bundles.link)))
    first_hop = walks.first_hop[np.searchsorted(pieces.start, flows.first_hop)]
    cut_loops(graph, first_hop, walks.link)  # a path may cross one region twice
    return flows._replace(first_hop=first_hop, link=walks.link[: first_hop[-1]])
