"""Demands from a table, from the network's own file, from Python, or at random."""

import os
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastjrra.errors import InputError, note
from fastjrra.formats.files.detect import open_document
from fastjrra.formats.files.graphs import GraphDocument
from fastjrra.formats.tables.matrix import find_traffic_matrix
from fastjrra.formats.tables.records import Document, Records
from fastjrra.formats.tables.sheets import Tables
from fastjrra.model import physics
from fastjrra_kernels.arrays import Floats, Ints

from .layouts import demands_layout
from .options import MEGABITS, LoadOptions
from .parsed import ParsedNetwork
from .units import read_unit


class ParsedDemands(NamedTuple):
    source: Ints
    target: Ints
    mbit: Floats  # with the stress applied
    row: Ints
    place: Callable[[int], str]  # names a row
    reading: str
    labels: str | None = None  # the title of the labels by which they name nodes
    chosen: frozenset[str] = frozenset()  # the columns and sheet that options named and found


def read_demands(
    given: object, own: Document, network: ParsedNetwork, options: LoadOptions
) -> ParsedDemands | None:
    """Read demands from `given`, a path or a collection, or else from `own`, the network's file."""
    layout = demands_layout(options)
    if given is None:
        if not (isinstance(own, GraphDocument) or own.form == "Excel workbook"):
            return None
        document = own
    elif isinstance(given, str | os.PathLike):
        document = open_document(given, options)
    else:
        document = GraphDocument("demands", "Python", attributes={"demands": given})
    if (
        isinstance(document, Tables)
        and not options.demand_column
        and (
            matrix := find_traffic_matrix(
                document, layout, network.names, must_say_so=given is None
            )
        )
    ):
        document, layout = matrix, demands_layout(LoadOptions())
    if (records := document.records(layout, guess=given is not None)) is not None:
        if (
            isinstance(own, GraphDocument)
            and document is not own
            and isinstance(given, str | os.PathLike)
        ):
            _refuse_rival_names(records, network, options)
        return _from_records(records, network, options)
    if given is None and not (isinstance(own, GraphDocument) and "demands" in own.attributes):
        return None
    raise InputError(document.explain_missing(layout))


def _refuse_rival_names(records: Records, network: ParsedNetwork, options: LoadOptions) -> None:
    """Refuse demands whose names are ids of a graph's nodes, and also the labels of other nodes."""
    names = records.names.names
    if options.node_column or (network.names.find(names) < 0).any():
        return
    if rival := network.names.rival_title(names):
        raise InputError(
            f"{records.where}: its names fit both the ids in {network.name} and the {rival!r} of "
            f"other nodes; add --node-column id or --node-column {rival!r}"
        )


def _from_records(records: Records, network: ParsedNetwork, options: LoadOptions) -> ParsedDemands:
    records = _without_diagonal(records)
    source, target = records.nodes_among(network.names, network.name)
    records.refuse_any("source", source == target, "is the same node as the target")
    labels = network.names.resolve(records.names.names)[1]
    values, unit = read_unit(records, "demand", options.demand_unit, "--demand-unit")
    title, unit = records.columns["demand"].title, unit or "mbit"
    with np.errstate(over="ignore"):
        mbit = values * MEGABITS[unit] * options.stress
    stressed = "Mbit" if options.stress == 1 else f"Mbit at stress {options.stress:g}"
    records.check_range(
        "demand", np.where(values > 0, mbit, 1), physics.DEMAND_RANGE_MBIT, stressed
    )
    if not records.has_header:
        note(f"{records.where} has no header, and is read as source, target, demand")
    if zeros := np.flatnonzero(values == 0).tolist():
        others = f", like {len(zeros) - 1:,} more" if len(zeros) > 1 else ""
        note(f"{records.place(zeros[0])}: the demand is zero and needs no resources{others}")
    reading = f"{title!r} of {records.where}, in {unit.replace('mb', 'Mb').replace('gb', 'Gb')}"
    rows = np.arange(records.count)
    return ParsedDemands(
        source, target, mbit + 0.0, rows, records.place, reading, labels, records.chosen()
    )


def _without_diagonal(records: Records) -> Records:
    """Leave out empty demands from a node to itself. A list of all pairs is read as a matrix."""
    loops, zeros, nodes = records.loops(), records.numbers["demand"] == 0, len(records.names.names)
    if loops.sum() == nodes > 1 and records.count == nodes**2:
        return records.without(loops | zeros, "the matrix's diagonal and zeros")
    if loops.sum() > 1 and loops.sum() == len(np.unique(records.nodes["source"])):
        return records.without(loops, "demands on the matrix's diagonal")
    return records.without(loops & zeros, "empty demands from a node to itself")


def draw_demands(network: ParsedNetwork, count: int, options: LoadOptions) -> ParsedDemands | None:
    """Draw random demands, or return None for a network without links."""
    from fastjrra.topology.random_demands import random_demands

    links, seed = network.links, options.demand_seed
    if links is None or len(links.source) == 0:
        return None
    source, target, mbit = random_demands(
        len(network.names.names), links.source, links.target, network.positions_m(), count, seed
    )
    return ParsedDemands(
        source,
        target,
        mbit * options.stress,
        np.arange(count),
        lambda row: f"random demand {row + 1}",
        f"random, with seed {seed}",
    )
