"""`fastjrra inspect`: shows how a network and its demands were read."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np

from fastjrra.formats.network.links import ParsedLinks
from fastjrra.formats.network.options import options_from
from fastjrra.formats.network.parsed import ParsedNetwork
from fastjrra.formats.network.survey import Survey, open_network, survey
from fastjrra.topology.connectivity import Reach
from fastjrra_kernels.arrays import Floats, Ints

from .options import network_options

_MOST_LISTED = 8

Fact = tuple[str, str]


@click.command()
@network_options
def command(network: Path, demands: Path | None, **options: Any) -> None:
    """Show what is read from NETWORK and DEMANDS, in which units, and what cannot be reached.

    It takes the same input as solve. Unreachable demands, missing demands and positions without a
    range are reported, not refused.

    \b
    Example:
      fastjrra inspect links.csv demands.csv
      fastjrra inspect positions.csv --range-m 200
    """
    checked = options_from(options)
    found = survey(open_network(network, demands, checked), demands, checked)
    for label, text in [*_network_facts(found), *_demand_facts(found, checked.stress)]:
        click.echo(f"{label:<12}{text}")


def _network_facts(found: Survey) -> Iterator[Fact]:
    network, readings = found.network, found.network.readings
    yield "Network", f"{network.name} ({readings['format']})"
    yield "Nodes", f"{len(network.names.names):,}: {_some(network.names.names)}"
    if network.places is not None and len(placed := np.flatnonzero(~network.places.unplaced)):
        extent = " by ".join(map(_figure, np.ptp(network.places.of(placed).in_metres(), axis=0)))
        part = f", for {len(placed):,} nodes" if len(placed) < len(network.names.names) else ""
        yield "Positions", f"{extent} m, from {readings['positions']}{part}"
    if len(caps := network.caps_w[~np.isnan(network.caps_w)]):
        spread = _spread(caps, " W")
        yield "Power caps", f"{spread} for {len(caps):,} nodes, from {readings['power caps']}"
    if network.links is None:
        yield "Links", "none without --range-m"
    elif len(network.links.source) == 0:
        yield "Links", "none"
    else:
        yield from _link_facts(network, network.links)
    if network.is_from_positions:
        yield "Least range", found.range_advice()


def _link_facts(network: ParsedNetwork, links: ParsedLinks) -> Iterator[Fact]:
    names, readings = network.names.names, network.readings
    count, tail, head = len(names), links.source, links.target
    one_way = np.count_nonzero(~np.isin(head * count + tail, tail * count + head))
    yield "Links", f"{len(tail):,} directed links, {one_way:,} of them without a reverse"
    if links.distance_m is not None:
        yield "Distance", f"{_spread(links.distance_m, ' m')}, from {readings['distance']}"
    yield "Loss", f"{_spread(links.loss_db, ' dB')}, from {readings['loss']}"
    leaving, entering = np.bincount(tail, minlength=count), np.bincount(head, minlength=count)
    yield "Out-degree", f"{_spread(leaving)}, mean {leaving.mean():.3g}"
    if one_way:
        yield "In-degree", _spread(entering)
    reach = Reach(count, tail, head)
    yield "Components", _sizes(reach.components())
    if one_way:
        yield "", f"following directions, {_sizes(reach.components(strong=True))}"
    if len(isolated := np.flatnonzero(leaving + entering == 0)):
        yield "Isolated", f"{len(isolated):,}: {_some([names[node] for node in isolated])}"


def _demand_facts(found: Survey, stress: float) -> Iterator[Fact]:
    if (demands := found.demands) is None:
        yield "Demands", "none"
        return
    mbit = demands.mbit
    yield "Demands", f"{len(mbit):,}, from {demands.reading}"
    stressed = "" if stress == 1 else f", at stress {stress:g}"
    each = f", each {_spread(mbit, ' Mbit')}" if len(mbit) else ""
    yield "Traffic", f"{_figure(mbit.sum())} Mbit in all{each}{stressed}"
    if found.damage and found.damage.lost_mbit:
        yield "Lost", f"{_figure(found.damage.lost_mbit)} Mbit, through the what-ifs"
        for index in np.flatnonzero(~found.damage.demands).tolist():
            yield "", found.damage.intact.describe_demand(index)
    if found.network.links is None:
        return
    unreachable = found.unreachable()
    yield "Unreachable", f"{len(unreachable):,}: {found.remedy()}" if len(unreachable) else "none"
    for index in unreachable:
        yield "", found.describe_demand(index)


def _spread(values: Floats | Ints, unit: str = "") -> str:
    low, median, high = map(_figure, np.percentile(values, [0, 50, 100]))
    return f"{low} to {high}{unit} (median {median})"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 1e5 else f"{value:,.6g}"


def _some(names: list[str]) -> str:
    return _shortened(list(map(repr, names[: _MOST_LISTED + 1])))


def _sizes(component: Ints) -> str:
    sizes = np.sort(np.bincount(component))[::-1]
    return f"{len(sizes):,}, of {_shortened(list(map(str, sizes[: _MOST_LISTED + 1])))} nodes"


def _shortened(words: list[str]) -> str:
    return ", ".join(words[:_MOST_LISTED]) + (", ..." if len(words) > _MOST_LISTED else "")
