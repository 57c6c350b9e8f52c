"""What files say of single nodes: their names, positions and power caps."""

import re
from typing import NamedTuple

import numpy as np

from fastjrra.errors import InputError, note
from fastjrra.formats.files.graphs import GraphDocument, addresses
from fastjrra.formats.tables.columns import listing, title_key
from fastjrra.formats.tables.names import Labels, NodeNames
from fastjrra.formats.tables.records import Records
from fastjrra.model import physics
from fastjrra.topology.geometry import Places
from fastjrra_kernels.arrays import Bools, Floats, Ints

from .layouts import LISTED
from .options import METRES, LoadOptions

_ID = re.compile(r".*id|mac|cell|code|key|serial|number|no")
_COORDINATE_RANGE_M = (-physics.DISTANCE_RANGE_M[1] / 4, physics.DISTANCE_RANGE_M[1] / 4)


class Located(NamedTuple):
    names: NodeNames
    places: Places
    reading: str  # how the columns were understood
    title: str | None  # of the column of names


def listed_nodes(graph: GraphDocument) -> NodeNames | None:
    if (records := graph.records(LISTED)) is None:
        return None
    names = _distinct_nodes(records)[1]
    if owners := addresses(graph.nodes):
        names.labels["local_addresses"] = Labels(list(owners), names.find(owners.values()))
    return names


def read_places(records: Records, options: LoadOptions, *, for_distances: bool) -> Located:
    """Read names and positions, with NaN for a missing one.

    With `for_distances`, refuse x and y that could be degrees.
    """
    records, names, name_title = _distinct_nodes(records)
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
    places = without_false_fixes(Places(np.column_stack(columns), on_globe), names, records.where)
    if places.unplaced.all():
        raise InputError(f"{records.where}: no node has a position")
    if (lacking := np.isnan(columns[-1]) & ~places.unplaced).any():
        note(
            f"{records.place(int(lacking.argmax()))}: {lacking.sum():,} of {records.count:,} nodes "
            f"have no {records.columns['z'].title}, so heights are left out"
        )
        places, units = Places(places.coordinates[:, :2], on_globe), units[:2]
    is_stated = on_globe or options.coordinates or given_unit or records.columns["x"].unit
    if for_distances and not is_stated:
        _refuse_likely_degrees(records, places, options.range_m)
    if not records.has_header and not options.coordinates:
        titles = ", ".join(records.titles)
        note(f"{records.where} has no header, and is read as {titles} in {given_unit or 'm'}")
    return Located(names, places, ", ".join(units), name_title)


def without_false_fixes(places: Places, names: NodeNames, where: str) -> Places:
    """The places, with NaN for the nodes that only seem to be at 0°, 0°."""
    if not (false := places.without_fix()).any():
        return places
    note(
        f"{where}: {false.sum():,} of {len(false):,} nodes lie at or next to 0°, 0°, far from all "
        f"others, and count as without a position: {some_names(names, false)}"
    )
    return Places(np.where(false[:, None], np.nan, places.coordinates), on_globe=True)


def some_names(names: NodeNames, chosen: Bools) -> str:
    return listing([names.names[node] for node in np.flatnonzero(chosen)[:6]], 5)


def could_be_degrees(places: Places) -> bool:
    small, large = sorted(np.abs(places.coordinates[~places.unplaced, :2]).max(axis=0))
    return bool(small <= 90 and large <= 180)


def read_caps(records: Records, known: NodeNames, network: str | None) -> tuple[Ints, Floats]:
    """Nodes and their caps in watts. Unknown nodes are refused where `network` names the file."""
    records, names, _ = _distinct_nodes(records)
    values, unit = records.numbers["power"], records.unit("power")
    if unit is None:
        raise InputError(
            f"{records.where}: {records.columns['power'].title!r} has no unit; "
            "call it max_power_w or max_power_dbm"
        )
    with np.errstate(over="ignore"):
        watts = {"w": values, "mw": values / 1000, "dbm": 10 ** (values / 10) / 1000}[unit]
    records.check_range("power", watts, physics.POWER_RANGE_W, "W")
    nodes = known.resolve(names.names)[0]
    if network is not None:
        (nodes,) = records.nodes_among(known, network)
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
    plane = places.coordinates[~places.unplaced, :2]
    if len(fixed := plane[plane.any(axis=1)]) > 3 and np.ptp(fixed, axis=0).max() < 0.5:
        plane = fixed  # as degrees, 0, 0 is a node without a fix
    extent = float(np.ptp(plane, axis=0).max())
    is_remote = np.abs(plane).max() > 2 * extent
    is_tiny = extent < 2 or (range_m or 0) > 100 * extent
    if could_be_degrees(places) and extent > 0 and is_tiny and is_remote:
        raise InputError(
            f"{records.place(0)}: {records.text('x', 0)}, {records.text('y', 0)} could be degrees, "
            f"since as metres the whole network spans {extent:.3g} m; say which with "
            "--coordinates latlon, --coordinates lonlat or --coordinates xy"
        )


def _distinct_nodes(records: Records) -> tuple[Records, NodeNames, str | None]:
    """One row for each node, its name and labels, and the title of the column of names.

    Rows that repeat a node alike are merged. A table without names has its rows numbered.
    """
    if "node" not in records.nodes:
        note(f"{records.where} has no column of names, so its nodes are numbered from 0")
        return records, _labelled(NodeNames(map(str, range(records.count))), records), None
    if len(records.names.names) < records.count or "" in records.names:
        records = _by_best_column(records)
        records.refuse_any("node", records.unnamed("node"), "is empty")
        first, differs = _repeats(records, records.nodes["node"])
        if differs.any():
            row = int(differs.argmax())
            remedy = "remove one, or name a column of unique ids with --node-column"
            records.refuse(
                "node", row, f"is listed twice (first at {records.place(first[row])}); {remedy}"
            )
        records = records.without(first != np.arange(records.count), "rows that list a node again")
    if not records.has_header:
        for row, name in enumerate(records.names.names):
            if name.lstrip("-").replace(".", "", 1).isdigit() and name.partition(".")[2].strip("0"):
                records.refuse("node", row, "could be a name or a coordinate; add a header")
    return records, _labelled(records.names, records), records.columns["node"].title


def _labelled(names: NodeNames, records: Records) -> NodeNames:
    every = np.arange(records.count)
    names.labels = {title: Labels(cells, every) for title, cells in records.texts.items()}
    return names


def _repeats(records: Records, nodes: Ints) -> tuple[Ints, Bools]:
    """For each row, the first row of its node, and whether their numbers differ."""
    first = np.unique(nodes, return_index=True)[1][nodes]
    differs = np.zeros(records.count, np.bool_)
    for values in records.numbers.values():
        differs |= ~np.isclose(values, values[first], rtol=0, atol=0, equal_nan=True)
    return first, differs


def _by_best_column(records: Records) -> Records:
    """Where names repeat or are blank, name the nodes by the ids that tell most of them apart."""
    column = records.columns["node"]
    if column.field.chosen or _ID.fullmatch(title_key(column.title)):
        return records
    ids = [title for title in records.texts if _ID.fullmatch(title_key(title))]
    usable = [
        choice
        for choice in (records, *map(records.named_by, ids))
        if "" not in choice.names and not _repeats(choice, choice.nodes["node"])[1].any()
    ]
    best = max(usable, key=lambda choice: len(choice.names.names), default=records)
    if best is not records:
        title = best.columns["node"].title
        note(f"{records.where}: nodes are named by {title!r}, since {column.title!r} is not unique")
    return best
