"""All that was read, with the what-ifs applied. Unlike a `Problem`, it need not be solvable."""

import dataclasses
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastjrra.errors import InputError, note
from fastjrra.formats.files.detect import open_document
from fastjrra.formats.tables.records import Document, sheet_key
from fastjrra.formats.tables.streams import FilePath, is_standard_input
from fastjrra.topology.connectivity import RangeFinder, reachable, rounded_up
from fastjrra_kernels.arrays import Bools, Ints

from .demands import ParsedDemands, draw_demands, read_demands
from .links import note_weak_links
from .network import read_network
from .options import LoadOptions
from .parsed import ParsedNetwork


class Damage(NamedTuple):
    """What the what-ifs did. The masks mark what is left of the intact network and its demands."""

    intact: "Survey"
    nodes: Bools
    links: Bools
    demands: Bools
    lost_mbit: float


@dataclass(frozen=True)
class Survey:
    network: ParsedNetwork
    demands: ParsedDemands | None
    damage: Damage | None = None

    def unreachable(self, *, both_ways: bool = False) -> Ints:
        """The demands that are not zero and have no path."""
        links, demands = self.network.links, self.demands
        if links is None or demands is None:
            return np.empty(0, np.int64)
        tail, head = links.source, links.target
        if both_ways:
            tail, head = np.append(tail, head), np.append(head, tail)
        node_count = len(self.network.names.names)
        found = reachable(node_count, tail, head, demands.source, demands.target)
        return np.flatnonzero(~found & (demands.mbit > 0))

    def describe_demand(self, index: int) -> str:
        assert self.demands is not None
        names, demands = self.network.names.names, self.demands
        source, target = names[demands.source[index]], names[demands.target[index]]
        place = demands.place(int(demands.row[index]))
        return f"{place}: target {target!r} is unreachable from {source!r}"

    def remedy(self) -> str:
        """Why demands are unreachable, and what would give them a path."""
        if self.damage:  # what the what-ifs cut off is lost, so these never had a path
            return self.damage.intact.remedy()
        reasons = []
        if self.network.is_from_positions:
            reasons.append(self.range_advice())
        elif (left := len(self.unreachable(both_ways=True))) < len(self.unreachable()):
            effect = "fewer demands are unreachable" if left else "every demand has a path"
            reasons.append(f"links are read as one-way, and with --undirected {effect}")
        if self.network.lost_links:
            reasons.append("links at nodes without a position were left out")
        return "; ".join(reasons) or "no chain of links joins them, in either direction"

    def range_advice(self) -> str:
        assert self.network.places is not None
        finder, demands = RangeFinder(self.network.places), self.demands
        advice = f"--range-m {rounded_up(finder.for_all())} connects all nodes"
        if demands is None or not (wanted := demands.mbit > 0).any():
            return advice
        least = finder.for_pairs(demands.source[wanted], demands.target[wanted])
        return f"--range-m {rounded_up(least)} gives every demand a path, and {advice}"


def open_network(network: FilePath, demands: object, options: LoadOptions) -> Document:
    """Open the network's file, once it is clear that no other input is standard input too."""
    if sum(map(is_standard_input, (network, demands, options.positions, options.power_caps))) > 1:
        raise InputError("only one input can be - (standard input); put the others in files")
    return open_document(network, options)


def survey(document: Document, given: object, options: LoadOptions) -> Survey:
    """Read the network and the `given` demands, and take out what the options name."""
    if options.random_demands is not None and given is not None:
        raise InputError("give DEMANDS or --random-demands, not both")
    network = read_network(document, options)
    demands = None if options.random_demands else read_demands(given, document, network, options)
    _check_choices(network, demands, options)
    if demands is not None and demands.labels not in (None, "local_addresses"):
        note(f"the demands name nodes by their {demands.labels!r}, and so does the plan")
        network.names = network.names.renamed(str(demands.labels))

    kept = np.ones(len(network.names.names), np.bool_)
    kept[_numbers(network, options.without_node, "--without-node")] = False
    unplaced_mbit = 0.0  # the traffic of nodes without a position, which a what-if may drop
    if network.left_out is not None and network.left_out.any():
        placed = ~network.left_out
        if demands is not None:
            _refuse_unplaced_ends(demands, network, kept)
            stays = placed[demands.source] & placed[demands.target]
            _note_lost(demands, ~stays, "start or end at a node without a position")
            unplaced_mbit = float(demands.mbit[~stays].sum())
            demands = _demands_among(demands, stays, placed)
        network, kept = _without_nodes(network, placed), kept[placed]
    if network.links is not None:
        note_weak_links(network.name, network.links, network.names.names)
    # Random demands are drawn first, so that a what-if has the same traffic as its baseline.
    if options.random_demands:
        demands = draw_demands(network, options.random_demands, options)
    intact = Survey(network, demands)
    if not options.without_node and not options.without_link:
        return intact
    if not kept.any():
        raise InputError("--without-node leaves no node")
    return _damaged(intact, kept, options.without_link, unplaced_mbit)


