"""Writes a plan as GeoJSON (RFC 7946): a point for each node, and a line for each link in use."""

import json
import math
import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from fastjrra.errors import InputError
from fastjrra.model.solution import Solution
from fastjrra.support.atomic import write_text
from fastjrra.topology.geometry import Places

from .csv_output import link_columns

Position = list[float]  # longitude, latitude, and perhaps a height


def check_degrees(places: Places | None) -> Places:
    """Refuse a network whose nodes have no place on the globe."""
    if places is None or not places.on_globe:
        raise InputError(
            "--geojson needs latitudes and longitudes: give them in NETWORK or with --positions, "
            "and add --coordinates lonlat or latlon if they are titled x and y"
        )
    return places


def write_geojson(solution: Solution, places: Places, path: str | os.PathLike[str]) -> None:
    """`places` are the problem's nodes in degrees. A node without a position has no geometry."""
    positions = [
        None if unplaced else [east - 360 if east > 180 else east, *others]
        for (east, *others), unplaced in zip(
            places.coordinates.tolist(), places.unplaced, strict=True
        )
    ]
    features = [*_nodes(solution, positions), *_links(solution, positions)]
    lines = ",\n".join(
        json.dumps(feature, ensure_ascii=False, allow_nan=False) for feature in features
    )
    write_text(path, f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n')


def _nodes(solution: Solution, positions: list[Position | None]) -> Iterator[dict[str, Any]]:
    problem, count = solution.problem, len(positions)
    columns = {
        "power_w": np.bincount(problem.link_source, solution.power_w, count),
        "max_power_w": problem.max_power_w,
        "demand_from_mbit": np.bincount(problem.demand_source, problem.demand_mbit, count),
        "demand_to_mbit": np.bincount(problem.demand_target, problem.demand_mbit, count),
        "load_mbit": np.bincount(problem.link_source, solution.load_mbit, count),
    }
    for node, position in enumerate(positions):
        values = {name: float(column[node]) for name, column in columns.items()}
        point = position and {"type": "Point", "coordinates": position}
        yield _feature({"kind": "node", "name": problem.nodes[node], **values}, point)


def _links(solution: Solution, positions: list[Position | None]) -> Iterator[dict[str, Any]]:
    problem, columns = solution.problem, link_columns(solution)
    for link in np.flatnonzero(solution.bandwidth_mhz).tolist():
        values = {name: column[link] for name, column in columns.items()}
        values["pathloss_db"] = -10 * math.log10(problem.gain[link])
        if problem.distance_m is not None:
            values["distance_m"] = float(problem.distance_m[link])
        start, end = positions[problem.link_source[link]], positions[problem.link_target[link]]
        line = _line(start, end) if start and end else None
        yield _feature({"kind": "link", **values, "directed": True}, line)


def _line(start: Position, end: Position) -> dict[str, Any]:
    """A line that crosses the antimeridian is cut there, or a GIS would draw it round the globe."""
    if abs(end[0] - start[0]) <= 180:
        return {"type": "LineString", "coordinates": [start, end]}
    edge = math.copysign(180, start[0])
    share = (edge - start[0]) / (end[0] + 2 * edge - start[0] or 1)
    crossing = [one + share * (other - one) for one, other in zip(start[1:], end[1:], strict=True)]
    parts = [[start, [edge, *crossing]], [[-edge, *crossing], end]]
    return {"type": "MultiLineString", "coordinates": parts}


def _feature(properties: dict[str, Any], geometry: object) -> dict[str, Any]:
    return {"type": "Feature", "properties": properties, "geometry": geometry}
