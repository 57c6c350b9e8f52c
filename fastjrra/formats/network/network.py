"""Reads a network from links, or from positions and a range, with its power caps."""

import numpy as np

from fastjrra.errors import InputError, note
from fastjrra.formats.files.detect import open_document
from fastjrra.formats.files.graphs import GraphDocument, as_text
from fastjrra.formats.tables.names import NodeNames
from fastjrra.formats.tables.records import Document, Records
from fastjrra_kernels.arrays import Floats, Ints

from . import layouts, rssi
from .links import ParsedLinks, directed_links, pairs_in_range, two_way_rows
from .losses import own_loss, with_true_loss
from .matrices import link_matrix_records
from .measures import Measures, fit_to_globe, measures_between, read_measures
from .nodes import listed_nodes, read_caps, read_places, refuse_tiny, without_false_fixes
from .options import LoadOptions
from .parsed import ParsedNetwork
from .positions import (
    add_own_places,
    add_places,
    headerless,
    leave_out_unplaced,
    note_incomplete_map,
    positions_layout,
    refuse_other_scale,
    refuse_unknown_grid,
)
from .radio_links import radio_links, refuse_placeholders


def read_network(document: Document, options: LoadOptions) -> ParsedNetwork:
    """Read links, or positions and a range. Nodes in `left_out` are still among the names."""
    document = _with_chosen_names(document, options)
    records = link_matrix_records(document, options)
    if records is None and options.range_m is None:
        records = document.records(rssi.link_layout(document, options))
    if records is None:
        network, node_files = _from_positions(document, options), [document]
    else:
        positions = None
        if options.positions is not None:
            positions = _with_chosen_names(open_document(options.positions, options), options)
        network = _from_links(document, records, positions, options)
        node_files = [document] if isinstance(document, GraphDocument) else []
        node_files += [] if positions is None else [positions]
    if options.node_column and not node_files and options.power_caps is None:
        note(f"{document.name} lists links, not nodes, so --node-column is not used")
    network.readings = {"format": document.form, **network.readings}
    _add_caps(network, node_files, options)
    return network


def _with_chosen_names(document: Document, options: LoadOptions) -> Document:
    if options.node_column and isinstance(document, GraphDocument):
        return document.named_by(options.node_column)
    return document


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
        remedy = " holds positions itself; leave --positions out"
        if not records.has_header:
            remedy = " has no header; if it lists links, give it one, such as source,target"
        raise InputError(document.name + remedy)
    refuse_unknown_grid(document, options)
    names, places, reading, title, has_unit = read_places(records, options, for_distances=True)
    network = ParsedNetwork(
        document.name,
        names,
        places=places,
        is_undirected=True,
        is_from_positions=True,
        chosen=records.chosen(),
        has_header=records.has_header,
        node_title=title,
    )
    leave_out_unplaced(network, np.empty(0, np.int64))
    network.readings["positions"] = reading
    if options.range_m is not None:
        source, target = pairs_in_range(document.name, places, options.range_m)
        loss, distance, readings = measures_between(places, source, target, options)
        if not has_unit and distance is not None:
            refuse_tiny(document.name, distance, options.range_m)
        network.links = ParsedLinks(source, target, loss, distance)
        network.readings |= readings
    return network


def _position_records(document: Document, options: LoadOptions) -> Records | None:
    """Find a table of positions. Without a header or a range, it must not look like links."""
    records = document.records(positions_layout(document, options), guess=True)
    if records is None or records.has_header or options.range_m is not None:
        return records
    second = records.numbers["x" if "node" in records.nodes else "y"]
    first = records.names.names or list(map(as_text, records.numbers["x"].tolist()))
    names_a_node = NodeNames(first).find(map(as_text, second.tolist())) >= 0
    if 0 < len(records.names.names) < records.count or names_a_node.mean() > 0.5:
        raise InputError(f"{headerless(document.name)}, such as --range-m 200")
    return records