def _damaged(
    intact: Survey, kept: Bools, pairs: tuple[tuple[str, str], ...], lost_mbit: float
) -> Survey:
    """What is left with only the `kept` nodes, and without the links of `pairs`.

    A demand is lost if one of its ends is gone, or if it had a path and has none now.
    """
    network, demands = intact.network, intact.demands
    kept_links, stays = np.empty(0, np.bool_), np.empty(0, np.bool_)
    if (links := network.links) is not None:
        kept_links = ~_named_links(network, pairs) & kept[links.source] & kept[links.target]
        network = dataclasses.replace(network, links=links.only(kept_links))
    if demands is not None:
        stays = kept[demands.source] & kept[demands.target]
        cut_off = np.zeros_like(stays)
        cut_off[np.setdiff1d(Survey(network, demands).unreachable(), intact.unreachable())] = True
        _note_lost(demands, ~stays, "start or end at a removed node")
        _note_lost(demands, stays & cut_off, "have no path left")
        stays &= ~cut_off
        lost_mbit += float(demands.mbit[~stays].sum())
        demands = _demands_among(demands, stays, kept)
    damage = Damage(intact, kept, kept_links, stays, lost_mbit)
    return Survey(_without_nodes(network, kept), demands, damage)


def _check_choices(
    network: ParsedNetwork, demands: ParsedDemands | None, options: LoadOptions
) -> None:
    """Refuse a sheet, or a title for the source or target, that no table turned out to have."""
    found = network.chosen | (demands.chosen if demands else frozenset())
    for role, title in (("source", options.source_column), ("target", options.target_column)):
        if title and role not in found:
            raise InputError(f"--{role}-column names {title!r}, but no links or demands have it")
    has_workbook = any(key.startswith(sheet_key("")) for key in found)
    for sheet in options.sheet:
        if has_workbook and sheet_key(sheet) not in found:
            raise InputError(
                f"--sheet names {sheet!r}, but no sheet of that name has a table to read"
            )


def _refuse_unplaced_ends(demands: ParsedDemands, network: ParsedNetwork, kept: Bools) -> None:
    """Refuse traffic at a node that was left out, unless a what-if takes out one of its ends."""
    assert network.left_out is not None
    is_wanted = (demands.mbit > 0) & kept[demands.source] & kept[demands.target]
    for ends in (demands.source, demands.target):
        if (stranded := is_wanted & network.left_out[ends]).any():
            index = stranded.argmax()
            name = network.names.names[ends[index]]
            raise InputError(
                f"{demands.place(int(demands.row[index]))}: {name!r} has no position, and so no "
                f"links; give it one, or drop its demands with --without-node {name!r}"
            )


def _numbers(network: ParsedNetwork, names: tuple[str, ...], flag: str) -> Ints:
    numbers = network.names.resolve(names)[0]
    if (numbers < 0).any():
        name = names[numbers.argmin()]
        raise InputError(f"{flag}: {network.name} has no node {name!r}{network.names.hint(name)}")
    return numbers


def _named_links(network: ParsedNetwork, pairs: tuple[tuple[str, str], ...]) -> Bools:
    links = network.links
    assert links is not None
    gone = np.zeros(len(links.source), np.bool_)
    for pair in pairs:
        one, other = _numbers(network, pair, "--without-link")
        forward = (links.source == one) & (links.target == other)
        backward = (links.source == other) & (links.target == one)
        if not forward.any():
            raise InputError(
                f"--without-link: {network.name} has no link from {pair[0]!r} to {pair[1]!r}"
                + (", only one the other way" if backward.any() else "")
            )
        gone |= forward | (backward & network.is_undirected)
        if (backward & ~gone).any() and pair[::-1] not in pairs:
            note(f"links are directed, so the one from {pair[1]!r} back to {pair[0]!r} stays")
    return gone


def _without_nodes(network: ParsedNetwork, kept: Bools) -> ParsedNetwork:
    names, number, links = network.names.only(kept), np.cumsum(kept) - 1, network.links
    if links is not None:
        links = links.only(kept[links.source] & kept[links.target])
        links = links._replace(source=number[links.source], target=number[links.target])
    places = network.places and network.places.of(np.flatnonzero(kept))
    return dataclasses.replace(
        network, names=names, links=links, places=places, caps_w=network.caps_w[kept], left_out=None
    )


def _note_lost(demands: ParsedDemands, lost: Bools, cause: str) -> None:
    if lost.any():
        note(
            f"{np.count_nonzero(lost):,} of {len(lost):,} demands "
            f"({demands.mbit[lost].sum():.4g} Mbit) {cause} and are dropped; "
            f"the first is {demands.place(int(demands.row[lost.argmax()]))}"
        )


def _demands_among(demands: ParsedDemands, stays: Bools, kept: Bools) -> ParsedDemands:
    """The demands that `stays` marks, with the numbers that their ends have among `kept` nodes."""
    number = np.cumsum(kept) - 1
    return demands._replace(
        source=number[demands.source[stays]],
        target=number[demands.target[stays]],
        mbit=demands.mbit[stays],
        row=demands.row[stays],
    )
