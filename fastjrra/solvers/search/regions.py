"""Regions: parts of the network in which several tasks anneal one plan at once.

A move in a region keeps to its nodes, and the links between regions keep their users. So each path
still crosses the same borders in the same order, and the regions' results fit together.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Flows, Graph, Ints, offsets, one_path_each
from fastjrra_kernels.search.arcs import Arcs


class Legs(NamedTuple):
    """The hops that leave the nodes of one region. A leg ends with a border, or with its path."""

    link: Ints
    demand: Ints
    leg: Ints  # legs are counted through all paths, so the number is the same in every region


def random_regions(
    arcs: Arcs, graph: Graph, flows: Flows, count: int, random: np.random.Generator
) -> Ints:
    """Each node's region, out of `count`, a power of two. They have equally many active links.

    Each region is halved across a random direction, with distances from landmarks as coordinates.
    """
    senders = graph.tail[np.flatnonzero(np.bincount(flows.link))]
    region = np.zeros(arcs.from_landmark.shape[1], np.int64)
    for halvings in range(count.bit_length() - 1):
        direction = random.normal(size=len(arcs.from_landmark))
        along = np.einsum("l,lv->v", direction - direction.mean(), arcs.from_landmark)
        middle = np.zeros(1 << halvings)
        for own in np.unique(region[senders]):
            places = np.sort(along[senders[region[senders] == own]])
            middle[own] = places[len(places) // 2]
        region = 2 * region + (along >= middle[region])
    return region


def legs_in(graph: Graph, flows: Flows, region: Ints, own: int) -> Legs:
    leaves = region[graph.tail[flows.link]]
    hops = np.flatnonzero(leaves == own)
    demand = np.searchsorted(flows.first_hop, hops, side="right") - 1
    borders = np.flatnonzero(leaves != region[graph.head[flows.link]])
    return Legs(flows.link[hops], demand, demand + np.searchsorted(borders, hops))


def join_legs(parts: Sequence[Legs]) -> Flows:
    """The paths that the legs of all regions make up."""
    link, demand, leg = map(np.concatenate, zip(*parts, strict=True))
    return one_path_each(offsets(np.bincount(demand)), link[leg.argsort(kind="stable")])
