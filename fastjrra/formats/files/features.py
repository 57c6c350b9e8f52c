"""Makes a graph from a map's features: points are nodes, and lines between them are links."""

import collections
import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fastjrra.errors import InputError, note
from fastjrra.formats.tables.columns import title_key
from fastjrra.formats.tables.names import NodeNames
from fastjrra.formats.tables.numbers import as_number, is_gap, is_number
from fastjrra.support import limits
from fastjrra.support.memory import require_memory
from fastjrra.topology.geometry import Places

from .graphs import GraphDocument, Item, as_text, is_unique

Vertex = list[float]  # east, north, and perhaps a height
DEGREES = ("longitude", "latitude", "z")

_NAMES = ("id", "nodeid", "node", "name", "nodename", "label", "title", "hostname", "site")
_ENDS = (("source", "target"), ("from", "to"), ("src", "dst"), ("start", "end"))
_PLANE = ("x", "y", "lat", "latitude", "lon", "lng", "long", "longitude", "easting", "northing")
_HEIGHTS = ("z", "height", "altitude", "alt", "elevation")
_BYTES_PER_PROPERTY = 100
_LARGEST = 1e12  # of a coordinate
_AT_POINT_M = 1.0
# A line that was drawn by hand may miss its point by this share of its span, up to a limit.
_NEAR_SHARE, _NEAR_M = 0.1, 100.0


class Feature(NamedTuple):
    number: int  # of its line in the file, or among the features
    properties: Item
    vertices: Sequence[Vertex]  # one for a point, and none without a geometry


@dataclass
class Features:
    name: str
    form: str
    row_word: str  # what a feature's number counts
    axes: tuple[str, str, str] = DEGREES  # titles for the coordinates
    doubts: dict[str, str] = field(default_factory=dict)  # by the option that settles each
    points: list[Feature] = field(default_factory=list)
    lines: list[Feature] = field(default_factory=list)
    others: list[int] = field(default_factory=list)

    def place(self, number: int) -> str:
        return f"{self.name}, {self.row_word} {number}"

    def add_bare(self, number: int, properties: Item) -> None:
        """Add a feature without a geometry: a link if it names its ends, and else a node."""
        (self.lines if _named_ends(properties) else self.points).append(
            Feature(number, properties, ())
        )

    def add_point(self, number: int, properties: Item, vertex: Any) -> None:
        """Add a node. It has no position if a coordinate is a GIS's mark for a missing one."""
        is_missing = isinstance(vertex, list) and any(map(_is_no_coordinate, vertex[:2]))
        vertices = [] if is_missing else [self.checked(number, vertex)]
        self.points.append(Feature(number, properties, vertices))

    def checked(self, number: int, vertex: Any) -> Vertex:
        """The first two or three numbers of a vertex."""
        try:
            values = [float(value) for value in vertex[:3] if value is not None]
        except (TypeError, ValueError, OverflowError, KeyError):
            values = []
        is_pair = isinstance(vertex, list) and len(values) > 1 and None not in vertex[:2]
        if not is_pair or not all(
            math.isfinite(value) and abs(value) < _LARGEST for value in values
        ):
            raise InputError(f"{self.place(number)}: {vertex!r:.80} is no pair of coordinates")
        return values

    def graph(self, attributes: Item, comments: Sequence[str] = ()) -> GraphDocument:
        if not any(point.vertices for point in self.points):
            raise InputError(f"{self.name} has no points; add one for each node")
        limits.check_count(self.name, "nodes", len(self.points), limits.NODES)
        # Each part of a feature gets all its properties.
        values = sum(len(feature.properties) for feature in (*self.points, *self.lines))
        limits.check_count(self.name, "properties", values, limits.ELEMENTS)
        require_memory(values * _BYTES_PER_PROPERTY, f"reading {self.name}", "use a text table")
        if self.others:
            note(
                f"{self.place(self.others[0])}: shapes that are neither points nor lines are "
                f"left out, {len(self.others):,} in all"
            )
        names = self._names()
        nodes = [self._node(point) | {"id": n} for point, n in zip(self.points, names, strict=True)]
        found = list(_Ends(self, names).links()) if self.lines else []
        lines = {"nodes": [p.number for p in self.points], "links": [number for number, _ in found]}
        links = [link for _, link in found]
        return GraphDocument(
            self.name,
            self.form,
            nodes,
            links,
            None,
            attributes,
            lines,
            self.row_word,
            comments,
            doubts=self.doubts,
        )

    def _node(self, point: Feature) -> dict[str, Any]:
        """The geometry gives the position. A property may give the height, if it is a number."""
        has_height = any(len(vertex) > 2 for vertex in point.vertices)
        node = {
            key: value
            for key, value in point.properties.items()
            if (plain := _plain(key)) not in _PLANE
            and (plain not in _HEIGHTS or (not has_height and is_number(as_text(value))))
        }
        return node | dict(zip(self.axes, itertools.chain(*point.vertices), strict=False))

    def _names(self) -> list[str]:
        """Names from the best property that tells all points apart, or else made distinct."""
        items = [point.properties for point in self.points]
        keys = list(dict.fromkeys(itertools.chain.from_iterable(items)))
        titles = [key for name in _NAMES for key in keys if _plain(key) == name]
        ids = [key for key in keys if _plain(key).endswith("id") and key not in titles]
        titles += sorted(ids, key=lambda key: _plain(key) != "siteid")
        # A point that is listed twice alike counts once.
        distinct = {repr(point[1:]): point.properties for point in self.points}
        for title in titles:
            if is_unique(distinct.values(), title):
                return [as_text(item[title]) for item in items]
        if not titles:
            note(f"{self.name} has no property of names, so its points are numbered from 0")
            return list(map(str, range(len(items))))
        title = max(titles, key=lambda key: len({as_text(item.get(key)) for item in items}))
        names = [as_text(item.get(title)).strip() for item in items]
        counts = collections.Counter(names)
        unclear = [index for index, name in enumerate(names) if not name or counts[name] > 1]
        for index in unclear:
            names[index] = f"{names[index] or 'point'} ({index + 1})"
        if unclear:
            index = unclear[0]
            note(
                f"{self.place(self.points[index].number)}: {len(unclear):,} points have no "
                f"{title} of their own, and get their number, as in {names[index]!r}"
            )
        return names


