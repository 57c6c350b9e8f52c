"""Demands from a table, from the network's own file, from Python, or at random."""

import os
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastjrra import physics
from fastjrra.errors import InputError
from fastjrra.formats.files.detect import open_document
from fastjrra.formats.files.graphs import GraphDocument
from fastjrra.formats.tables.records import Document, Records
from fastjrra.formats.tables.text import note
from fastjrra_kernels.arrays import Floats, Ints

from .layouts import demands_layout
from .network import ParsedNetwork
from .options import MEGABITS, LoadOptions


class ParsedDemands(NamedTuple):
    source: Ints
    target: Ints
    mbit: Floats  # with the stress applied
    row: Ints
    place: Callable[[int], str]  # names a row
    reading: str


def read_demands(
    given: object, own: Document, network: ParsedNetwork, options: LoadOptions
) -> ParsedDemands | None:
    """Read demands from `given`, a path or a collection, or else from `own`, the network's file."""
    layout = demands_layout(options)
    if options.random_demands is not None:
        if given is not None:
            raise InputError("give DEMANDS or --random-demands, not both")
        return _at_random(network, options.random_demands, options)
    if given is None:
        if not (isinstance(own, GraphDocument) or own.form == "Excel workbook"):
            return None
        document = own
    elif isinstance(given, str | os.PathLike):
        document = open_document(given)
    else:
        document = GraphDocument("demands", "Python", attributes={"demands": given})
    if (records := document.records(layout, guess=given is not None)) is not None:
        return _from_records(records, network, options)
    if given is None and not (isinstance(own, GraphDocument) and "demands" in own.attributes):
        return None
    raise InputError(document.explain_missing(layout))


def _from_records(records: Records, network: ParsedNetwork, options: LoadOptions) -> ParsedDemands:
    records.refuse_loops()
    source, target = (records.nodes_among(e, network.names, network.name) for e in records.nodes)
    values, title = records.numbers["demand"], records.columns["demand"].title
    unit = records.unit("demand", options.demand_unit, "--demand-unit") or "mbit"
    with np.errstate(over="ignore"):
        mbit = values * MEGABITS[unit] * options.stress
    stressed = "Mbit" if options.stress == 1 else f"Mbit at stress {options.stress:g}"
    records.check_range(
        "demand", np.where(values > 0, mbit, 1), physics.DEMAND_RANGE_MBIT, stressed
    )
    if not records.has_header:
        note(f"{records.where} has no header, and is read as source, target, demand")
    if unit.endswith("byte") and not options.demand_unit:
        note(f"{records.where}: {title!r} is read as bytes, each unit {MEGABITS[unit]:g} Mbit")
    if zeros := np.flatnonzero(values == 0).tolist():
        others = f", like {len(zeros) - 1:,} more" if len(zeros) > 1 else ""
        note(f"{records.place(zeros[0])}: the demand is zero and needs no resources{others}")
    reading = f"{title!r} of {records.where}, in {unit.replace('mb', 'Mb').replace('gb', 'Gb')}"
    return ParsedDemands(
        source, target, mbit + 0.0, np.arange(records.count), records.place, reading
    )


def _at_random(network: ParsedNetwork, count: int, options: LoadOptions) -> ParsedDemands | None:
    from fastjrra.topology.random_demands import random_demands

    links, places, seed = network.links, network.places, options.demand_seed
    if links is None or len(links.source) == 0:
        return None
    positions = None if places is None else places.in_metres()
    source, target, mbit = random_demands(
        len(network.names.names), links.source, links.target, positions, count, seed
    )
    return ParsedDemands(
        source,
        target,
        mbit * options.stress,
        np.arange(count),
        lambda row: f"random demand {row + 1}",
        f"random, with seed {seed}",
    )
