"""Gives the nodes of a network their positions, and marks those that have none."""

import numpy as np

from fastjrra.errors import InputError, note
from fastjrra.formats.files.graphs import GraphDocument
from fastjrra.formats.tables.columns import Layout, match_columns
from fastjrra.formats.tables.names import Labels
from fastjrra.formats.tables.records import Document, Records
from fastjrra.topology.geometry import Places
from fastjrra_kernels.arrays import Bools, Floats, Ints

from . import layouts
from .measures import missing_measures
from .nodes import read_places, refuse_tiny, some_names
from .options import LoadOptions
from .parsed import ParsedNetwork

_OTHER_SCALE = 3.0  # beyond rough positions, and below the 3.28 feet of a metre


def positions_layout(document: Document, options: LoadOptions) -> Layout:
    title = None if isinstance(document, GraphDocument) else options.node_column
    return layouts.with_node_title(layouts.POSITIONS, title, must_exist=True)


def headerless(name: str) -> str:
    return (
        f"{name} has no header. If it lists links, give it one, such as source,target,distance. "
        "If it lists positions, it needs a range"
    )


def refuse_unknown_grid(document: Document, options: LoadOptions) -> None:
    """Refuse a map in no known coordinate system, unless an option says what it is in."""
    if (
        isinstance(document, GraphDocument)
        and "coordinates" in document.doubts
        and not (options.coordinates or options.distance_unit)
    ):
        raise InputError(document.doubts["coordinates"])


def add_places(
    network: ParsedNetwork, document: Document, options: LoadOptions, *, for_distances: bool
) -> None:
    if for_distances:
        refuse_unknown_grid(document, options)
    layout = positions_layout(document, options)
    if (records := document.records(layout, guess=True)) is None:
        raise InputError(document.explain_missing(layout))
    names, places, reading, title, has_unit = read_places(
        records, options, for_distances=for_distances, used=network.names.names
    )
    rows, labels = names.resolve(network.names.names, distinct=True)
    network.chosen |= records.chosen()
    network.positions_have_unit = has_unit
    if (rows < 0).any():
        name = network.names.names[rows.argmin()]
        message = f"{document.name} has no position for the node {name!r}{names.hint(name)}"
        if (rows < 0).all():
            raise InputError(f"{message}, nor for any other")
        note(message)
    if labels is not None:
        note(f"{network.name} names nodes by their {labels!r} in {document.name}")
        network.names.labels[title or "number"] = Labels(
            [*map(names.names.__getitem__, rows.tolist())],
            np.where(rows < 0, -1, np.arange(len(rows))),
        )
    nodes = np.full(len(names.names) + 1, -1)
    nodes[rows] = np.arange(len(rows))
    network.names.take_labels(names, nodes[:-1])
    coordinates = np.where((rows < 0)[:, None], np.nan, places.coordinates[rows])
    if np.isnan(coordinates[:, :2]).any(axis=1).all():
        raise InputError(f"{document.name} has no position for any node of {network.name}")
    network.places, network.node_title = Places(coordinates, places.on_globe), title
    network.readings["positions"] = reading


def add_own_places(
    network: ParsedNetwork,
    graph: GraphDocument,
    links: Records,
    bare: Bools,
    options: LoadOptions,
    *,
    for_distances: bool,
) -> None:
    """Add a graph's own positions. Its x and y may be a drawing, so need `--coordinates`."""
    columns = match_columns(graph.titles(layouts.POSITIONS), layouts.POSITIONS)
    if not layouts.POSITIONS.is_complete(columns):
        return
    if not for_distances:
        try:
            add_places(network, graph, options, for_distances=False)
        except InputError as fault:
            note(f"positions are left out: {fault}")
    elif (
        {"latitude", "longitude"} <= columns.keys()
        or options.coordinates
        or columns["x"].unit
        or "coordinates" in graph.doubts
        or (not bare.any() and "setting" in graph.attributes)  # `to_networkx` writes metres
    ):
        add_places(network, graph, options, for_distances=True)
    elif bare.all():
        raise InputError(
            f"{missing_measures(links, is_graph=True)}; to measure between the nodes' x and y, "
            "add --coordinates xy (metres), lonlat or latlon"
        )
    elif options.channels:
        raise InputError(
            f"{graph.name}: x and y may be a drawing, but with channels they decide the "
            "interference; add --coordinates xy (metres), lonlat or latlon, or give --positions"
        )


def refuse_other_scale(name: str, spans_m: Floats, distance_m: Floats | None) -> None:
    """Refuse x and y without a unit, if as metres they give the links quite other lengths."""
    if distance_m is None:
        refuse_tiny(name, spans_m, None)
        return
    if not (is_known := (spans_m > 0) & (distance_m > 0)).any():
        return
    factor = float(np.median(spans_m[is_known] / distance_m[is_known]))
    if not 1 / _OTHER_SCALE < factor < _OTHER_SCALE:
        raise InputError(
            f"{name}: as metres, x and y make the links {factor:.3g} times as long as their "
            "distances, and with channels they decide the interference; give their unit in the "
            "titles, as in x_km and y_km, or add --coordinates xy (metres), lonlat or latlon"
        )


def refuse_unplaced(network: ParsedNetwork) -> None:
    """Refuse a network in which only some nodes have the position that channels need."""
    if network.places is not None and (unplaced := network.places.unplaced).any():
        raise InputError(
            f"channels need a position for every node, but {unplaced.sum():,} of "
            f"{len(unplaced):,} have none: {some_names(network.names, unplaced)}; give them one, "
            "or take them out with --without-node"
        )


def leave_out_unplaced(network: ParsedNetwork, linked: Ints) -> None:
    """Mark as left out the nodes that have no position and are not `linked`."""
    assert network.places is not None
    network.left_out = gone = network.places.unplaced
    gone[linked] = False
    if gone.any():
        note(
            f"{network.name}: {gone.sum():,} of {len(gone):,} nodes have no position, and are "
            f"left out: {some_names(network.names, gone)}"
        )


def note_incomplete_map(network: ParsedNetwork, places: Places) -> None:
    unplaced = places.unplaced if network.left_out is None else places.unplaced & ~network.left_out
    if unplaced.any():
        note(
            f"{network.name}: positions are left out of plots, since {unplaced.sum():,} of "
            f"{len(unplaced):,} nodes have none: {some_names(network.names, unplaced)}"
        )
