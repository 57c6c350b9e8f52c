"""The path search, with its graded lengths and buckets, against networkx at exact lengths."""

import math

import networkx as nx
import numpy as np
import pytest

import fastjrra
from fastjrra.model.plan import index_problem
from fastjrra_kernels.arrays import Demands
from fastjrra_kernels.runtime.compiling import compile_lazily
from fastjrra_kernels.search.arcs import build_arcs
from fastjrra_kernels.search.frontiers import new_frontiers
from fastjrra_kernels.search.insertion import insert
from fastjrra_kernels.search.link_state import new_link_state
from fastjrra_kernels.search.link_value import capped_value


def _values(table, energy, root, headroom):
    values = np.empty(len(energy))
    for link in range(len(energy)):
        values[link] = capped_value(table, energy[link], root, headroom[link])
    return values


values = compile_lazily(_values, cached=False)


@pytest.mark.parametrize(
    "options",
    [
        {"nodes": 400, "degree": 10},
        {"nodes": 300, "degree": 90},  # more arcs at a node than one scan takes
        {"nodes": 400, "degree": 10, "shadowing_db": 12, "max_power_w": 1e-7},
    ],
)
def test_a_lone_demand_takes_a_path_within_a_grade_of_the_shortest(options):
    indexed = index_problem(fastjrra.generate(demands=15, seed=2, **options))
    graph, radio = indexed.graph, indexed.radio
    arcs, energy_per_load, weight = build_arcs(graph, radio), 1e3, 2.0
    frontiers, link = new_frontiers(arcs), np.empty(indexed.node_count, np.int64)
    for source, target, mbit in zip(*indexed.demands, strict=True):
        state, first_hop = new_link_state(graph, radio, arcs), np.zeros(2, np.int64)
        state.scalars.energy_per_load = energy_per_load
        demand = Demands(np.array([source]), np.array([target]), np.array([mbit]))
        assert insert(arcs, state, frontiers, demand, np.array([weight]), first_hop, link)

        path, headroom = link[: first_hop[1]], radio.max_power[graph.tail] / radio.noise
        assert [*graph.tail[path], target] == [source, *graph.head[path]]
        length = values(
            state.table, energy_per_load * mbit * radio.noise, math.sqrt(weight), headroom
        )
        peer = nx.DiGraph()
        peer.add_weighted_edges_from(zip(graph.tail, graph.head, length, strict=True))
        assert length[path].sum() <= 1.025 * nx.dijkstra_path_length(peer, source, target)
        assert np.flatnonzero(state.active).tolist() == sorted(path)
