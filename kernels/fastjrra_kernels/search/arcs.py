"""The network as the path search reads it: links from both ends, and distances from landmarks."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastjrra_kernels.arrays import Floats, Graph, Radio
from fastjrra_kernels.graph.landmarks import Landmarks

Words = NDArray[np.uint32]

# An arc is a link seen from one of its ends. It is packed into one word, so that the arcs of a
# vertex share a cache line. From the lowest bit up, the word holds the grade of the link's noise,
# whether the link is active, and the vertex that the arc leads to. The first two are its kind.
GRADES = ACTIVE = 32
KIND, VERTEX_SHIFT = np.uint64(2 * ACTIVE - 1), np.uint64(6)


class Arcs(NamedTuple):
    """Vertex 2 i has the links that leave node i, and vertex 2 i + 1 those that enter it."""

    first: Words  # (2 V + 1,) vertex v owns the arcs first[v] to first[v + 1] - 1
    idle: Words  # (2 E,) the arcs while no link is active
    link: Words  # (2 E,) the link of each arc
    of_link: Annotated[Words, 2]  # (E, 2) each link's arc at its tail, and its arc at its head
    noise: Floats  # (E,)
    least_noise: Floats  # (GRADES + 1,) the grades' limits, which are quantiles of the noise
    mean_part: Floats  # (GRADES,) where a grade's mean noise lies between its limits, 0 to 1
    highest_cap: float
    from_landmark: Annotated[NDArray[np.float32], 2]  # (landmarks, V)


def build_arcs(graph: Graph, radio: Radio) -> Arcs:
    count = len(graph.head)
    least_noise = np.sort(radio.noise)[
        np.minimum(np.arange(GRADES + 1) * count // GRADES, count - 1)
    ]
    grade = np.searchsorted(least_noise[:-1], radio.noise, side="right") - 1
    above = np.bincount(grade, radio.noise - least_noise[grade], GRADES)
    room = np.diff(least_noise) * np.bincount(grade, minlength=GRADES)
    mean_part = np.divide(above, room, out=np.zeros(GRADES), where=room > 0)
    # Distances from landmarks count a link as 1 to 2, since a noisier link costs more to use.
    from_landmark = Landmarks(graph).table(1 + grade / GRADES).T.astype(np.float32, order="C")

    first = np.empty(2 * len(graph.first_out) - 1, np.uint32)
    first[::2] = graph.first_out + graph.first_in
    first[1::2] = graph.first_out[1:] + graph.first_in[:-1]
    links, of_link = np.arange(count), np.empty((count, 2), np.uint32)
    of_link[:, 0] = links + graph.first_in[graph.tail]
    of_link[graph.in_link, 1] = links + graph.first_out[graph.head[graph.in_link] + 1]
    idle, link = np.empty((2, 2 * count), np.uint32)
    for end, node in enumerate((graph.head, graph.tail)):
        idle[of_link[:, end]] = (2 * node + end) << int(VERTEX_SHIFT) | grade
        link[of_link[:, end]] = links
    cap = float(radio.max_power.max())
    return Arcs(first, idle, link, of_link, radio.noise, least_noise, mean_part, cap, from_landmark)
