"""Path loss from received power: the transmit power less the RSSI, averaged in dB for each link."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from fastjrra.errors import InputError, note
from fastjrra.formats.files.graphs import GraphDocument
from fastjrra.formats.tables.columns import Layout, match_columns, title_key
from fastjrra.formats.tables.numbers import is_number
from fastjrra.formats.tables.records import Document, Records
from fastjrra.model import physics
from fastjrra_kernels.arrays import Floats, Ints

from . import layouts
from .options import NONE, POWER_RANGE_DBM, LoadOptions
from .units import read_unit

_RECEIVED = re.compile(r"rss|rsrp|^(?!.*(loss|atten|^pl)).*(dbm$|signal|^rx(power|level))")
_STATED_POWER = re.compile(
    r"(?<![a-z])(?<!max[ _-])(?:tx|transmi(?:t|tter|ssion))[ _-]?(?:power|pwr)"
    r"[ _]?[(\[]?(dbm|mw|w)?[)\]]?(?:[\s\"':=,;]|is|of){0,9}([-+]?\d{1,9}(?:[.,]\d{1,9})?+)"
    r"(?!\d|\s?(?:[,/-]|to|and|or)\s?-?\d|\s?%)[ ,]?(dbm|mw|w)?\b",
    re.IGNORECASE,
)
_LEAST_RSSI_DBM = -200.0  # loggers write -999, 0 or 127 where nothing was received
_PLACEHOLDERS = (0, 127, 255)


def link_layout(document: Document, options: LoadOptions) -> Layout:
    """The layout with received power if the links' loss is to come from it, and else the plain one.

    That is so on request, or where the links have no distance or loss. Without a transmit power,
    distances and positions take the place of an RSSI. With one, distances are a second reading.
    """
    plain, radio = layouts.links_layout(options), layouts.rssi_layout(options)
    if options.loss_column == NONE:
        return plain
    is_asked_for = options.tx_power_dbm is not None  # which settles on which sheet to look
    titles = (is_asked_for and document.titles(radio)) or document.titles(plain)
    columns, radio_columns = match_columns(titles, plain), match_columns(titles, radio)
    rssi = radio_columns.get("rssi")
    if rssi and options.loss_column:
        rssi = (
            rssi if options.loss_unit == "dbm" or _RECEIVED.search(title_key(rssi.title)) else None
        )
    if rssi is None:
        if options.loss_unit == "dbm" and not options.loss_column:
            raise InputError(f"{document.name}: name the column that is in dBm with --loss-column")
        if is_asked_for:
            note(f"{document.name}: no received power is read, so --tx-power-dbm is not used")
        return plain
    if options.loss_column or options.loss_unit == "dbm" or is_asked_for:
        return radio

    loss = columns.get("loss")
    is_modelled = loss is not None and title_key(loss.title).startswith(layouts.FREE_SPACE)
    if loss and (options.loss_unit or not loss.is_vague or (loss.unit and not is_modelled)):
        return plain
    has_others = loss or options.positions is not None or _has_degrees(document, options)
    if "distance" not in columns and not has_others:
        return radio
    if "tx" not in radio_columns and not _stated_powers(document.remarks(plain)):
        note(f"{document.name}: {rssi.title!r} is not used; to use it, add --tx-power-dbm")
        return plain
    if not _holds_dbm(document, plain, rssi.title):
        return plain
    if "distance" not in columns:
        return radio
    raise InputError(
        f"{document.name} has both distances and the transmit power for {rssi.title!r}; add "
        f"--loss-column {rssi.title!r} to take the loss from it, or --loss-column {NONE} to "
        "take it from the distances"
    )


def with_samples(records: Records) -> Records:
    """The rows that hold a reception, or else a distance."""
    records = records.without(
        records.unnamed("source") | records.unnamed("target"), "rows without a source or a target"
    )
    rssi = records.numbers["rssi"]
    if records.unit("rssi") == "db" and not (rssi < 0).any():
        records.refuse("rssi", 0, "is no power in dBm; convert the column to dBm")
    is_blank = np.isnan(rssi) | (rssi < _LEAST_RSSI_DBM) | np.isin(rssi, _PLACEHOLDERS)
    if np.count_nonzero(rssi[~is_blank] > 0) > np.count_nonzero(rssi[~is_blank] < 0):
        complaint = "is too strong for dBm, like most; convert the column to dBm, such as -70"
        records.refuse_any("rssi", ~is_blank & (rssi > 0), complaint)
    rssi[is_blank] = np.nan
    if "distance" in records.numbers:
        is_blank &= np.isnan(records.numbers["distance"])
    return records.without(is_blank, "rows without a received power")


def mean_loss(records: Records, options: LoadOptions, *, symmetric: bool) -> tuple[Floats, str]:
    """For each row, the mean loss in dB of its link, and how it was obtained.

    With `symmetric`, the samples of both directions count together.
    """
    sent, origin = _transmit_power(records, options)
    loss = sent - records.numbers["rssi"]
    records.refuse_any("rssi", loss < 0, f"is above the transmit power, {origin}")
    records.check_range("rssi", loss, (0, physics.LOSS_RANGE_DB[1]), "dB of loss")
    reading = f"{origin} less {records.columns['rssi'].title!r}"
    ends = np.array([records.nodes["source"], records.nodes["target"]])
    one, other = np.sort(ends, axis=0) if symmetric else ends
    mean, count = _averaged(loss, one * len(records.names.names) + other)
    if count < np.count_nonzero(~np.isnan(loss)):
        reading += f", averaged in dB over {records.count:,} samples of {count:,} links"
    note(f"{records.where}: the loss is {reading}")
    return mean, reading


def _averaged(values: Floats, keys: Ints) -> tuple[Floats, int]:
    """The mean of the values with each one's key, without NaNs, and how many keys have a mean."""
    _, group = np.unique(keys, return_inverse=True)
    counts = np.bincount(group, ~np.isnan(values))
    means = np.bincount(group, np.nan_to_num(values)) / np.where(counts > 0, counts, np.nan)
    return means[group], int(np.count_nonzero(counts))


