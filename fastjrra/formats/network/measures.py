"""The distance and loss of each link, from its own columns or from positions."""

from typing import NamedTuple

import numpy as np

from fastjrra.errors import InputError, note
from fastjrra.formats.tables.columns import listing
from fastjrra.formats.tables.records import Records
from fastjrra.model import physics
from fastjrra.topology.geometry import Places
from fastjrra_kernels.arrays import Bools, Floats, Ints

from .nodes import SHORTEST_M, could_be_degrees
from .options import METRES, LoadOptions
from .units import read_unit

# Where no value of a `dist` or `length` reaches these, it is likelier in km than in metres.
_LIKELIER_KM, _LIKELIER_KM_WITH_FRACTIONS = 20.0, 50.0
_USUAL_UNITS = ("m", "km", "cm", "mm", "ft", "mi")  # which are tried against the positions


class Measures(NamedTuple):
    """Each row's loss, NaN if it cannot be measured, and its distance if all others have one."""

    loss_db: Floats
    distance_m: Floats | None
    readings: dict[str, str]  # how each was obtained


def measures_between(places: Places, source: Ints, target: Ints, options: LoadOptions) -> Measures:
    distance = places.distances(source, target)
    readings = {"distance": "the positions", "loss": _model_reading(options)}
    return Measures(_modelled_loss(distance, options), distance, readings)


def _model_reading(options: LoadOptions) -> str:
    return (
        f"{options.pathloss_intercept_db:g} + {10 * options.pathloss_exponent:g} "
        "log10(distance / 1 km) dB"
    )


def read_measures(
    records: Records,
    stated: tuple[Floats, str],
    spans: Floats | None,
    options: LoadOptions,
    *,
    shown_unit: str | None,
    is_graph: bool,
) -> Measures:
    """Complete the `stated` losses with the path-loss model, at each row's distance.

    `spans` are the distances between the positions, for rows without their own; NaN where an end
    has no position. `shown_unit` is the unit in which the rows' distances fit the positions.
    """
    loss, readings = stated[0].copy(), {"loss": stated[1]} if stated[1] else {}
    distance, modelled = np.full(records.count, np.nan), np.isnan(loss)
    if "distance" in records.columns and not np.isnan(own := records.numbers["distance"]).all():
        is_needed = bool((modelled & ~np.isnan(own)).any())
        own, unit = _own_distance(records, options, shown_unit, is_graph, is_needed)
        if unit:
            with np.errstate(over="ignore"):
                distance = own * METRES[unit]
            records.check_range("distance", distance, physics.DISTANCE_RANGE_M, "m")
            readings["distance"] = f"{records.columns['distance'].title!r} in {unit}"
    if spans is not None:
        distance = np.where(np.isnan(distance), spans, distance)
        readings["distance"] = " or ".join(
            filter(None, (readings.get("distance"), "the positions"))
        )
    elif not readings and "distance" not in records.columns:
        raise InputError(missing_measures(records, is_graph))
    elif (bare := modelled & np.isnan(distance)).any():
        records.refuse_any(
            "distance" if "distance" in records.columns else "loss", bare, "is empty"
        )

    loss[modelled] = _modelled_loss(distance[modelled], options)
    if modelled.all():
        readings["loss"] = _model_reading(options)
    elif modelled.any():
        note(f"{_how_many_have(records, modelled)} no loss, which then follows from the distance")
    elif not options.channels and _model_reading(options) != _model_reading(LoadOptions()):
        note(f"{records.where} gives every link's loss, so the path-loss model is not used")
    if not (unknown := np.isnan(distance) & ~np.isnan(loss)).any():
        return Measures(loss, distance, readings)
    if readings.pop("distance", None):
        note(f"{_how_many_have(records, unknown)} no distance, so shortest paths count hops")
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


def _how_many_have(records: Records, rows: Bools) -> str:
    return f"{records.place(int(rows.argmax()))}: {rows.sum():,} of {len(rows):,} links have"


def _modelled_loss(distance_m: Floats, options: LoadOptions) -> Floats:
    loss = physics.path_loss_db(
        distance_m, options.pathloss_intercept_db, options.pathloss_exponent
    )
    low, high = physics.LOSS_RANGE_DB
    if (outside := (loss < low) | (loss > high)).any():
        link = outside.argmax()
        raise InputError(
            f"the path loss {_model_reading(options)} is {loss[link]:.4g} dB at "
            f"{distance_m[link]:g} m, outside {low:g} to {high:g} dB"
        )
    return loss


def _own_distance(
    records: Records, options: LoadOptions, shown: str | None, is_graph: bool, is_needed: bool
) -> tuple[Floats, str | None]:
    """The distances and their unit: the stated one, the one that fits the positions, or metres.

    `is_needed` says that some loss follows from them. Else any unit gives the same paths.
    """
    values, stated = read_unit(records, "distance", options.distance_unit, "--distance-unit")
    if stated:
        return values, stated
    title, longest = records.columns["distance"].title, float(np.nanmax(values))
    means_metres = title.casefold() == "distance"
    if means_metres and shown not in (None, "m"):
        raise InputError(
            f"{records.where}: {title!r} means metres, but the positions suggest {shown}; "
            f"add --distance-unit {shown}, or --distance-unit m"
        )
    if shown:
        if not means_metres:
            note(f"{records.where}: {title!r} is read in {shown}, which fits the nodes' positions")
        return values, shown
    if is_graph and not means_metres:
        message = f"{records.where}: {title!r} has no unit; add --distance-unit m, km or another"
        if is_needed:
            raise InputError(message)
        note(f"{message}, or shortest paths count hops")
        return values, None
    least_m = SHORTEST_M
    if not means_metres:
        least_m = _LIKELIER_KM_WITH_FRACTIONS if (values % 1 > 0).any() else _LIKELIER_KM
    if is_needed and 0 < longest < least_m:
        raise InputError(
            f"{records.header_place}: {title!r} has no unit, and as metres the longest link would "
            f"be {longest:g} m; add --distance-unit km, or --distance-unit m"
        )
    if not means_metres:
        note(f"{records.where}: {title!r} is read in metres; --distance-unit sets another unit")
    return values, "m"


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
    for reading in readings:
        unplaced = reading.unplaced | reading.without_fix()
        is_usable = (values > 0) & (values < 1e12) & ~unplaced[ends[0]] & ~unplaced[ends[1]]
        sample = np.flatnonzero(is_usable)[:1000]
        if len(sample) == 0:
            continue
        true = reading.distances(ends[0][sample], ends[1][sample])
        for unit in _USUAL_UNITS:
            if np.mean(np.abs(values[sample] * METRES[unit] - true) <= 0.05 * true) >= 0.8:
                return reading, unit
    return None
