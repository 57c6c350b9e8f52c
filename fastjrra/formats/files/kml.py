"""KML, as Google Earth, Google My Maps and GDAL write it."""

import re
from xml.etree.ElementTree import Element

from fastjrra.errors import InputError, note

from .features import Feature, Features
from .graphs import GraphDocument
from .xml_tree import comments_in, line_of, parse_xml

_OTHER_SHAPES = ("Polygon", "Model", "Track")


def read_kml(name: str, text: str) -> GraphDocument:
    root, found = parse_xml(name, text), Features(name, "KML", "line")
    if (link := root.find(".//NetworkLink")) is not None:
        remedy = "is not followed; save its places into the file"
        if root.find(".//Placemark") is None:
            raise InputError(f"{found.place(line_of(link))}: a NetworkLink {remedy}")
        note(f"{found.place(line_of(link))}: a NetworkLink {remedy}")
    above_ground = any(
        "relative" in (mode.text or "") for mode in root.iterfind(".//Point/altitudeMode")
    )
    for placemark in root.iter("Placemark"):
        number, properties = line_of(placemark), _properties(placemark)
        points = [p for p in placemark.iter("Point") if p.findtext("coordinates", "").strip()]
        lines = list(placemark.iter("LineString"))
        for point in points:
            vertex = _with_height(_vertices(point)[0], point, above_ground)
            found.add_point(number, properties, vertex)
        for line in lines:
            vertices = [found.checked(line_of(line), vertex) for vertex in _vertices(line)]
            found.lines.append(Feature(number, properties, vertices))
        if any(element.tag in _OTHER_SHAPES for element in placemark.iter()):
            found.others.append(number)
        elif not points and not lines:
            found.add_bare(number, properties)
    return found.graph({}, [*comments_in(text), root.findtext("Document/description", "")])


def _properties(placemark: Element) -> dict[str, str]:
    values = {data.get("name", ""): data.findtext("value", "") for data in placemark.iter("Data")}
    values |= {data.get("name", ""): data.text or "" for data in placemark.iter("SimpleData")}
    if name := placemark.findtext("name", "").strip():
        values["name"] = name
    return values


def _vertices(shape: Element) -> list[list[str]]:
    """Spaces separate vertices. Hand-written files also have them after commas."""
    text = re.sub(" ?, ?", ",", " ".join(shape.findtext("coordinates", "").split()))
    return [vertex.rstrip(",").split(",") for vertex in text.split()]


def _with_height(vertex: list[str], point: Element, above_ground: bool) -> list[str]:
    """A point that is clamped to the ground, as is KML's default, has no altitude of its own.

    Beside points above the ground, its height is 0.
    """
    mode = point.findtext("altitudeMode", "clampToGround").strip()
    if mode.startswith("clamp"):
        return [*vertex[:2], "0"] if above_ground and len(vertex) > 1 else vertex[:2]
    return vertex[:2] if above_ground and "relative" not in mode else vertex
