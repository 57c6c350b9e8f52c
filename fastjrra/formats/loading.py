"""Turns files and graphs into a `Problem`."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from fastjrra.errors import InputError, note
from fastjrra.formats.files.graphs import GraphDocument, graph_from_networkx
from fastjrra.formats.network.options import LoadKeywords, LoadOptions, options_from
from fastjrra.formats.network.parsed import ParsedNetwork
from fastjrra.formats.network.positions import headerless, refuse_unplaced
from fastjrra.formats.network.survey import Damage, Survey, open_network, survey
from fastjrra.formats.tables.json_text import parse_json
from fastjrra.formats.tables.records import Document
from fastjrra.formats.tables.streams import FilePath
from fastjrra.model import physics
from fastjrra.model.options import MODEL_OPTIONS
from fastjrra.model.problem import PATH_LOSS_LAW, Problem, Removed
from fastjrra.support.arguments import check_number
from fastjrra.topology.geometry import Places
from fastjrra_kernels.arrays import Floats

if TYPE_CHECKING:
    import networkx


def load(network: FilePath, demands: object = None, **options: Unpack[LoadKeywords]) -> Problem:
    """Read a network and its demands.

    Args:
        network: A table of links or of positions, or a matrix of links (text or .xlsx), an RSSI
            log, a JSON list of records, GraphML, GML, GeoJSON, KML, node-link JSON, NetJSON or
            meshviewer JSON. It may be packed with gzip, and "-" is standard input.
        demands: A table or a traffic matrix in a file, or (source, target, Mbit) triples. Leave it
            out for random demands, or for those in the network's file.
        **options: They mirror the command's flags, and None stands for the default.

            - traffic: stress, random_demands, demand_seed, demand_column, demand_unit
            - budgets: bandwidth_mhz, max_power_w (a number, or a mapping from nodes),
              max_power_dbm, power_caps (a file), noise_dbm_hz
            - the model: snr_gap_db, max_bits_per_hz, circuit_power_w, amplifier_efficiency,
              queueing, channels
            - links: undirected, range_m, positions (a file), coordinates, tx_power_dbm,
              pathloss_intercept_db, pathloss_exponent
            - columns: source_column, target_column, node_column, distance_column, distance_unit,
              height_unit, loss_column, loss_unit
            - files: encoding, sheet, decimal_mark, exact_names, nearest_point, no_link
            - what-ifs: without_node (names), without_link (pairs of names)

    Raises:
        InputError: For bad input, and for a demand that is unreachable before any what-if.

    Warns:
        InputWarning: Of whatever had to be interpreted.
    """
    return load_with_places(network, demands, **options)[0]


def load_with_places(
    network: FilePath, demands: object, **options: Any
) -> tuple[Problem, Places | None]:
    """As `load`, with the positions as the input gave them, which may be degrees."""
    checked = options_from(options)
    return problem_from(open_network(network, demands, checked), demands, checked, _stated(options))


def from_networkx(
    graph: "networkx.Graph", demands: object = None, **options: Unpack[LoadKeywords]
) -> Problem:
    """As `load`, from a graph whose edges have `distance` (m) or `pathloss_db`.

    Nodes are named by `str`. A graph from `Solution.to_networkx` brings its demands and budgets.
    """
    document = graph_from_networkx(graph)
    return problem_from(document, demands, options_from(options), _stated(options))[0]


def _stated(options: Mapping[str, object]) -> list[str]:
    return [name for name, value in options.items() if value is not None]


def problem_from(
    document: Document,
    given: object,
    options: LoadOptions,
    stated: Collection[str],
    spare_caps: float | Mapping[str, float] | None = None,
) -> tuple[Problem, Places | None]:
    """The problem of an open network and the `given` demands.

    The `stated` options win over a graph's own setting. `spare_caps` hold at the nodes to which the
    input gives no power cap.
    """
    found = survey(document, given, options)
    network, links, demands = found.network, found.network.links, found.demands
    if links is None:
        if not network.has_header:
            raise InputError(f"{headerless(network.name)}: {found.range_advice()}")
        raise InputError(
            f"{network.name} holds positions and needs a range: {found.range_advice()}"
        )
    if len(links.source) == 0 and network.is_from_positions and not found.damage:
        raise InputError(f"{network.name} has no links at this range: {found.range_advice()}")
    if demands is None:
        raise InputError(f"{network.name} holds no demands: give DEMANDS, or --random-demands K")
    _refuse_unreachable(found)
    damage = found.damage
    caps = _power_caps(damage.intact.network if damage else network, options, spare_caps)
    saved = saved_on_graph(document, "setting")
    lost_mbit = damage.lost_mbit if damage else 0.0
    if given is None and not options.random_demands:  # a what-if's graph has only served demands
        earlier = saved_on_graph(document, "metrics").get("lost_mbit") or 0.0
        lost_mbit += options.stress * check_number(f"{document.name}: lost_mbit", earlier, 0)
    budgets = _budgets(saved, options, stated)
    origin = options.origin()
    if budgets.get("channels"):
        refuse_unplaced(network)
        # A saved graph lists its losses, but interference needs their law.
        law = {name: saved[name] for name in PATH_LOSS_LAW if name in saved and name not in stated}
        origin |= {name: getattr(options_from(law), name) for name in law}
    problem = Problem(
        nodes=network.names.names,
        link_source=links.source,
        link_target=links.target,
        gain=physics.gain_from_loss(links.loss_db),
        distance_m=links.distance_m,
        demand_source=demands.source,
        demand_target=demands.target,
        demand_mbit=demands.mbit,
        max_power_w=caps[damage.nodes] if damage else caps,
        positions=network.positions_m(),
        origin=origin,
        lost_mbit=lost_mbit,
        _removed=_removed(damage, caps) if damage else None,
        **budgets,
    )
    return problem, network.places


def _refuse_unreachable(found: Survey) -> None:
    if len(unreachable := found.unreachable()):
        more = len(unreachable) - 1
        others = f" (like {more:,} more, which `fastjrra inspect` lists)" if more else ""
        raise InputError(f"{found.describe_demand(unreachable[0])}{others}; {found.remedy()}")


def _removed(damage: Damage, caps: Floats) -> Removed:
    intact, gone = damage.intact, ~damage.links
    links, demands = intact.network.links, intact.demands
    assert links is not None
    assert demands is not None
    lost = ~damage.demands
    lost[intact.unreachable()] = False  # the whole network has no plan for these either
    return Removed(
        nodes=tuple(intact.network.names.names),
        max_power_w=caps,
        positions=intact.network.positions_m(),
        kept_nodes=np.flatnonzero(damage.nodes),
        links_before=np.cumsum(damage.links, dtype=np.int64)[gone],
        link_source=links.source[gone],
        link_target=links.target[gone],
        gain=physics.gain_from_loss(links.loss_db)[gone],
        distance_m=None if links.distance_m is None else links.distance_m[gone],
        demands_before=np.cumsum(damage.demands, dtype=np.int64)[lost],
        demand_source=demands.source[lost],
        demand_target=demands.target[lost],
        demand_mbit=demands.mbit[lost],
    )


def saved_on_graph(document: Document, key: str) -> Mapping[str, Any]:
    """A part of the solution that `Solution.to_networkx` left on a graph; else empty."""
    saved = document.attributes.get(key) if isinstance(document, GraphDocument) else None
    if isinstance(saved, str) and saved.startswith('{"'):
        saved = parse_json(f"{document.name}, attribute {key!r}", saved)
    return saved if isinstance(saved, Mapping) else {}


def _budgets(
    saved: Mapping[str, Any], options: LoadOptions, stated: Collection[str]
) -> dict[str, Any]:
    """Budgets and model: as stated, or else as saved."""
    return {
        name: getattr(options, name) if name in stated else saved[name]
        for name in ("bandwidth_mhz", "noise_dbm_hz", *MODEL_OPTIONS)
        if name in stated or name in saved
    }


def _power_caps(
    network: ParsedNetwork, options: LoadOptions, spare: float | Mapping[str, float] | None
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
    if isinstance(spare, Mapping):
        return np.where(own, network.caps_w, [spare.get(n, common) for n in network.names.names])
    return np.where(own, network.caps_w, spare or common)
