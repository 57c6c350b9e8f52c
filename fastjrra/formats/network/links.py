"""Directed links with their distance and loss, from records or from positions."""

from typing import NamedTuple

import numpy as np

from fastjrra import physics
from fastjrra.errors import InputError
from fastjrra.formats.tables.columns import listing
from fastjrra.formats.tables.records import Records
from fastjrra.formats.tables.text import note
from fastjrra.support import limits
from fastjrra.support.memory import require_memory
from fastjrra.topology.geometry import Places
from fastjrra_kernels.arrays import Bools, Floats, Ints

from .nodes import could_be_degrees
from .options import METRES, LoadOptions

_BYTES_PER_LINK = 130


class ParsedLinks(NamedTuple):
    source: Ints
    target: Ints
    loss_db: Floats
    distance_m: Floats | None

    def only(self, kept: Bools | Ints) -> "ParsedLinks":
        distance = None if self.distance_m is None else self.distance_m[kept]
        return ParsedLinks(self.source[kept], self.target[kept], self.loss_db[kept], distance)


class Measures(NamedTuple):
    """The loss of each row, and its distance if every row has one."""

    loss_db: Floats
    distance_m: Floats | None
    readings: dict[str, str]  # how each was obtained


def pairs_in_range(name: str, places: Places, range_m: float) -> tuple[Ints, Ints]:
    where = f"{name} with --range-m {range_m:g}"
    for count in places.counts_within(range_m):
        limits.check_count(where, "links; use a shorter range", count, limits.LINKS)
    require_memory(count * _BYTES_PER_LINK, where, "use a shorter range")
    return places.pairs_within(range_m)


def measures_between(places: Places, source: Ints, target: Ints, options: LoadOptions) -> Measures:
    distance = places.distances(source, target)
    readings = {"distance": "the positions", "loss": _model_reading(options)}
    return Measures(_modelled_loss(distance, options), distance, readings)


def has_measures(records: Records) -> bool:
    return "distance" in records.columns or "loss" in records.columns


def _model_reading(options: LoadOptions) -> str:
    return (
        f"{options.pathloss_intercept_db:g} + {10 * options.pathloss_exponent:g} "
        "log10(distance / 1 km) dB"
    )


def read_measures(
    records: Records, options: LoadOptions, *, shown_unit: str | None, is_graph: bool
) -> Measures:
    """Return each row's distance and loss. A missing loss comes from the path-loss model."""
    readings = {}
    loss, distance = np.full((2, records.count), np.nan)
    if _uses_loss(records, options, is_graph):
        loss, readings["loss"] = _measured_loss(records, options)
    if "distance" in records.columns:
        is_needed = bool(np.isnan(loss).any())
        if unit := _distance_unit(records, options, shown_unit, is_graph, is_needed):
            with np.errstate(over="ignore"):
                distance = records.numbers["distance"] * METRES[unit]
            records.check_range("distance", distance, physics.DISTANCE_RANGE_M, "m")
            readings["distance"] = f"{records.columns['distance'].title!r} in {unit}"
    if not readings:
        raise InputError(missing_measures(records, is_graph))

    modelled = np.isnan(loss)
    role = "distance" if "distance" in readings else "loss"
    records.refuse_any(role, modelled & np.isnan(distance), "is empty")
    loss[modelled] = _modelled_loss(distance[modelled], options)
    if modelled.all():
        readings["loss"] = _model_reading(options)
    elif modelled.any():
        note(f"{_some(records, modelled)} no loss, which then follows from the distance")
    elif _model_reading(options) != _model_reading(LoadOptions()):
        note(f"{records.where} gives every link's loss, so the path-loss model is not used")
    if not (unknown := np.isnan(distance)).any():
        return Measures(loss, distance, readings)
    if readings.pop("distance", None):
        note(f"{_some(records, unknown)} no distance, so shortest paths count hops")
    return Measures(loss, None, readings)


def missing_measures(records: Records, is_graph: bool) -> str:
    word = "attribute" if is_graph else "column"
    guessable = [title for title in records.titles if title.lower() in ("cost", "weight")]
    return (
        f"{records.header_place}: missing {word} 'distance' or 'pathloss_db' among "
        f"{listing(records.titles)}"
        + (f" ({guessable[0]!r} is not taken for a distance)" if guessable else "")
        + f"; name the {word} with --distance-column and --distance-unit or with --loss-column, "
        "or give the nodes' positions with --positions"
    )


def directed_links(
    records: Records, rows: ParsedLinks, node_count: int, directed: bool | None
) -> ParsedLinks:
    """Turn rows into distinct directed links. With `directed` None, add only missing reverses."""
    row = np.arange(records.count)
    links = rows
    if not directed:
        forward = rows.source * node_count + rows.target
        backward = rows.target * node_count + rows.source
        mirrored = ~np.isin(backward, forward) if directed is None else np.ones(len(row), np.bool_)
        row = np.repeat(row, 1 + mirrored)
        is_mirror = np.append(False, row[1:] == row[:-1])
        source, target = np.divmod(np.where(is_mirror, backward[row], forward[row]), node_count)
        links = rows.only(row)._replace(source=source, target=target)
        limits.check_count(records.where, "links", len(row), limits.LINKS)

    pairs = links.source * node_count + links.target
    order = np.argsort(pairs, kind="stable")
    repeats = np.flatnonzero(np.diff(pairs[order]) == 0)
    if len(repeats) == 0:
        return links
    earlier, later = row[order[repeats]], row[order[repeats + 1]]
    _refuse_disagreement(records, rows, earlier, later)
    if same_way := np.unique(later[rows.source[earlier] == rows.source[later]]).tolist():
        note(f"{records.place(same_way[0])}: a link is repeated; {len(same_way):,} in all, merged")
    return links.only(np.sort(np.delete(order, repeats + 1)))


