"""The loss that a link table states, and whether a column with a vague title holds one."""

import itertools
import re
from typing import NoReturn

import numpy as np

from fastjrra.errors import InputError, note
from fastjrra.formats.tables.columns import title_key
from fastjrra.formats.tables.numbers import as_number
from fastjrra.formats.tables.records import Records
from fastjrra.model import physics
from fastjrra_kernels.arrays import Floats

from .layouts import LOSS_LIKE
from .options import NONE, LoadOptions
from .units import read_unit

# Three quarters of path losses are above these figures, and packet or cable losses are not. A
# column whose title is not known needs the higher one, since it may also be a ratio such as SNR.
_LEAST_DB, _LEAST_UNKNOWN_DB = 30.0, 50.0
_LARGEST_GAIN = 1e-3  # as a ratio
_SAMPLED_ROWS = 1000
_OF_PACKETS = re.compile(r"(?<![a-z])(rtt|ping|jitter|sent|recv)(?![a-z])", re.IGNORECASE)
_PLACEHOLDER = "; if it stands for no link, name it with --no-link"


def with_true_loss(records: Records, options: LoadOptions, is_graph: bool) -> Records:
    """The records, without a column such as `loss` that holds no path loss.

    Refuses a column that could hold one, and would else be passed over.
    """
    column = records.columns.get("loss")
    if column is not None and (not column.is_vague or options.loss_unit):
        return records
    if column is not None and not _is_path_loss(records, options, is_graph):
        note(f"{records.where}: {column.title!r} is not used, since it could be packet loss")
        records = records.without_column("loss")
    for title, cells in records.texts.items():
        if options.loss_column != NONE and LOSS_LIKE.fullmatch(title_key(title)):
            values = np.array(list(map(as_number, itertools.islice(cells, _SAMPLED_ROWS))), float)
            if "gain" in title_key(title):  # a channel's is below 0 dB, and an antenna's above
                values[values > 1] = 1
            if _is_high(values, _LEAST_UNKNOWN_DB) or _is_gain(values):
                _ask(records, title, values)
    return records


def _is_path_loss(records: Records, options: LoadOptions, is_graph: bool) -> bool:
    """Whether a loss with a vague title is the path loss. Refuses where that is not clear."""
    title = records.columns["loss"].title
    values, unit = read_unit(records, "loss", ask=False)
    has_distance = is_graph or "distance" in records.columns
    decibels = 10 * np.log10(values[values > 0]) if unit == "linear" else values
    is_high = _is_high(decibels, _LEAST_DB)
    if not unit and not ((values < 0) | (values > 100)).any():  # so it could be a percentage
        is_of_packets = any(map(_OF_PACKETS.search, records.titles))
        is_high &= not is_of_packets and not np.isin([0, 100], values).all()
    is_only_measure = not has_distance and options.positions is None
    if (is_high and (unit or not has_distance)) or (unit == "db" and is_only_measure):
        return True
    if is_high or unit == "db" or _is_gain(values):  # a few dB may be the loss of a cable
        _ask(records, title, values)
    if is_only_measure:
        raise InputError(
            f"{records.header_place}: {title!r} could be packet loss rather than path loss; give "
            f"distances or --positions or, if it is a path loss, add --loss-unit {unit or 'db'}"
        )
    return False


def _is_high(values: Floats, least_db: float) -> bool:
    sizes = np.abs(values[np.abs(values) > 0])
    if len(sizes) == 0 or sizes.min() > physics.LOSS_RANGE_DB[1]:
        return False
    return bool(np.mean(sizes < least_db) <= 0.25)


def _is_gain(values: Floats) -> bool:
    positive = values[values > 0]
    return len(positive) > 0 and bool(np.median(positive) < _LARGEST_GAIN)


def _ask(records: Records, title: str, values: Floats) -> NoReturn:
    unit = " --loss-unit linear" if _is_gain(values) else ""
    raise InputError(
        f"{records.header_place}: {title!r} could be the path loss of each link; add --loss-column "
        f"{title!r}{unit} to use it, or --loss-column {NONE} to take the loss from the distances"
    )


def own_loss(records: Records, options: LoadOptions) -> tuple[Floats, str]:
    """The loss that each row states, or NaN, and how it was read, or "" without such a column."""
    if "loss" not in records.columns:
        return np.full(records.count, np.nan), ""
    title = records.columns["loss"].title
    loss, unit = read_unit(records, "loss", options.loss_unit, "--loss-unit")
    reading = f"{title!r} in dB"
    if unit is None and 0 < np.fmax.reduce(np.abs(loss)) <= 1:
        raise InputError(
            f"{records.header_place}: no value of {title!r} is above 1, so it could be a ratio; "
            "add --loss-unit linear or --loss-unit db"
        )
    if unit == "linear":
        records.refuse_any("loss", loss <= 0, f"is not a positive ratio{_PLACEHOLDER}")
        loss, reading = 10 * np.log10(loss), f"{title!r} as a ratio"
    negative, positive = loss < 0, loss > 0
    if negative.any() and positive.any():
        odd = negative if negative.sum() <= positive.sum() else positive
        sign, others = ("negative", "positive") if odd is negative else ("positive", "negative")
        records.refuse_any(
            "loss", odd, f"is {sign} in dB, but other losses are {others}{_PLACEHOLDER}"
        )
    if negative.any():
        reading += ", sign reversed"
    records.check_range("loss", np.abs(loss), (0, physics.LOSS_RANGE_DB[1]), "dB")
    return np.abs(loss), reading
