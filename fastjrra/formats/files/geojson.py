"""GeoJSON (RFC 7946), and the older kind with a `crs` that QGIS writes for projected layers."""

from typing import Any

from fastjrra.errors import InputError

from .coordinate_systems import apply_crs
from .features import Feature, Features
from .graphs import GraphDocument, Item

_GEOMETRIES = ("Point", "MultiPoint", "LineString", "MultiLineString", "GeometryCollection")


def is_geojson(content: dict[str, Any]) -> bool:
    return (
        content.get("type") in ("FeatureCollection", "Feature", *_GEOMETRIES)
        and "nodes" not in content
    )


def read_geojson(name: str, content: dict[str, Any]) -> GraphDocument:
    found = Features(name, "GeoJSON", "feature")
    listed = [content] if content["type"] == "Feature" else content.get("features")
    if content["type"] in _GEOMETRIES:
        listed = [{"geometry": content}]
    for number, feature in enumerate(_list(name, listed), 1):
        properties = (feature.get("properties") or {}) if isinstance(feature, dict) else None
        if not isinstance(properties, dict):
            raise InputError(f"{found.place(number)} is no object with properties: {feature!r:.80}")
        if "id" in feature:
            properties = properties | {"feature id": feature["id"]}
        _add(found, number, dict(properties), feature.get("geometry"))
    apply_crs(found, content.get("crs"))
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
            found.add_point(number, properties, vertex)
    elif kind in ("LineString", "MultiLineString"):
        for part in [coordinates] if kind == "LineString" else _list(place, coordinates):
            vertices = [found.checked(number, vertex) for vertex in _list(place, part)]
            found.lines.append(Feature(number, properties, vertices))
    else:
        found.others.append(number)


def _list(place: str, value: object) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{place}: expected a list of features or coordinates, not {value!r:.80}")
    return value
