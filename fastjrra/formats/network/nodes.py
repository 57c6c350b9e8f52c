"""What files say of single nodes: their names, positions and power caps."""

from typing import NamedTuple

import numpy as np

from fastjrra import physics
from fastjrra.errors import InputError
from fastjrra.formats.tables.columns import Field, Layout
from fastjrra.formats.tables.names import NodeNames
from fastjrra.formats.tables.records import Document, Records
from fastjrra.formats.tables.text import note
from fastjrra.support.limits import NODES
from fastjrra.topology.geometry import Places
from fastjrra_kernels.arrays import Floats, Ints

from .options import METRES, LoadOptions

_LISTED = Layout("nodes", (Field("node", ("id",)),), (frozenset({"node"}),), "id", NODES)
_COORDINATE_RANGE_M = (-physics.DISTANCE_RANGE_M[1] / 4, physics.DISTANCE_RANGE_M[1] / 4)


class Located(NamedTuple):
    names: NodeNames
    places: Places
    reading: str  # how the columns were understood


def listed_nodes(document: Document) -> NodeNames | None:
    records = document.records(_LISTED)
    return None if records is None else _distinct_names(records)


def read_places(records: Records, options: LoadOptions, *, for_distances: bool) -> Located:
    """Read names and positions. With `for_distances`, refuse x and y that could be degrees."""
    axes, on_globe = _axes(records, options)
    given_unit = options.distance_unit if for_distances else None
    columns, units = [], []
    for index, role in enumerate(axes):
        values = records.numbers[role]
        if on_globe and index < 2:
            if role in ("latitude", "longitude"):
                records.unit(role)  # refuses radians and the like
            records.check_range(role, values, ((-180, 360), (-90, 90))[index], "degrees")
            unit = ("longitude", "latitude")[index]
        else:
            unit = records.unit(role, None if on_globe else given_unit, "--distance-unit") or "m"
            with np.errstate(over="ignore"):
                values = values * METRES[unit]
            records.check_range(role, values, _COORDINATE_RANGE_M, "m")
        columns.append(values)
        column = records.columns[role]
        title = repr(column.title) if records.has_header else f"column {column.number + 1}"
        units.append(f"{title} as {unit}" if unit not in METRES else f"{title} in {unit}")
    places = Places(np.column_stack(columns), on_globe)
    is_stated = on_globe or options.coordinates or given_unit or records.columns["x"].unit
    if for_distances and not is_stated:
        _refuse_likely_degrees(records, places, options.range_m)
    names = _distinct_names(records)
    if not records.has_header and not options.coordinates:
        titles = ", ".join(records.titles)
        note(f"{records.where} has no header, and is read as {titles} in {given_unit or 'm'}")
    return Located(names, places, ", ".join(units))


def could_be_degrees(places: Places) -> bool:
    small, large = sorted(np.abs(places.coordinates[:, :2]).max(axis=0))
    return bool(small <= 90 and large <= 180)


def read_caps(records: Records, known: NodeNames, network: str | None) -> tuple[Ints, Floats]:
    """Nodes and their caps in watts. Unknown nodes are refused where `network` names the file."""
    values, unit = records.numbers["power"], records.unit("power")
    if unit is None:
        raise InputError(
            f"{records.where}: {records.columns['power'].title!r} has no unit; "
            "call it max_power_w or max_power_dbm"
        )
    with np.errstate(over="ignore"):
        watts = {"w": values, "mw": values / 1000, "dbm": 10 ** (values / 10) / 1000}[unit]
    records.check_range("power", watts, physics.POWER_RANGE_W, "W")
    nodes = known.find(_distinct_names(records).names)
    if network is not None:
        nodes = records.nodes_among("node", known, network)
    given = (nodes >= 0) & ~np.isnan(watts)
    return nodes[given], watts[given]


def _axes(records: Records, options: LoadOptions) -> tuple[list[str], bool]:
    """The roles that hold east, north and height, and whether the first two are degrees."""
    roles = records.columns.keys()
    height = ["z"] if "z" in roles else []
    has_degrees, has_plane = {"latitude", "longitude"} <= roles, {"x", "y"} <= roles
    if has_degrees and not (has_plane and options.coordinates == "xy"):
        if options.coordinates == "xy":
            raise InputError(f"{records.where} has latitude and longitude, not x and y")
        return ["longitude", "latitude", *height], True
    plane = ["y", "x"] if options.coordinates == "latlon" else ["x", "y"]
    return plane + height, options.coordinates in ("latlon", "lonlat")


def _refuse_likely_degrees(records: Records, places: Places, range_m: float | None) -> None:
    """Refuse x and y that, read as metres, make a tiny network far from the origin."""
    plane = places.coordinates[:, :2]
    extent = float(np.ptp(plane, axis=0).max())
    is_remote = np.abs(plane).max() > 2 * extent
    is_tiny = extent < 2 or (range_m or 0) > 100 * extent
    if could_be_degrees(places) and extent > 0 and is_tiny and is_remote:
        raise InputError(
            f"{records.place(0)}: {records.text('x', 0)}, {records.text('y', 0)} could be degrees, "
            f"since as metres the whole network spans {extent:.3g} m; say which with "
            "--coordinates latlon, --coordinates lonlat or --coordinates xy"
        )


def _distinct_names(records: Records) -> NodeNames:
    """The name of each row, or its index where the table has no names."""
    if "node" not in records.nodes:
        note(f"{records.where} has no column of names, so its nodes are numbered from 0")
        names = NodeNames()
        names.add(map(str, range(records.count)))
        return names
    numbers = records.nodes["node"]
    for row in np.flatnonzero(numbers != np.arange(records.count))[:1].tolist():
        records.refuse("node", row, f"is listed twice (first at {records.place(numbers[row])})")
    if not records.has_header:
        for row, name in enumerate(records.names.names):
            if name.lstrip("-").replace(".", "", 1).isdigit() and name.partition(".")[2].strip("0"):
                records.refuse("node", row, "could be a name or a coordinate; add a header")
    return records.names
