"""A problem in the form that kernels take."""

import weakref
from dataclasses import dataclass

import numpy as np

from fastjrra_kernels.arrays import Demands, Floats, Graph, Ints, Radio
from fastjrra_kernels.graphs import build_graph

from . import physics
from .problem import Problem


@dataclass(frozen=True, eq=False)
class Model:
    """Nodes keep their numbers, links are sorted by (tail, head), zero demands are left out."""

    graph: Graph
    radio: Radio
    demands: Demands
    length: Floats  # (E,) what "shortest" means
    input_link: Ints  # (E,) each link's index in the problem
    input_demand: Ints  # (K,) each demand's index in the problem

    @property
    def node_count(self) -> int:
        return len(self.radio.max_power)

    @property
    def link_count(self) -> int:
        return len(self.length)

    @property
    def demand_count(self) -> int:
        return len(self.input_demand)

    def links_in_input_order(self, values: Floats) -> Floats:
        ordered = np.empty_like(values)
        ordered[self.input_link] = values
        return ordered

    def find_links(self, tail: Ints, head: Ints) -> Ints:
        """The number of each link (tail, head), or -1 where there is none or a node is -1."""
        pairs = self.graph.tail * self.node_count + self.graph.head
        wanted = tail * self.node_count + head
        found = np.minimum(np.searchsorted(pairs, wanted), len(pairs) - 1)
        return np.where((pairs[found] == wanted) & (tail >= 0) & (head >= 0), found, -1)


_models: weakref.WeakKeyDictionary[Problem, Model] = weakref.WeakKeyDictionary()


def model_of(problem: Problem) -> Model:
    """The problem's model, built once."""
    model = _models.get(problem)
    if model is None:
        model = _models[problem] = _build(problem)
    return model


def _build(problem: Problem) -> Model:
    nodes = len(problem.nodes)
    links = np.argsort(problem.link_source * nodes + problem.link_target, kind="stable")
    demands = np.flatnonzero(problem.demand_mbit)
    noise = physics.noise_w_mhz(problem.noise_dbm_hz) / problem.gain[links]
    return Model(
        graph=build_graph(nodes, problem.link_source[links], problem.link_target[links]),
        radio=Radio(noise, problem.max_power_w.copy(), problem.bandwidth_mhz),
        demands=Demands(
            problem.demand_source[demands],
            problem.demand_target[demands],
            problem.demand_mbit[demands],
        ),
        length=_lengths(problem)[links],
        input_link=links,
        input_demand=demands,
    )


def _lengths(problem: Problem) -> Floats:
    """Distances; without them, hops, with ties going to the smaller total loss."""
    if problem.distance_m is not None:
        return problem.distance_m
    loss = -np.log10(problem.gain)
    loss -= loss.min()
    return np.asarray(1 + loss / (len(problem.nodes) * (loss.max() + 1)))
