"""What files say of single nodes: their names, positions and power caps."""

import re
from collections.abc import Sequence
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

from .layouts import DECIMAL_DEGREES, HEMISPHERES, LISTED
from .options import METRES, NONE, LoadOptions
from .units import LONG_UNITS, read_unit, watts

SHORTEST_M = 1.0  # a network whose links are all shorter is likelier in another unit

_ID = re.compile(r".*id|mac|cell|code|key|serial|number|no")
_DEGREE_RANGES = ((-180, 360), (-90, 90))
_MINUTES = re.compile(r"(lat|latitude|lon|long|longitude)(m|min|minutes)")
_LOWEST_MAST_M = 2.0
_STEEP = 1.1  # heights that lengthen a link by this factor, 1.6 dB, are not left out unasked
_COORDINATE_RANGE_M = (-physics.DISTANCE_RANGE_M[1] / 4, physics.DISTANCE_RANGE_M[1] / 4)


class Located(NamedTuple):
    names: NodeNames
    places: Places
    reading: str  # how the columns were understood
    title: str | None  # of the column of names
    has_unit: bool  # the file or an option states it


def listed_nodes(graph: GraphDocument) -> NodeNames | None:
    if (records := graph.records(LISTED)) is None:
        return None
    names = _distinct_nodes(records)[1]
    if owners := addresses(graph.nodes):
        names.labels["local_addresses"] = Labels(list(owners), names.find(owners.values()))
    return names


def read_places(
    records: Records, options: LoadOptions, *, for_distances: bool, used: Sequence[str] = ()
) -> Located:
    """Read names and positions, with NaN for a missing one.

    With `for_distances`, refuse x and y that could be degrees. `used` names the nodes of the
    network, where the table may list others too.
    """
    records, names, name_title = _distinct_nodes(records)
    axes, on_globe = _axes(records, options)
    if on_globe:
        columns, units = _degrees(records, axes[:2]), ["as longitude", "as latitude"]
        plane_unit = None
    else:
        given = options.distance_unit if for_distances else None
        read = [
            read_unit(records, axis, given, "--distance-unit", ask=for_distances)
            for axis in axes[:2]
        ]
        plane_unit = read[0][1]
        stated = {unit for _, unit in read}
        if for_distances and None in stated and stated - {None, "m"}:
            raise InputError(
                f"{records.header_place}: only one of x and y has a unit; state it for both, or "
                "add --distance-unit"
            )
        columns = [_metres(*pair) for pair in read]
        columns = _possible(records, axes[:2], columns, [_COORDINATE_RANGE_M] * 2, "m")
        units = [f"in {unit or 'm'}" for _, unit in read]
    if "z" in axes:
        if used and (blank := np.isnan(records.numbers["z"])).any():
            # Any height will do for a node that is not in the network.
            blank &= ~np.isin(np.arange(records.count), names.resolve(used, distinct=True)[0])
            records.numbers["z"][blank] = np.fmax.reduce(records.numbers["z"])
        heights, unit = _heights(records, options, plane_unit, for_distances)
        columns.append(_metres(heights, unit))
        records.check_range("z", columns[-1], _COORDINATE_RANGE_M, "m")
        units.append(f"in {unit}")
    for index, column in enumerate(map(records.columns.__getitem__, axes)):
        title = repr(column.title) if records.has_header else f"column {column.number + 1}"
        units[index] = f"{title} {units[index]}"
    places = without_false_fixes(Places(np.column_stack(columns), on_globe), names, records.where)
    if places.unplaced.all():
        raise InputError(f"{records.where}: no node has a position")
    if (lacking := np.isnan(columns[-1]) & ~places.unplaced).any():
        cause = (
            f"{records.place(int(lacking.argmax()))}: {lacking.sum():,} of {records.count:,} nodes "
            f"have no {records.columns['z'].title}"
        )
        if for_distances and _is_steep(places.of(np.flatnonzero(~lacking & ~places.unplaced))):
            raise InputError(
                f"{cause}, but those of the others change the distances; fill them in, or add "
                f"--height-unit {NONE} to leave out all heights"
            )
        note(f"{cause}, so heights are left out")
        places, units = Places(places.coordinates[:, :2], on_globe), units[:2]
    has_unit = bool(on_globe or options.coordinates or plane_unit)
    if for_distances and not has_unit:
        _refuse_likely_degrees(records, places, options.range_m)
    if not records.has_header and not options.coordinates:
        titles = ", ".join(records.titles)
        note(f"{records.where} has no header, and is read as {titles} in {plane_unit or 'm'}")
    return Located(names, places, ", ".join(units), name_title, has_unit)


def _is_steep(places: Places) -> bool:
    """Whether heights put any node markedly further from its neighbour on the ground."""
    if len(places.coordinates) < 2:
        return False
    ground = Places(places.coordinates[:, :2], places.on_globe)
    pairs = ground.neighbours()
    flat = np.maximum(ground.distances(*pairs), SHORTEST_M)
    return bool((places.distances(*pairs) > _STEEP * flat).any())


def _metres(values: Floats, unit: str | None) -> Floats:
    with np.errstate(over="ignore"):
        return values * METRES[unit or "m"]


