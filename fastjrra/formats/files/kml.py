"""KML, as Google Earth, Google My Maps and GDAL write it."""

import re
from xml.etree.ElementTree import Element

from fastjrra.errors import InputError, note

from .features import Feature, Features, Vertex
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
            vertex = _with_height(_vertices(found, point)[0], point, above_ground)
            found.points.append(Feature(number, properties, [vertex]))
        found.lines += [Feature(number, properties, _vertices(found, line)) for line in lines]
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


def _vertices(found: Features, shape: Element) -> list[Vertex]:
    """Spaces separate vertices. Hand-written files also have them after commas."""
    text = re.sub(" ?, ?", ",", " ".join(shape.findtext("coordinates", "").split()))
    return [found.checked(line_of(shape), vertex.rstrip(",").split(",")) for vertex in text.split()]


def _with_height(vertex: Vertex, point: Element, above_ground: bool) -> Vertex:
    """A point that is clamped to the ground, as is KML's default, has no altitude of its own.

    Beside points above the ground, its height is 0.
    """
    mode = point.findtext("altitudeMode", "clampToGround").strip()
    if mode.startswith("clamp"):
        return [*vertex[:2], 0.0] if above_ground else vertex[:2]
    return vertex[:2] if above_ground and "relative" not in mode else vertex
