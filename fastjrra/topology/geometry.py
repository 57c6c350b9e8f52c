"""Distances between nodes, on a plane or on the globe."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastjrra_kernels.arrays import Bools, Floats, Ints

EARTH_RADIUS_M = 6_371_008.8

_COUNTED_AT_ONCE = 2048
_FEW_NODES = 300
_NEAR_ZERO_DEGREES = (1.0, 0.01)
_TO_LAND_DEGREES = 4.0  # the nearest land is further than this from 0°, 0°


@dataclass(frozen=True, eq=False)
class Places:
    """(nodes, 2 or 3) coordinates in metres; on the globe, longitude and latitude come first.

    A node without a position has NaN, which only `distances` and `without_fix` can take.
    """

    coordinates: Floats
    on_globe: bool = False

    def of(self, nodes: Ints) -> "Places":
        return Places(self.coordinates[nodes], self.on_globe)

    @property
    def unplaced(self) -> Bools:
        return np.asarray(np.isnan(self.coordinates[:, :2]).any(axis=1))

    def without_fix(self) -> Bools:
        """The nodes at or next to 0°, 0° and far from all others, as from a GPS without a fix."""
        nobody = np.zeros(len(self.coordinates), np.bool_)
        if not self.on_globe:
            return nobody
        longitude, latitude = self.coordinates[:, :2].T
        away = np.maximum(np.abs((longitude + 180) % 360 - 180), np.abs(latitude))
        if np.count_nonzero(away == 0) > 1 and not (away > 0).any():
            return np.asarray(away == 0)
        for radius in _NEAR_ZERO_DEGREES:
            near, others = away <= radius, away > radius
            if near.any() and np.count_nonzero(others) > 1:
                gap, extent = away[others].min(), np.ptp(self.coordinates[others, :2], axis=0).max()
                if gap > _TO_LAND_DEGREES or gap > max(20 * extent, 50 * radius):
                    return np.asarray(near)
        return nobody

    def distances(self, one: Ints, other: Ints) -> Floats:
        """Straight lines on a plane; on the globe, great circles and the difference in height."""
        points = self.cartesian()
        squares = [np.square(axis[one] - axis[other]) for axis in points.T]
        if self.on_globe:
            half_chord = np.sqrt(sum(squares[:3])) / (2 * EARTH_RADIUS_M)
            squares[:3] = [np.square(2 * EARTH_RADIUS_M * np.arcsin(np.minimum(half_chord, 1)))]
        return np.asarray(np.sqrt(sum(squares)))

    def in_metres(self) -> Floats:
        """For maps. Distances and bearings from the middle of the network are true."""
        if not self.on_globe:
            return self.coordinates
        points = self.cartesian()[:, :3]
        x, y, z = points.mean(axis=0)
        longitude, latitude = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
        up = _direction(longitude, latitude)
        east = (points * _direction(longitude + np.pi / 2, 0.0)).sum(axis=1)
        north = (points * _direction(longitude, latitude + np.pi / 2)).sum(axis=1)
        away = EARTH_RADIUS_M * np.arctan2(np.hypot(east, north), (points * up).sum(axis=1))
        bearing = np.arctan2(north, east)
        plane = [away * np.cos(bearing), away * np.sin(bearing)]
        return np.column_stack([*plane, self.coordinates[:, 2:]])

    def neighbours(self) -> tuple[Ints, Ints]:
        """For each of at least two nodes, itself and the nearest other, in either order."""
        tree = self._tree()
        one, other = tree.query(tree.data, k=2)[1].T
        return one, other

    def counts_within(self, range_m: float) -> Iterator[int]:
        """A running count of the ordered pairs in range, so that a caller can stop early."""
        tree, count = self._tree(), 0
        for start in range(0, tree.n, _COUNTED_AT_ONCE):
            some = self.of(tree.indices[start : start + _COUNTED_AT_ONCE])._tree()
            count += int(some.count_neighbors(tree, self._reach(range_m))) - some.n
            yield count

    def pairs_within(self, range_m: float) -> tuple[Ints, Ints]:
        """Every ordered pair at most `range_m` apart, sorted."""
        reach = self._reach(range_m)
        one, other = self._tree().query_pairs(reach, output_type="ndarray").astype(np.int64).T
        if self.on_globe:  # the index measures chords, which are shorter than arcs
            near = self.distances(one, other) <= reach
            one, other = one[near], other[near]
        return both_ways(one, other, len(self.coordinates))

    def near_pairs(self) -> tuple[Ints, Ints]:
        """A few pairs for each node, among which is a minimum spanning tree."""
        points, first, twin = np.unique(
            self.in_metres(), axis=0, return_index=True, return_inverse=True
        )
        one, other = _neighbours(points)
        every = np.arange(len(self.coordinates))
        return np.append(first[one], every), np.append(first[other], first[twin.ravel()])

    def cartesian(self) -> Floats:
        """Cartesian coordinates. On the globe, the height is a fourth one."""
        if not self.on_globe:
            return self.coordinates
        surface = EARTH_RADIUS_M * _direction(*np.radians(self.coordinates[:, :2]).T)
        return np.column_stack([surface, self.coordinates[:, 2:]])

    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.cartesian())

    def _reach(self, range_m: float) -> float:
        """The range, and the rounding error by which a pair exactly in range could miss it."""
        size = EARTH_RADIUS_M if self.on_globe else float(np.abs(self.coordinates).max())
        return range_m + 2e-15 * (size + range_m)


def both_ways(one: Ints, other: Ints, node_count: int) -> tuple[Ints, Ints]:
    """Each pair of nodes in both orders, sorted."""
    pairs = np.sort(np.concatenate([one * node_count + other, other * node_count + one]))
    return pairs // node_count, pairs % node_count


def _direction(longitude: Any, latitude: Any) -> Floats:
    level = np.cos(latitude)
    return np.stack([level * np.cos(longitude), level * np.sin(longitude), np.sin(latitude)], -1)


def _neighbours(points: Floats) -> tuple[Ints, Ints]:
    """The edges of a Delaunay triangulation of distinct points, or more."""
    if len(points) <= _FEW_NODES:
        one, other = np.triu_indices(len(points), 1)
        return one, other
    from scipy.spatial import Delaunay

    centred = points - points.mean(axis=0)
    _, spread, axes = np.linalg.svd(centred, full_matrices=False)
    flat = centred @ axes[spread > 1e-7 * spread[0]].T
    if flat.shape[1] <= 1:
        order = np.argsort(flat.sum(axis=1))
        return order[:-1], order[1:]
    # QJ perturbs the points, since Qhull cannot triangulate a grid, where many share a circle.
    mesh = Delaunay(flat / np.abs(flat).max(), qhull_options="QJ Qbb")
    first, neighbour = mesh.vertex_neighbor_vertices
    return np.repeat(np.arange(len(points)), np.diff(first)), neighbour.astype(np.int64)
