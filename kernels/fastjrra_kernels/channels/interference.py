"""The interference that a plan's figures rest on: from every link, with no approximation."""

from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Floats, Floats2D, Graph, Ints
from fastjrra_kernels.runtime.compiling import kernel


class Propagation(NamedTuple):
    """The gain between any two nodes: that of their link, or else the path-loss law's."""

    gain: Floats  # (E,)
    position: Floats2D  # (V, 3) in metres
    gain_at_one_metre: float
    exponent: float


class Transmissions(NamedTuple):
    """What the n active links send."""

    link: Ints  # (n,)
    first: Ints  # (n,) the lowest channel of each link's run
    width: Ints  # (n,) the channels in that run
    power: Floats  # (n,) spread evenly over the run


@kernel
def interference(
    graph: Graph, propagation: Propagation, sent: Transmissions, begin: int, end: int
) -> Floats:
    """The watts that the receivers of transmissions `begin` to `end` - 1 get from all others."""
    links = len(sent.link)
    heard, listed = np.zeros(end - begin), np.zeros(len(propagation.position))
    sender, place = np.empty(links, np.int64), np.empty((links, 3))
    for other in range(links):
        sender[other] = graph.tail[sent.link[other]]
        for axis in range(3):
            place[other, axis] = propagation.position[sender[other], axis]
    for own in range(begin, end):
        receiver = graph.head[sent.link[own]]
        x, y, z = propagation.position[receiver]
        low, high = sent.first[own], sent.first[own] + sent.width[own]
        incoming = graph.in_link[graph.first_in[receiver] : graph.first_in[receiver + 1]]
        for link in incoming:
            listed[graph.tail[link]] = propagation.gain[link]
        for other in range(links):
            first, width = sent.first[other], sent.width[other]
            shared = min(high, first + width) - max(low, first)
            if shared <= 0 or other == own:
                continue
            gain = listed[sender[other]]
            if gain == 0.0:
                dx, dy, dz = place[other, 0] - x, place[other, 1] - y, place[other, 2] - z
                squared = max(dx * dx + dy * dy + dz * dz, 1.0)
                gain = propagation.gain_at_one_metre * squared ** (-propagation.exponent / 2)
            heard[own - begin] += gain * sent.power[other] * shared / width
        for link in incoming:
            listed[graph.tail[link]] = 0.0
    return heard
