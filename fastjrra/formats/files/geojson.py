"""GeoJSON (RFC 7946), and the older kind with a `crs` that QGIS writes for projected layers."""

import math
import re
from typing import Any

from fastjrra.errors import InputError, note

from .features import DEGREES, Feature, Features, Vertex
from .graphs import GraphDocument, Item

_GEOGRAPHIC = re.compile(r"CRS:?8[34]|\b(4(?!08[78])\d{3}|6318|6668|7844)$")
_WEB_MERCATOR = re.compile(r"\b(3857|3785|900913|102100)$")
# The zones of UTM and Gauss-Krüger, and common national grids.
_IN_METRES = re.compile(
    r"\b((32[67]|258|269|283|78)\d\d|3146\d|27700|2154|2056|21781|28992|31370|3006|3035|3067|2180|2193)$"
)
_MERCATOR_RADIUS_M = 6_378_137.0


def is_geojson(content: dict[str, Any]) -> bool:
    return content.get("type") in ("FeatureCollection", "Feature") and "nodes" not in content


def read_geojson(name: str, content: dict[str, Any]) -> GraphDocument:
    found = Features(name, "GeoJSON", "feature")
    listed = [content] if content["type"] == "Feature" else content.get("features")
    for number, feature in enumerate(_list(name, listed), 1):
        properties = (feature.get("properties") or {}) if isinstance(feature, dict) else None
        if not isinstance(properties, dict):
            raise InputError(f"{found.place(number)} is no object with properties: {feature!r:.80}")
        if "id" in feature:
            properties = properties | {"feature id": feature["id"]}
        _add(found, number, properties, feature.get("geometry"))
    _apply_crs(found, content.get("crs"))
    return found.graph(content)


def _add(found: Features, number: int, properties: Item, geometry: object) -> None:
    place = found.place(number)
    if not isinstance(geometry, dict | None):
        raise InputError(f"{place}: the geometry is no object: {geometry!r:.80}")
    kind, coordinates = (geometry or {}).get("type"), (geometry or {}).get("coordinates")
    if geometry and kind == "GeometryCollection":
        for part in _list(place, geometry.get("geometries")):
            _add(found, number, properties, part)
    elif coordinates in (None, [], [None, None]):
        found.add_bare(number, properties)
    elif kind in ("Point", "MultiPoint"):
        for vertex in [coordinates] if kind == "Point" else _list(place, coordinates):
            found.points.append(Feature(number, properties, [found.checked(number, vertex)]))
    elif kind in ("LineString", "MultiLineString"):
        for part in [coordinates] if kind == "LineString" else _list(place, coordinates):
            vertices = [found.checked(number, vertex) for vertex in _list(place, part)]
            found.lines.append(Feature(number, properties, vertices))
    else:
        found.others.append(number)


def _apply_crs(found: Features, crs: Any) -> None:
    """Set the axes from the coordinate system. Undo Web Mercator, which stretches distances."""
    details = crs.get("properties") if isinstance(crs, dict) else None
    system = str(details.get("name") or details.get("code")) if isinstance(details, dict) else None
    if system is None:
        sizes = [max(map(abs, vertex[:2])) for point in found.points for vertex in point.vertices]
        found.axes = (
            ("x", "y") if sizes and 2 * sum(s > 360 for s in sizes) > len(sizes) else DEGREES
        )
    elif _WEB_MERCATOR.search(system):
        for features in (found.points, found.lines):
            features[:] = [f._replace(vertices=list(map(_degrees, f.vertices))) for f in features]
    elif not _GEOGRAPHIC.search(system):
        found.axes = ("x_m", "y_m") if _IN_METRES.search(system) else ("x", "y")
    if found.axes == ("x", "y"):
        note(
            f"{found.name} is not in degrees, and {system or 'its grid':.80} is taken to be "
            "true to scale, in metres or --distance-unit; to be sure, export it in EPSG:4326"
        )


def _degrees(vertex: Vertex) -> Vertex:
    east, north = (metres / _MERCATOR_RADIUS_M for metres in vertex[:2])
    return [math.degrees(east), math.degrees(math.asin(math.tanh(north))), *vertex[2:]]


def _list(place: str, value: object) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{place}: expected a list of features or coordinates, not {value!r:.80}")
    return value