def _from_links(
    document: Document, records: Records, positions: Document | None, options: LoadOptions
) -> ParsedNetwork:
    graph = document if isinstance(document, GraphDocument) else None
    symmetric = options.undirected or (graph is not None and graph.directed is False)
    if graph and "nearest_point" in graph.doubts and not options.nearest_point:
        raise InputError(graph.doubts["nearest_point"])
    if "rssi" in records.columns:
        records = rssi.with_samples(radio_links(records, options))
        stated = rssi.mean_loss(records, options, symmetric=symmetric)
    else:
        records = radio_links(with_true_loss(records, options, graph is not None), options)
        stated = own_loss(records, options)
    names = (graph and listed_nodes(graph)) or records.names
    source, target = records.nodes["source"], records.nodes["target"]
    if names is not records.names:
        source, target = _listed_ends(records, names)
    network = ParsedNetwork(document.name, names, chosen=records.chosen())

    loss, distance, readings = _measures(
        network, graph, records, (source, target), stated, positions, options
    )
    spans = distance
    if distance is None and network.places is not None and (stated[0] == 0).any():
        spans = network.places.distances(source, target)
    refuse_placeholders(records, stated[0], spans, options)
    if names is records.names and not options.exact_names:
        _refuse_lookalikes(records, network)
    rows = ParsedLinks(source, target, loss, distance)
    if (lost := np.isnan(loss)).any():
        records, rows = records.without(lost, "links at nodes without a position"), rows.only(~lost)
        network.lost_links = int(lost.sum())
    if symmetric or (graph and graph.directed):
        two_way = np.full(records.count, symmetric)
    else:
        two_way = two_way_rows(records, unmarked=graph is not None)
    network.links = directed_links(records, rows, len(names.names), two_way, symmetric=symmetric)
    network.is_undirected = bool(two_way.all())
    network.readings |= readings
    if "the positions" in readings.get("distance", ""):
        leave_out_unplaced(network, np.append(rows.source, rows.target))
    if network.places is not None:
        note_incomplete_map(network, network.places)
    return network


def _refuse_lookalikes(records: Records, network: ParsedNetwork) -> None:
    """Refuse names such as Relay and relay, unless the positions list both."""
    placed = np.zeros(len(records.names.names), np.bool_)
    if network.places is not None:
        placed = ~network.places.unplaced
    pairs = [pair for pair in records.names.lookalikes() if not placed[list(pair)].all()]
    if pairs:
        one, other = (records.names.names[node] for node in pairs[0])
        row = int(
            np.argmax(np.any([ends == pairs[0][1] for ends in records.nodes.values()], axis=0))
        )
        more = f", like {len(pairs) - 1:,} more such pairs" if len(pairs) > 1 else ""
        raise InputError(
            f"{records.place(row)}: {one!r} and {other!r} could be one node or two{more}; spell "
            "them alike, or add --exact-names to keep them apart"
        )


def _listed_ends(records: Records, names: NodeNames) -> list[Ints]:
    """The ends of a graph's links. They name nodes by id, unless an option chose other columns."""
    ends = records.nodes_among(
        names if records.chosen() & records.nodes.keys() else NodeNames(names.names), "the nodes"
    )
    records.refuse_any("source", ends[0] == ends[1], "is the same node as the target")
    return ends


def _measures(
    network: ParsedNetwork,
    graph: GraphDocument | None,
    records: Records,
    ends: tuple[Ints, Ints],
    stated: tuple[Floats, str],
    positions: Document | None,
    options: LoadOptions,
) -> Measures:
    """Add the positions to the network, and measure each row: between them, if it needs that."""
    lacks_distance = np.isnan(records.numbers.get("distance", np.nan))
    bare = np.isnan(stated[0]) & lacks_distance
    # Interference follows from the positions, so with channels they are more than a picture. Links
    # that have distances show whether they are true. Otherwise they must leave no doubt themselves.
    for_distances = bool(bare.any() or (options.channels and lacks_distance.any()))
    if positions is not None:
        add_places(network, positions, options, for_distances=for_distances)
    elif graph is not None:
        add_own_places(network, graph, records, bare, options, for_distances=for_distances)
    places, shown_unit = network.places, None
    if places and options.coordinates != "xy" and (fit := fit_to_globe(records, ends, places)):
        network.places, shown_unit = fit
        if not places.on_globe:
            network.places = without_false_fixes(fit[0], network.names, network.name)
            network.readings["positions"] = "degrees, which fit the distances"
    spans = network.places.distances(*ends) if network.places and bare.any() else None
    if spans is not None and bare.all() and not network.positions_have_unit:
        refuse_tiny((positions or network).name, spans, None)
    measures = read_measures(
        records, stated, spans, options, shown_unit=shown_unit, is_graph=graph is not None
    )
    if options.channels and network.places and not network.positions_have_unit:
        spans = network.places.distances(*ends)
        refuse_other_scale((positions or network).name, spans, measures.distance_m)
    return measures


def _add_caps(network: ParsedNetwork, node_files: list[Document], options: LoadOptions) -> None:
    """Set power caps from the network, the positions, a file and a mapping; later ones win."""
    network.caps_w = np.full(len(network.names.names), np.nan)
    found: list[tuple[Records | None, str | None]] = [
        (document.records(layouts.with_node_title(layouts.OWN_CAPS, network.node_title)), None)
        for document in node_files
    ]
    if options.power_caps is not None:
        document = open_document(options.power_caps, options)
        layout = layouts.with_node_title(layouts.CAPS, options.node_column)
        if (records := document.records(layout)) is None:
            raise InputError(document.explain_missing(layout))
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
            network.chosen |= records.chosen()
            title = records.columns["power"].title
            network.readings["power caps"] = f"{title!r} of {records.where}"