def _possible(
    records: Records,
    axes: list[str],
    columns: list[Floats],
    ranges: Sequence[tuple[float, float]],
    unit: str,
) -> list[Floats]:
    """The coordinates, with NaN for a few positions outside the ranges. Many are refused."""
    impossible = np.zeros(records.count, np.bool_)
    for values, (low, high) in zip(columns, ranges, strict=True):
        impossible |= (values < low) | (values > high)
    placed = np.count_nonzero(~np.isnan(columns[0]) & ~np.isnan(columns[1]))
    if 2 * impossible.sum() >= placed or impossible.sum() > max(2, placed / 10):
        for role, values, bounds in zip(axes, columns, ranges, strict=True):
            records.check_range(role, values, bounds, unit)
    if impossible.any():
        row = int(impossible.argmax())
        note(
            f"{records.place(row)}: {records.text(axes[0], row)}, {records.text(axes[1], row)} is "
            f"impossible in {unit}; {impossible.sum():,} such nodes have no position"
        )
    return [np.where(impossible, np.nan, values) for values in columns]


def _degrees(records: Records, axes: list[str]) -> list[Floats]:
    """Longitudes and latitudes, with the signs that titles or further columns give them."""
    columns = [records.numbers[role] for role in axes]
    columns = _possible(records, axes, columns, _DEGREE_RANGES, "degrees")
    minutes = [title for title in records.titles if _MINUTES.fullmatch(title_key(title))]
    if minutes and not (columns[0] % 1 > 0).any():
        raise InputError(f"{records.header_place}: {minutes[0]!r} is not read{DECIMAL_DEGREES}")
    for role, side, values in zip(axes, "WS", columns, strict=True):
        # Values that are negative under a title such as "Longitude (W)" have their sign already.
        is_reversed = role in ("latitude", "longitude") and records.unit(role) == "reversed"
        if is_reversed and np.nansum(values) > 0:
            values *= -1
        for title, cells in records.texts.items():
            if HEMISPHERES.fullmatch(title_key(title)):
                values[
                    np.array([c.strip()[:1].upper() == side for c in cells]) & (values > 0)
                ] *= -1
    return columns


def _heights(
    records: Records, options: LoadOptions, plane_unit: str | None, for_distances: bool
) -> tuple[Floats, str]:
    """The heights and their unit. Where they have none, that of x and y may not be theirs."""
    values, title = records.numbers["z"], records.columns["z"].title
    known = values[~np.isnan(records.numbers.get("x", values))]
    matters = for_distances and bool(len(known) and np.ptp(known) > 0)  # false if any is missing
    is_shared = plane_unit not in (None, *LONG_UNITS) and not records.columns["x"].unit
    assumed = str(plane_unit) if is_shared else "m"
    values, unit = read_unit(
        records, "z", options.height_unit, "--height-unit", assumed=assumed, ask=matters
    )
    if unit or is_shared or plane_unit in (None, "m") or not matters:
        return values, unit or assumed
    is_mast = "z" not in title_key(title) and np.abs(known).max() >= _LOWEST_MAST_M
    if plane_unit == "km" and is_mast:
        return values, "m"
    raise InputError(
        f"{records.header_place}: x and y are in {plane_unit}, but {title!r} has no unit; add "
        f"--height-unit m, --height-unit {plane_unit} or another"
    )


def refuse_tiny(network: str, distance_m: Floats, range_m: float | None) -> None:
    """Refuse links between positions without a unit, if as metres they make no sense."""
    longest = float(np.fmax.reduce(distance_m, initial=0))
    if longest > 0 and is_tiny(longest, range_m):
        raise InputError(
            f"{network}: x and y have no unit, and as metres the longest link would be "
            f"{longest:.3g} m; add --distance-unit km, or --distance-unit m"
        )


def is_tiny(longest_m: float, range_m: float | None) -> bool:
    """Whether all links are below 1 m or, if they are a few metres, far below the range."""
    if range_m is None:
        return longest_m < SHORTEST_M
    return longest_m < SHORTEST_M <= range_m or (longest_m < 10 and range_m > 200 * longest_m)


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
    values, unit = read_unit(records, "power")
    if unit is None:
        raise InputError(
            f"{records.where}: {records.columns['power'].title!r} has no unit; "
            "call it max_power_w or max_power_dbm"
        )
    caps = watts(values, unit)
    records.check_range("power", caps, physics.POWER_RANGE_W, "W")
    nodes = known.resolve(names.names, distinct=True)[0]
    if network is not None:
        (nodes,) = records.nodes_among(known, network)
        if len(np.unique(nodes)) < len(nodes):
            _, differs = _repeats(records, np.unique(nodes, return_inverse=True)[1])
            records.refuse_any("node", differs, "is a node that has another cap above; remove one")
    given = (nodes >= 0) & ~np.isnan(caps)
    return nodes[given], caps[given]


def _axes(records: Records, options: LoadOptions) -> tuple[list[str], bool]:
    """The roles that hold east, north and height, and whether the first two are degrees."""
    roles = records.columns.keys()
    height = ["z"] if "z" in roles and options.height_unit != NONE else []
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
    is_small = extent < 2 or (range_m or 0) > 100 * extent
    if could_be_degrees(places) and extent > 0 and is_small and is_remote:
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
            if not records.has_header:
                remedy = "remove one or, if these are links, add the header source,target,distance"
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
