"""The network as the path search reads it: links from both ends, and distances from landmarks."""

from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Floats, Graph, Ints, Radio
from fastjrra_kernels.graph.dijkstra import PathTree, grow_from, new_tree
from fastjrra_kernels.runtime.compiling import kernel

from .records import Records, new_records, record_type

GRADES = 16
_LANDMARKS = 12
_ARC = record_type(to="u4", link="u4", grade="u1")


class Arcs(NamedTuple):
    """Vertex 2 i has the links that leave node i, and vertex 2 i + 1 those that enter it."""

    first: Ints  # (2 V + 1,)
    arc: Records  # (2 E,)
    noise: Floats  # (E,)
    least_noise: Floats  # (GRADES,) each grade holds an equal share of the links
    highest_cap: float
    from_landmark: Floats  # (landmarks, V)


def build_arcs(graph: Graph, radio: Radio, inside: int) -> Arcs:
    """The landmarks lie in the part of the network that the node `inside` can reach."""
    nodes, links = len(graph.first_out) - 1, np.arange(len(graph.head))
    first = np.empty(2 * nodes + 1, np.int64)
    first[::2] = graph.first_out + graph.first_in
    first[1::2] = graph.first_out[1:] + graph.first_in[:-1]
    least_noise = np.sort(radio.noise)[np.arange(GRADES) * len(links) // GRADES]
    grade = np.searchsorted(least_noise, radio.noise, side="right") - 1
    arc = new_records(2 * len(links), _ARC)
    out = links + graph.first_in[graph.tail]
    back = links + graph.first_out[graph.head[graph.in_link] + 1]
    arc.link[out], arc.to[out] = links, 2 * graph.head
    arc.link[back], arc.to[back] = graph.in_link, 2 * graph.tail[graph.in_link] + 1
    arc.grade[out], arc.grade[back] = grade, grade[graph.in_link]
    # A weak link costs a little more than a strong one.
    from_landmark = _landmark_distances(graph, 1 + grade / GRADES, inside)
    return Arcs(first, arc, radio.noise, least_noise, float(radio.max_power.max()), from_landmark)


def _landmark_distances(graph: Graph, length: Floats, landmark: int) -> Floats:
    """Each landmark is the node farthest from those before. Nodes out of its reach get zero."""
    tree = new_tree(graph)
    distances = np.empty((_LANDMARKS, len(tree.via)))
    nearest = np.full(len(tree.via), np.inf)
    for row in distances:
        _grow_tree(graph, length, landmark, tree)
        row[:] = np.where(tree.distance < np.inf, tree.distance, 0.0)
        landmark = int(np.minimum(nearest, row, out=nearest).argmax())
    return distances


@kernel
def _grow_tree(graph: Graph, length: Floats, source: int, tree: PathTree) -> None:
    grow_from(graph, length, source, -1, tree)