class _Ends:
    """Finds the points that each line joins: by the names it gives, or else by its vertices."""

    def __init__(self, features: Features, names: list[str]) -> None:
        from scipy.spatial import KDTree

        self._features = features
        self._known = NodeNames(names)
        points = zip(names, features.points, strict=True)
        placed = {name: point.vertices[0] for name, point in points if point.vertices}
        self._names, self._vertices = list(placed), list(placed.values())
        self._tree = KDTree(self._in_space(self._vertices))
        self._notes: dict[str, list[int]] = collections.defaultdict(list)

    def links(self) -> Iterator[tuple[int, Item]]:
        """Each link, with the number of its feature. A line through several points is a chain."""
        parts = collections.Counter(id(line.properties) for line in self._features.lines)
        for line in self._features.lines:
            stops, is_whole = _named_ends(line.properties), True
            if not stops or (self._known.find(stops) < 0).any():
                is_whole = parts[id(line.properties)] == 1
                stops = self._stops(line) if line.vertices else []
            if len(stops) < 2:
                self._notes["lines that do not join two points are left out"].append(line.number)
            kept = dict(line.properties)
            if len(stops) > 2 or not is_whole:
                # Numbers, such as a length or a loss, belong to the whole and not to each link.
                kept = {
                    k: v for k, v in kept.items() if k == "directed" or not is_number(as_text(v))
                }
            for source, target in itertools.pairwise(stops):
                yield line.number, kept | {"source": source, "target": target}
        for what, numbers in self._notes.items():
            note(f"{self._features.place(numbers[0])}: {what}, {len(numbers):,} in all")

    def _stops(self, line: Feature) -> list[str]:
        vertices = self._in_space(line.vertices)
        away, nearest = self._tree.query(vertices, k=2)
        reach = np.full(len(vertices), _AT_POINT_M)
        span = np.linalg.norm(vertices - vertices[0], axis=1).max()
        reach[[0, -1]] = np.clip(_NEAR_SHARE * span, _AT_POINT_M, _NEAR_M)
        found = np.flatnonzero(away[:, 0] <= reach)
        stops = [self._point(line, i, away[i], nearest[i]) for i in found.tolist()]
        stops = [name for name, _ in itertools.groupby(stops)]
        if len(stops) > 1 and (away[found, 0] > _AT_POINT_M).any():
            self._notes["lines that end near a point are joined to it"].append(line.number)
        if len(stops) > 1 and (away[[0, -1], 0] > reach[0]).any():
            self._notes["parts of lines that end at no point are left out"].append(line.number)
        return stops

    def _point(self, line: Feature, vertex: int, away: Any, nearest: Any) -> str:
        """The nearest point. Of two that are about as near, the height may tell."""
        if away[1] <= 2 * away[0] + 1e-6:
            height = list(line.vertices[vertex][2:])
            level = [i for i in nearest if height and list(self._vertices[i][2:]) == height]
            if len(level) == 1:
                return str(self._names[level[0]])
            self._features.doubts.setdefault(
                "nearest_point",
                f"{self._features.place(line.number)}: the line could end at "
                f"{self._names[nearest[0]]!r} or at {self._names[nearest[1]]!r}; give it the "
                "properties source and target, or add --nearest-point to take the nearest or first",
            )
        return str(self._names[nearest.min() if away[0] == away[1] else nearest[0]])

    def _in_space(self, vertices: Sequence[Vertex]) -> Any:
        plane = np.array([vertex[:2] for vertex in vertices])
        return Places(plane, self._features.axes[0] == DEGREES[0]).cartesian()


def _is_no_coordinate(value: object) -> bool:
    if isinstance(value, int | float):
        return not abs(value) < _LARGEST
    text = as_text(value)
    return is_gap(text) or abs(as_number(text) or 0) >= _LARGEST


def _named_ends(properties: Item) -> list[str]:
    values = {_plain(key): as_text(value).strip() for key, value in properties.items()}
    pairs = ([values.get(end, "") for end in ends] for ends in _ENDS)
    return next((pair for pair in pairs if all(pair)), [])


_plain = functools.lru_cache(maxsize=1024)(title_key)