def _refuse_disagreement(records: Records, rows: ParsedLinks, earlier: Ints, later: Ints) -> None:
    for role, values in (("distance", rows.distance_m), ("loss", rows.loss_db)):
        if values is None or role not in records.columns:
            continue
        differ = np.flatnonzero(~np.isclose(values[earlier], values[later], rtol=1e-9, atol=0))
        for index in differ[np.argsort(later[differ])[:1]]:
            first, second = int(earlier[index]), int(later[index])
            ends = " to ".join(repr(records.text(end, second)) for end in ("source", "target"))
            remedy = "keep one of them"
            if rows.source[first] != rows.source[second]:
                remedy = "read as undirected, a link is the same in both directions"
            records.refuse(
                role,
                second,
                f"of the repeated link {ends} disagrees with {records.text(role, first)!r} "
                f"({records.place(first)}); {remedy}",
            )


def _some(records: Records, rows: Bools) -> str:
    return f"{records.place(int(rows.argmax()))}: {rows.sum():,} of {len(rows):,} links have"


def _modelled_loss(distance_m: Floats, options: LoadOptions) -> Floats:
    loss = physics.path_loss_db(
        distance_m, options.pathloss_intercept_db, options.pathloss_exponent
    )
    low, high = physics.LOSS_RANGE_DB
    for link in np.flatnonzero((loss < low) | (loss > high))[:1]:
        raise InputError(
            f"the path loss {_model_reading(options)} is {loss[link]:.4g} dB at "
            f"{distance_m[link]:g} m, outside {low:g} to {high:g} dB"
        )
    return loss


def _uses_loss(records: Records, options: LoadOptions, is_graph: bool) -> bool:
    """Whether to read the loss column. A bare "loss" may be packet loss, so it comes last."""
    if (column := records.columns.get("loss")) is None:
        return False
    if not column.is_vague or options.loss_unit:
        return True
    if not column.unit and (is_graph or "distance" in records.columns):
        note(
            f"{records.where}: {column.title!r} is not used, since it could be packet loss; "
            f"if it is path loss in dB, add --loss-column {column.title}"
        )
        return False
    if not column.unit or "distance" in records.columns:
        note(f"{records.where}: {column.title!r} is read as the path loss of each link")
    return True


def _measured_loss(records: Records, options: LoadOptions) -> tuple[Floats, str]:
    loss, title = records.numbers["loss"], records.columns["loss"].title
    reading = f"{title!r} in dB"
    if records.unit("loss", options.loss_unit, "--loss-unit") == "linear":
        records.refuse_any("loss", loss <= 0, "is not a positive ratio")
        loss, reading = 10 * np.log10(loss), f"{title!r} as a ratio"
    negative, positive = loss < 0, loss > 0
    if negative.any() and positive.any():
        odd = negative if negative.sum() <= positive.sum() else positive
        sign, others = ("negative", "positive") if odd is negative else ("positive", "negative")
        records.refuse_any("loss", odd, f"is {sign} in dB, but other losses are {others}")
    if negative.any():
        note(f"{records.where}: no value of {title!r} is positive in dB, so -90 is a loss of 90 dB")
        reading += ", sign reversed"
    records.check_range("loss", np.abs(loss), (0, physics.LOSS_RANGE_DB[1]), "dB")
    return np.abs(loss), reading


def _distance_unit(
    records: Records, options: LoadOptions, shown: str | None, is_graph: bool, is_needed: bool
) -> str | None:
    """Return the unit of distances: the stated one, the one that fits the positions, or metres."""
    if stated := records.unit("distance", options.distance_unit, "--distance-unit"):
        return stated
    title = records.columns["distance"].title
    if title.casefold() == "distance":
        if shown not in (None, "m"):
            raise InputError(
                f"{records.where}: {title!r} means metres, but the positions suggest {shown}; "
                f"add --distance-unit {shown}, or --distance-unit m"
            )
        return "m"
    if shown:
        note(f"{records.where}: {title!r} is read in {shown}, which fits the nodes' positions")
        return shown
    if not is_graph:
        note(f"{records.where}: {title!r} is read in metres; --distance-unit sets another unit")
        return "m"
    message = f"{records.where}: {title!r} has no unit; add --distance-unit m, km or another"
    if is_needed:
        raise InputError(message)
    note(f"{message}, or shortest paths count hops")
    return None


def fit_to_globe(
    records: Records, ends: tuple[Ints, Ints], places: Places
) -> tuple[Places, str] | None:
    """Return positions as degrees and a unit of distance, if most links then agree within 5%."""
    if "distance" not in records.columns:
        return None
    readings = [places] if places.on_globe else []
    if not places.on_globe and could_be_degrees(places):
        orders = ([0, 1, 2], [1, 0, 2])
        dimensions = places.coordinates.shape[1]
        readings = [Places(places.coordinates[:, order[:dimensions]], True) for order in orders]
    values = records.numbers["distance"]
    sample = np.flatnonzero((values > 0) & (values < 1e12))[:1000]
    for reading in readings if len(sample) else ():
        true = reading.distances(ends[0][sample], ends[1][sample])
        for unit, metres in METRES.items():
            if np.mean(np.abs(values[sample] * metres - true) <= 0.05 * true) >= 0.8:
                return reading, unit
    return None