def _transmit_power(records: Records, options: LoadOptions) -> tuple[Floats, str]:
    """Each row's power in dBm, and its origin: a column, or else the option, or else a remark."""
    sent, origins = np.full(records.count, np.nan), []
    if "tx" in records.columns:
        sent, unit = read_unit(records, "tx")
        unit = unit or "dbm"
        if unit != "dbm":
            records.refuse_any("tx", sent <= 0, "is no positive power")
            sent = 10 * np.log10(sent) + 30 * (unit == "w")
        records.check_range("tx", sent, POWER_RANGE_DBM, "dBm")
        origins.append(f"{records.columns['tx'].title!r} in {_shown(unit)}")
    if not (lacking := np.isnan(sent) & ~np.isnan(records.numbers["rssi"])).any():
        if options.tx_power_dbm is not None:
            note(f"{records.where} gives each row's transmit power, so --tx-power-dbm is not used")
        return sent, " or ".join(origins)

    stated, common = _stated_powers(records.remarks), options.tx_power_dbm
    if common is not None:
        origins.append(
            f"{common:g} dBm"
            + (f" (not the file's {stated[0]:g})" if set(stated) - {common} else "")
        )
    elif len(stated) == 1:
        common = stated[0]
        origins.append(f"the file's {common:g} dBm")
    else:
        cause = "states several transmit powers" if stated else "gives no transmit power"
        records.refuse_any(
            "rssi",
            lacking,
            f"is a received power, not a loss, and the file {cause} to subtract it from; add "
            "--tx-power-dbm, or a column tx_power_dbm",
        )
    return np.where(lacking, common or 0.0, sent), " or ".join(origins)


def _stated_powers(remarks: Iterable[str]) -> list[float]:
    """The distinct powers, in dBm, in remarks such as "Tx power: 14 dBm" or k7's "txpower": 0."""
    powers = []
    for before, number, after in _STATED_POWER.findall("\n".join(remarks).replace("\u2212", "-")):
        value, unit = float(number.replace(",", ".")), (before or after or "dbm").lower()
        if unit == "dbm" or value > 0:
            powers.append(value if unit == "dbm" else 10 * math.log10(value) + 30 * (unit == "w"))
    return list(dict.fromkeys(powers))


def _holds_dbm(document: Document, layout: Layout, title: str) -> bool:
    """Whether a column has a negative number, and so is no blank template or a verbal rating."""
    records = document.records(replace(layout, texts=re.compile(re.escape(title_key(title)))))
    cells = records.texts.get(title, ()) if records else ()
    return any(cell.lstrip().startswith(("-", "\u2212")) and is_number(cell) for cell in cells)


def _has_degrees(document: Document, options: LoadOptions) -> bool:
    """Whether a graph's own positions can give distances."""
    if not isinstance(document, GraphDocument):
        return False
    columns = match_columns(document.titles(layouts.POSITIONS), layouts.POSITIONS)
    return "latitude" in columns or bool(options.coordinates)


def _shown(unit: str) -> str:
    return {"dbm": "dBm", "mw": "mW", "w": "W"}[unit]
