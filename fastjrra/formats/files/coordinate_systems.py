"""Sets the units of a map's coordinates from its `crs`. Only a named one imports pyproj."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from fastjrra_kernels.arrays import Floats

from .features import DEGREES, Features

_WGS84 = re.compile(r"(CRS:?84|\bEPSG\W+4326)$", re.IGNORECASE)
_WEB_MERCATOR = re.compile(r".*EPSG\W+(900913|102100)$", re.IGNORECASE)  # its nicknames
_CODE = re.compile(r"([\w:./ ,-]|\+\d){1,100}")  # and so no PROJ string, which could name a file
_UNITS = {1.0: "m", 0.3048: "ft", round(1200 / 3937, 9): "usft"}  # by their metres
_MOST_DISTORTION = 0.01  # a grid that stretches distances by more is turned into degrees
_MOST_SAMPLED = 1000  # points at which the distortion is measured
_EXPORT = (
    "export it in EPSG:4326 or, if its grid is true to scale, add --coordinates xy (metres) or "
    "--distance-unit"
)


def apply_crs(found: Features, crs: object) -> None:
    """Leave the vertices in degrees, or on a grid that is true to scale, and title the axes."""
    name = _name(crs)
    plane = np.array([v[:2] for point in found.points for v in point.vertices]).reshape(-1, 2)
    if name is None:
        if 2 * np.count_nonzero(np.abs(plane).max(axis=1) > 360) > len(plane):
            _doubt(found, "is not in degrees, and names no coordinate system")
    elif not _WGS84.search(name) and len(plane):
        import pyproj

        try:
            system = pyproj.CRS(name) if _CODE.fullmatch(name) else None
            if system is None or len(system.axis_info) < 2:
                raise pyproj.exceptions.CRSError(name)
            if system.is_projected and _look_like_degrees(plane):
                cause = f"names the grid {name!r}, but its points look like degrees"
                _doubt(found, cause, "add --coordinates lonlat, or --coordinates xy (metres)")
            else:
                _apply(found, system, plane[:: math.ceil(len(plane) / _MOST_SAMPLED)])
        except pyproj.exceptions.ProjError:
            _doubt(found, f"is in {name!r:.80}, which is no known coordinate system")


def _name(crs: object) -> str | None:
    details = crs.get("properties") if isinstance(crs, dict) else crs
    if isinstance(details, dict):
        details = details.get("name") or details.get("code") or details.get("href") or "?"
    if details is None:
        return None
    name = f"EPSG:{details}" if str(details).isdigit() else str(details)
    return _WEB_MERCATOR.sub("EPSG:3857", name[:200])


def _look_like_degrees(plane: Floats) -> bool:
    """Whether the points could be degrees, and on a grid would all lie within two units."""
    return bool(np.abs(plane).max() <= 180 and 0 < np.ptp(plane, axis=0).max() < 2)


def _doubt(found: Features, cause: str, remedy: str = _EXPORT) -> None:
    found.axes = ("x", "y", "z")
    found.doubts["coordinates"] = f"{found.name} {cause}; {remedy}"


def _apply(found: Features, system: Any, sample: Floats) -> None:
    east, _, *up = (axis.unit_conversion_factor for axis in system.axis_info)
    height = f"z_{_UNITS.get(round(up[0], 9), 'm')}" if up else "z"
    if system.is_geographic or (system.is_projected and _distorts(system, sample)):
        found.axes = (*DEGREES[:2], height)
        if system.is_projected:
            _move(found, _to_degrees(system))
        elif not math.isclose(east, math.radians(1)):
            _move(found, lambda *angles: np.degrees(np.multiply(angles, east)))
        return
    unit = _UNITS.get(round(east, 9))
    found.axes = (f"x_{unit or 'm'}", f"y_{unit or 'm'}", height)
    if unit is None:
        _move(found, lambda *lengths: np.multiply(lengths, east))


def _to_degrees(system: Any) -> Callable[[Any, Any], Any]:
    import pyproj

    projection = pyproj.Proj(system)
    return lambda east, north: projection(east, north, inverse=True)


def _distorts(system: Any, sample: Floats) -> bool:
    """Whether a projection is Web Mercator, or else is not true to scale at these points."""
    import pyproj

    degrees = _to_degrees(system)(*sample.T)
    factors = pyproj.Proj(system).get_factors(*degrees)
    scales = np.array([factors.tissot_semimajor, factors.tissot_semiminor])
    is_stretched = bool((np.abs(scales[np.isfinite(scales)] - 1) > _MOST_DISTORTION).any())
    return is_stretched or "Pseudo-Mercator" in system.name


def _move(found: Features, moved: Callable[[Any, Any], Any]) -> None:
    """Replace the first two coordinates of all vertices."""
    vertices = [vertex for feature in (*found.points, *found.lines) for vertex in feature.vertices]
    plane = np.array(moved(*np.array([vertex[:2] for vertex in vertices]).T)).T
    # A point outside the projection's area comes back as infinite, and is made merely impossible.
    for vertex, place in zip(
        vertices, np.nan_to_num(plane, posinf=1e9, nan=1e9).tolist(), strict=True
    ):
        vertex[:2] = place
