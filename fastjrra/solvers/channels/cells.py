"""Square cells. A link meets those in the cells around its own one by one, and the rest in sum."""

import itertools
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Floats, Graph, Ints

from .tuning import CELLS

_MOST_ACROSS = 2**30  # so that a cell's two coordinates fit in one integer


class Cells(NamedTuple):
    """The C cells that hold a node."""

    of_node: Ints  # (V,)
    adjacent: Ints  # (C, 9) the cells that touch each cell, and itself; -1 fills the row
    centre: Floats  # (C, 3) the mean of its nodes
    typical_link_m: float
    has_long_links: bool  # whether some link is longer than a cell is wide


def cells_of(graph: Graph, position: Floats) -> Cells:
    """Cells of a few links' lengths. The longest do not count, or one would make them vast."""
    length = np.linalg.norm(position[graph.tail] - position[graph.head], axis=1)
    plane = position[:, :2] - position[:, :2].min(axis=0)
    side = max(CELLS.side * np.quantile(length, CELLS.long_link), plane.max() / _MOST_ACROSS, 1.0)
    if len(position) <= CELLS.most_nodes_in_one:
        side = max(side, 2 * plane.max())
    while True:
        column, row = (plane // side).astype(np.int64).T
        keys, of_node = np.unique(column * (4 * _MOST_ACROSS) + row, return_inverse=True)
        if len(keys) <= CELLS.most:
            break
        side *= 1.2
    steps = [x * 4 * _MOST_ACROSS + y for x, y in itertools.product((-1, 0, 1), repeat=2)]
    wanted = keys[:, None] + np.array(steps)
    found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    sums = np.column_stack([np.bincount(of_node, axis) for axis in position.T])
    return Cells(
        of_node,
        np.where(keys[found] == wanted, found, -1),
        sums / np.bincount(of_node)[:, None],
        float(np.median(length)),
        bool(length.max() >= side),
    )
