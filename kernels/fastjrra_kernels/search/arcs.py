"""The network as the path search reads it: links from both ends, and distances from landmarks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastjrra_kernels.arrays import Floats, Graph, Radio
from fastjrra_kernels.graph.landmarks import Landmarks

Words = NDArray[np.uint32]

# An arc is one word, so that those of a vertex share a cache line. From the lowest bit up, it has
# the grade of its link's noise, whether the link is busy, and the vertex that it leads to.
GRADES = BUSY = 32
KIND, VERTEX_SHIFT = np.uint64(2 * BUSY - 1), np.uint64(6)


class Arcs(NamedTuple):
    """Vertex 2 i has the links that leave node i, and vertex 2 i + 1 those that enter it."""

    first: Words  # (2 V + 1,)
    idle: Words  # (2 E,) the arcs while no link is busy
    link: Words  # (2 E,)
    of_link: Words  # (E, 2) its arc at the tail, and that at the head
    noise: Floats  # (E,)
    least_noise: Floats  # (GRADES + 1,) each grade holds an equal share of the links
    mean_part: Floats  # (GRADES,) where its mean noise lies between its least and the next
    highest_cap: float
    from_landmark: NDArray[np.float32]  # (landmarks, V)


def build_arcs(graph: Graph, radio: Radio) -> Arcs:
    count = len(graph.head)
    least_noise = np.sort(radio.noise)[
        np.minimum(np.arange(GRADES + 1) * count // GRADES, count - 1)
    ]
    grade = np.searchsorted(least_noise[:-1], radio.noise, side="right") - 1
    above = np.bincount(grade, radio.noise - least_noise[grade], GRADES)
    room = np.diff(least_noise) * np.bincount(grade, minlength=GRADES)
    mean_part = np.divide(above, room, out=np.zeros(GRADES), where=room > 0)
    # A weak link costs a little more than a strong one.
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
