"""A network as a file gives it: nodes, links, positions and power caps."""

from dataclasses import dataclass, field

import numpy as np

from fastjrra.errors import InputError
from fastjrra.formats.files.detect import open_document
from fastjrra.formats.files.graphs import GraphDocument
from fastjrra.formats.tables.names import NodeNames
from fastjrra.formats.tables.records import Document, Records
from fastjrra.formats.tables.text import note
from fastjrra.topology.geometry import Places
from fastjrra_kernels.arrays import Floats, Ints

from . import layouts
from .links import (
    Measures,
    ParsedLinks,
    directed_links,
    fit_to_globe,
    has_measures,
    measures_between,
    missing_measures,
    pairs_in_range,
    read_measures,
)
from .nodes import listed_nodes, read_caps, read_places
from .options import LoadOptions


@dataclass
class ParsedNetwork:
    name: str
    names: NodeNames
    links: ParsedLinks | None = None  # None for positions without a range
    places: Places | None = None
    caps_w: Floats = field(default_factory=lambda: np.empty(0))  # NaN where a node has none
    is_undirected: bool = False
    is_from_positions: bool = False
    readings: dict[str, str] = field(default_factory=dict)  # how the file was understood


def read_network(document: Document, options: LoadOptions) -> ParsedNetwork:
    records = None
    if options.range_m is None:
        records = document.records(layouts.links_layout(options))
    if records is None:
        network, node_files = _from_positions(document, options), [document]
    else:
        positions = None if options.positions is None else open_document(options.positions)
        network = _from_links(document, records, positions, options)
        node_files = [document] if isinstance(document, GraphDocument) else []
        node_files += [] if positions is None else [positions]
    network.readings = {"format": document.form, **network.readings}
    _add_caps(network, node_files, options)
    return network


def _from_positions(document: Document, options: LoadOptions) -> ParsedNetwork:
    layout = layouts.links_layout(options)
    has_links = isinstance(document, GraphDocument) and document.links
    if has_links or (records := _position_records(document, options)) is None:
        if options.range_m is not None and document.records(layout) is not None:
            raise InputError(
                f"{document.name} lists its links, and --range-m is for a file of positions; "
                "leave it out"
            )
        wanted = layout if options.range_m is None else layouts.POSITIONS
        raise InputError(document.explain_missing(wanted))
    if options.positions is not None:
        raise InputError(f"{document.name} holds positions itself; leave --positions out")
    names, places, reading = read_places(records, options, for_distances=True)
    network = ParsedNetwork(
        document.name, names, places=places, is_undirected=True, is_from_positions=True
    )
    network.readings["positions"] = reading
    if options.range_m is not None:
        source, target = pairs_in_range(document.name, places, options.range_m)
        loss, distance, readings = measures_between(places, source, target, options)
        network.links = ParsedLinks(source, target, loss, distance)
        network.readings |= readings
    return network


def _position_records(document: Document, options: LoadOptions) -> Records | None:
    """Find a table of positions. Headerless rows with repeated names are links, so give None."""
    records = document.records(layouts.POSITIONS, guess=True)
    if records is None or records.has_header or options.range_m is not None:
        return records
    return records if len(records.names.names) == records.count else None


def _from_links(
    document: Document, records: Records, positions: Document | None, options: LoadOptions
) -> ParsedNetwork:
    records.refuse_loops()
    is_graph = isinstance(document, GraphDocument)
    names = (listed_nodes(document) if is_graph else None) or records.names
    source, target = records.nodes["source"], records.nodes["target"]
    if names is not records.names:
        source, target = (records.nodes_among(end, names, "the nodes") for end in records.nodes)
    network = ParsedNetwork(document.name, names)
    if positions is not None:
        _add_places(network, positions, options, for_distances=not has_measures(records))
    elif is_graph:
        _add_own_places(network, document, records, options)

    measures = _measures(network, records, (source, target), options, is_graph)
    directed = document.directed if isinstance(document, GraphDocument) else True
    directed = False if options.undirected else directed
    rows = ParsedLinks(source, target, measures.loss_db, measures.distance_m)
    network.links = directed_links(records, rows, len(names.names), directed)
    network.is_undirected = not directed
    network.readings |= measures.readings
    return network


def _measures(
    network: ParsedNetwork,
    records: Records,
    ends: tuple[Ints, Ints],
    options: LoadOptions,
    is_graph: bool,
) -> Measures:
    places, shown_unit = network.places, None
    if places is not None and not has_measures(records):
        note(f"{records.where} gives no distance or loss, so distances come from the positions")
        return measures_between(places, *ends, options)
    if places and options.coordinates != "xy" and (fit := fit_to_globe(records, ends, places)):
        network.places, shown_unit = fit
        if not places.on_globe:
            network.readings["positions"] = "degrees, which fit the distances"
    return read_measures(records, options, shown_unit=shown_unit, is_graph=is_graph)


def _add_places(
    network: ParsedNetwork, document: Document, options: LoadOptions, *, for_distances: bool
) -> None:
    if (records := document.records(layouts.POSITIONS, guess=True)) is None:
        raise InputError(document.explain_missing(layouts.POSITIONS))
    names, places, reading = read_places(records, options, for_distances=for_distances)
    rows = names.find(network.names.names)
    for node in np.flatnonzero(rows < 0)[:1]:
        name = network.names.names[node]
        raise InputError(f"{document.name} has no position for the node {name!r}{names.hint(name)}")
    network.places, network.readings["positions"] = places.of(rows), reading


def _add_own_places(
    network: ParsedNetwork, graph: Document, links: Records, options: LoadOptions
) -> None:
    """Add a graph's own positions. Its x and y may be a drawing, so need `--coordinates`."""
    if has_measures(links):
        try:
            if graph.records(layouts.POSITIONS) is not None:
                _add_places(network, graph, options, for_distances=False)
        except InputError as fault:
            note(f"positions are left out: {fault}")
    elif (records := graph.records(layouts.POSITIONS)) is not None:
        if "latitude" not in records.columns and not options.coordinates:
            raise InputError(
                f"{missing_measures(links, is_graph=True)}; to measure between the nodes' x and y, "
                "add --coordinates xy (metres), lonlat or latlon"
            )
        _add_places(network, graph, options, for_distances=True)


def _add_caps(network: ParsedNetwork, node_files: list[Document], options: LoadOptions) -> None:
    """Set power caps from the network, the positions, a file and a mapping; later ones win."""
    network.caps_w = np.full(len(network.names.names), np.nan)
    found: list[tuple[Records | None, str | None]] = [
        (document.records(layouts.OWN_CAPS), None) for document in node_files
    ]
    if options.power_caps is not None:
        document = open_document(options.power_caps)
        if (records := document.records(layouts.CAPS)) is None:
            raise InputError(document.explain_missing(layouts.CAPS))
        found.append((records, network.name))
    if isinstance(options.max_power_w, dict):
        items = [{"id": node, "max_power_w": cap} for node, cap in options.max_power_w.items()]
        found.append(
            (GraphDocument("max_power_w", "mapping", items).records(layouts.CAPS), network.name)
        )
    for records, refusing_as in found:
        if records is not None:
            nodes, watts = read_caps(records, network.names, refusing_as)
            network.caps_w[nodes] = watts
            title = records.columns["power"].title
            network.readings["power caps"] = f"{title!r} of {records.where}"
