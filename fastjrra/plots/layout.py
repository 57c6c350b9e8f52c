"""Places the nodes of a network that has no positions, so that links keep their lengths."""

import math
from typing import Any

import numpy as np

from fastjrra.model import physics
from fastjrra.model.problem import Problem
from fastjrra_kernels.arrays import Floats, Ints

_PIVOTS = 40
_MOST_STEPS = 200
_TERM_BUDGET = 8_000_000  # pairs times steps, which bounds the time on a large network


def node_positions(problem: Problem) -> Floats:
    """(nodes, 2): the positions seen from above, or else a layout from the link lengths."""
    if problem.positions is not None:
        return problem.positions[:, :2]
    from scipy.sparse import csgraph, csr_matrix

    count = len(problem.nodes)
    if len(problem.gain) == 0:  # a what-if took out every link
        return _side_by_side([np.zeros((1, 2))] * count, 1.0)
    graph = csr_matrix(
        (_link_lengths(problem), (problem.link_source, problem.link_target)), (count, count)
    )
    graph = graph.maximum(graph.T)
    _, part_of = csgraph.connected_components(graph, directed=False)
    parts = np.split(np.argsort(part_of, kind="stable"), np.cumsum(np.bincount(part_of))[:-1])
    parts.sort(key=len, reverse=True)
    shapes = [
        _lay_out(graph[part][:, part]) if len(part) > 1 else np.zeros((1, 2)) for part in parts
    ]
    positions = np.empty((count, 2))
    positions[np.concatenate(parts)] = _side_by_side(shapes, float(np.median(graph.data)))
    return positions


def _link_lengths(problem: Problem) -> Floats:
    """Return positive link lengths: the distances, or those that the losses stand for."""
    lengths = problem.distance_m
    if lengths is None:
        lengths = (problem.gain / problem.gain.max()) ** (-1 / physics.PATHLOSS_EXPONENT)
    return np.maximum(lengths, 0.05 * lengths.mean() or 1.0)


def _lay_out(graph: Any) -> Floats:
    """Pivot MDS, refined by stress majorization, and turned to take the least room."""
    pivots, apart = _pivot_distances(graph)
    squares = apart**2
    centred = squares - squares.mean(0) - squares.mean(1, keepdims=True) + squares.mean()
    axes, weights, _ = np.linalg.svd(centred.T, full_matrices=False)
    points = (axes[:, :2] * np.sqrt(weights[:2])) @ np.array([1, 1j])
    points *= apart.sum() / np.abs(points - points[pivots, None]).sum()
    # Nodes with equal distances to every pivot would otherwise stay on top of each other.
    points += 0.01 * graph.data.min() * np.exp(1j * np.arange(len(points)))

    links, (pivot, far) = graph.tocoo(), np.nonzero(apart)
    node, other = np.concatenate([links.row, far]), np.concatenate([links.col, pivots[pivot]])
    points = _relax(points, node, other, np.concatenate([links.data, apart[pivot, far]]))
    turned = points * np.exp(1j * np.linspace(0, np.pi, 36, endpoint=False))[:, None]
    points = turned[np.argmin(np.ptp(turned.real, axis=1) + 1.2 * np.ptp(turned.imag, axis=1))]
    return np.column_stack([points.real, points.imag])


def _pivot_distances(graph: Any) -> tuple[Ints, Floats]:
    """Choose pivots by farthest-point sampling, and measure path lengths from them."""
    from scipy.sparse.csgraph import dijkstra

    nearest = np.full(graph.shape[0], np.inf)
    pivots, rows = [], []
    for _ in range(min(_PIVOTS, len(nearest))):
        pivots.append(int(nearest.argmax()))
        rows.append(dijkstra(graph, indices=pivots[-1]))
        nearest = np.minimum(nearest, rows[-1])
    return np.array(pivots), np.array(rows)


def _relax(points: Any, node: Ints, other: Ints, wanted: Floats) -> Any:
    """Move each `node` toward the `wanted` distance from its `other`. Points are complex."""
    weight = wanted**-2.0
    weight /= np.bincount(node, weight)[node]
    for _ in range(min(_MOST_STEPS, 5 * len(points), _TERM_BUDGET // len(node))):
        away = points[node] - points[other]
        pull = weight * away * (wanted / np.maximum(np.abs(away), 1e-9 * wanted) - 1)
        points = points + 0.7 * (np.bincount(node, pull.real) + 1j * np.bincount(node, pull.imag))
    return points


def _side_by_side(shapes: list[Floats], gap: float) -> Floats:
    """Pack the parts of a network in rows."""
    sizes = np.array([np.ptp(shape, axis=0) + gap for shape in shapes])
    width = max(sizes[:, 0].max(), math.sqrt(sizes.prod(axis=1).sum()))
    placed, x, top, row_height = [], 0.0, 0.0, 0.0
    for shape, (wide, high) in zip(shapes, sizes, strict=True):
        if x + wide > width:
            x, top, row_height = 0.0, top - row_height, 0.0
        placed.append(shape - shape.min(axis=0) + (x, top - high))
        x, row_height = x + wide, max(row_height, high)
    return np.concatenate(placed)
