"""Node positions in other shapes than the paper's square."""

import math
from collections.abc import Callable

import numpy as np

from fastjrra_kernels.arrays import Floats

_CLUSTER_NODES = 14  # for each cluster, counting the two relays that lead to it
_CLUSTER_SPACING, _CLUSTER_RADIUS = 2.4, 0.45  # as multiples of the radio range
_SAMPLED_DISTANCES = 2_000_000


def _grid(nodes: int, _: np.random.Generator) -> Floats:
    """Row by row. Diagonals are just out of range."""
    rows, columns = np.divmod(np.arange(nodes), math.isqrt(nodes - 1) + 1)
    return np.asarray(0.75 * np.column_stack([columns, rows]))


def _ring(nodes: int, _: np.random.Generator) -> Floats:
    """On a large ring, each node reaches three on either side."""
    angle = 2 * np.pi * np.arange(nodes) / nodes
    return np.asarray(0.3 * nodes / (2 * np.pi) * np.column_stack([np.cos(angle), np.sin(angle)]))


def _line(nodes: int, random: np.random.Generator) -> Floats:
    return np.column_stack([np.cumsum(random.uniform(0.1, 0.5, nodes)), np.zeros(nodes)])


def _clusters(nodes: int, random: np.random.Generator) -> Floats:
    """Discs on a grid, joined as a random tree by two relays between neighbouring discs.

    Each disc has a node at its centre, so the network is connected.
    """
    count = max(1, round((nodes + 2) / _CLUSTER_NODES))
    width = math.isqrt(count - 1) + 1
    rows, columns = np.divmod(np.arange(count), width)
    centres = _CLUSTER_SPACING * np.column_stack([columns, rows])
    joins_left = (columns > 0) & ((rows == 0) | (random.random(count) < 0.5))
    parents = centres[(np.arange(count) - np.where(joins_left, 1, width))[1:]]
    relays = [parents + share * (centres[1:] - parents) for share in (1 / 3, 2 / 3)]
    members = nodes - 3 * count + 2
    away = _CLUSTER_RADIUS * np.sqrt(random.random((members, 1)))
    angle = 2 * np.pi * random.random(members)
    offsets = away * np.column_stack([np.cos(angle), np.sin(angle)])
    return np.vstack([centres, *relays, centres[np.arange(members) % count] + offsets])


# Each gives positions for a range of 1.
SHAPES: dict[str, Callable[[int, np.random.Generator], Floats]] = {
    "grid": _grid,
    "ring": _ring,
    "line": _line,
    "clusters": _clusters,
}
LAYOUTS = ("square", *SHAPES)


def extent(positions: Floats) -> float:
    """The longest side of the bounding box."""
    return float(np.ptp(positions, axis=0).max())


def range_for_degree(positions: Floats, degree: float) -> float:
    """A range that gives this mean degree, or the next higher one where distances tie."""
    from scipy.spatial import KDTree

    wanted = min(len(positions), 4 * math.ceil(degree) + 32)
    sample = _sample(positions, max(1, _SAMPLED_DISTANCES // wanted))
    distances = np.sort(KDTree(positions).query(sample, wanted)[0][:, 1:], axis=None)
    reach = float(distances[max(1, round(degree * len(sample))) - 1])
    beyond = distances[distances > reach * (1 + 1e-6)]
    return (reach + float(beyond[0])) / 2 if len(beyond) else 1.01 * reach


def mean_degree(positions: Floats, range_m: float) -> float:
    """An estimate from a sample, which needs no memory for the links."""
    from scipy.spatial import KDTree

    sample = _sample(positions, 2000)
    return float(KDTree(sample).count_neighbors(KDTree(positions), range_m) / len(sample) - 1)


def _sample(positions: Floats, most: int) -> Floats:
    return positions[:: math.ceil(len(positions) / most)]
