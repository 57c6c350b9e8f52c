"""Turns files and graphs into a `Problem`."""

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from fastjrra.errors import InputError, note
from fastjrra.formats.files.graphs import GraphDocument, graph_from_networkx
from fastjrra.formats.network.options import (
    LoadKeywords,
    LoadOptions,
    options_from,
)
from fastjrra.formats.network.parsed import ParsedNetwork
from fastjrra.formats.network.survey import Survey, open_network, survey
from fastjrra.formats.tables.json_text import parse_json
from fastjrra.formats.tables.records import Document
from fastjrra.formats.tables.streams import FilePath
from fastjrra.model import physics
from fastjrra.model.options import MODEL_OPTIONS
from fastjrra.model.problem import Problem
from fastjrra.topology.geometry import Places
from fastjrra_kernels.arrays import Floats

if TYPE_CHECKING:
    import networkx


def load(network: FilePath, demands: object = None, **options: Unpack[LoadKeywords]) -> Problem:
    """Read a network and its demands.

    Args:
        network: A table of links or of positions (text or .xlsx), an RSSI log, GraphML, GML,
            GeoJSON, KML, node-link JSON, NetJSON or meshviewer JSON. It may be packed with gzip,
            and "-" is standard input.
        demands: A table or a traffic matrix in a file, or (source, target, Mbit) triples. Leave it
            out for random demands, or for those in the network's file.
        **options: They mirror the command's flags, and None stands for the default.

            - traffic: stress, random_demands, demand_seed, demand_column, demand_unit
            - budgets: bandwidth_mhz, max_power_w (a number, or a mapping from nodes),
              max_power_dbm, power_caps (a file), noise_dbm_hz
            - the model: snr_gap_db, max_bits_per_hz, circuit_power_w, amplifier_efficiency,
              queueing
            - links: undirected, range_m, positions (a file), coordinates, tx_power_dbm,
              pathloss_intercept_db, pathloss_exponent
            - columns: source_column, target_column, node_column, distance_column, distance_unit,
              loss_column, loss_unit
            - files: encoding
            - what-ifs: without_node (names), without_link (pairs of names)

    Raises:
        InputError: For bad input, an unreachable demand included.

    Warns:
        InputWarning: Of whatever had to be interpreted.
    """
    return load_with_places(network, demands, **options)[0]


def load_with_places(
    network: FilePath, demands: object, **options: Any
) -> tuple[Problem, Places | None]:
    """As `load`, with the positions as the input gave them, which may be degrees."""
    checked = options_from(options)
    return _problem(open_network(network, demands, checked), demands, checked, options)


def from_networkx(
    graph: "networkx.Graph", demands: object = None, **options: Unpack[LoadKeywords]
) -> Problem:
    """As `load`, from a graph whose edges have `distance` (m) or `pathloss_db`.

    Nodes are named by `str`. A graph from `Solution.to_networkx` brings its demands and budgets.
    """
    return _problem(graph_from_networkx(graph), demands, options_from(options), options)[0]


def load_with_spare_caps(
    spare_caps: Mapping[str, float], network: FilePath, demands: object, **options: Any
) -> Problem:
    """As `load`, with these caps at the nodes to which the input gives none of its own."""
    checked = options_from(options | {"max_power_w": spare_caps})
    common = dataclasses.replace(checked, max_power_w=None)
    return _problem(open_network(network, demands, common), demands, common, options, spare_caps)[0]


def _problem(
    document: Document,
    given: object,
    options: LoadOptions,
    keywords: Mapping[str, object],
    spare_caps: Mapping[str, float] | None = None,
) -> tuple[Problem, Places | None]:
    found = survey(document, given, options)
    network, links, demands = found.network, found.network.links, found.demands
    if links is None:
        raise InputError(
            f"{network.name} holds positions and needs a range: {found.range_advice()}"
        )
    if len(links.source) == 0 and network.is_from_positions:
        raise InputError(f"{network.name} has no links at this range: {found.range_advice()}")
    if demands is None:
        raise InputError(f"{network.name} holds no demands: give DEMANDS, or --random-demands K")
    _refuse_unreachable(found)
    budgets = _budgets(document, options, keywords)
    problem = Problem(
        nodes=network.names.names,
        link_source=links.source,
        link_target=links.target,
        gain=physics.gain_from_loss(links.loss_db),
        distance_m=links.distance_m,
        demand_source=demands.source,
        demand_target=demands.target,
        demand_mbit=demands.mbit,
        max_power_w=_power_caps(network, options, spare_caps),
        positions=network.positions_m(),
        origin=options.origin(),
        **budgets,
    )
    return problem, network.places


def _refuse_unreachable(found: Survey) -> None:
    if len(unreachable := found.unreachable()):
        more = len(unreachable) - 1
        others = f" (like {more:,} more, which `fastjrra inspect` lists)" if more else ""
        raise InputError(f"{found.describe_demand(unreachable[0])}{others}; {found.remedy()}")


def _budgets(
    document: Document, options: LoadOptions, keywords: Mapping[str, object]
) -> dict[str, Any]:
    """Budgets and model: as given, or else as `Solution.to_networkx` left them on a graph."""
    saved = document.attributes.get("setting") if isinstance(document, GraphDocument) else None
    if isinstance(saved, str) and saved.startswith('{"'):
        saved = parse_json(f"{document.name}, attribute 'setting'", saved)
    budgets = {}
    for name in ("bandwidth_mhz", "noise_dbm_hz", *MODEL_OPTIONS):
        if keywords.get(name) is not None:
            budgets[name] = getattr(options, name)
        elif isinstance(saved, Mapping) and name in saved:
            budgets[name] = saved[name]
    return budgets


def _power_caps(
    network: ParsedNetwork, options: LoadOptions, spare: Mapping[str, float] | None
) -> Floats:
    """A node's own cap wins over the common one."""
    common = options.max_power_w if isinstance(options.max_power_w, float) else None
    if options.max_power_dbm is not None:
        common = physics.watts_from_dbm(options.max_power_dbm)
    own = ~np.isnan(network.caps_w)
    if common is not None and own.all():
        source = network.readings["power caps"]
        note(f"every node has its own power cap ({source}), so {common:.4g} W applies to none")
    common = physics.MAX_POWER_W if common is None else common
    others = [spare.get(name, common) for name in network.names.names] if spare else common
    return np.where(own, network.caps_w, others)
