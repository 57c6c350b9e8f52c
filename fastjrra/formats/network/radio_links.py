"""Leaves out the rows of a link table that are no radio links: tunnels, cables and placeholders."""

import re
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from fastjrra.formats.tables.columns import title_key
from fastjrra.formats.tables.records import Records
from fastjrra.topology.connectivity import Reach
from fastjrra_kernels.arrays import Bools, Floats

from .layouts import KINDS
from .links import NO, YES
from .options import NONE, LoadOptions

_RADIO = re.compile(
    r".*(wifi|wireless|wlan|radio|microwave|mmwave|funk|80211|802154|lora|zigbee|bluetooth|airmax).*"
    r"|rf|mw|wds|mesh|adhoc|lte|[45]g|ble|ptm?p|sansfil|.*\d[gm]hz"
)
_TUNNEL = re.compile(r".*(vpn|tunnel).*|fastd|wireguard|wg|gre|l2tp|vxlan|ipsec|tinc|tun")
_WIRE = re.compile(
    r".*(ethernet|fib(er|re|ra)|faser|c[aâ]ble|kabel|copper|coax).*"
    r"|other|wired?|wireline|eth|lan|[av]?dsl|optical|internet|virtual"
)
# A placeholder is above the first figure or, if a third of the rows hold it, above the second. All
# other values are at least the third figure below it. For received power, read each as negative.
_FAR_DB = {"loss": (180, 140, 30), "rssi": (127, 100, 20)}
_USUAL_DB = (200, 255)  # placeholders so common that, if they repeat, a smaller gap suffices
_STEEPEST_DB = 60.0  # the most that a loss grows over ten times the distance
_LEAST_REAL_DB = 30.0  # where most losses are above this, 0 dB is far from the rest
_LARGEST_DB = 1e4  # a larger loss is a ratio
_SAME_PLACE_M = 1.0
_STATED = "is_link"  # the title of a column that says which rows are links


def radio_links(records: Records, options: LoadOptions) -> Records:
    """The rows that are radio links. Refuses a value that could be a placeholder for no link."""
    if NONE not in options.no_link:
        for title in [title for title in records.texts if KINDS.fullmatch(title_key(title))]:
            what = f"rows that are no radio links by their {title!r}"
            records = records.without(_other_kinds(records, title), what)
        if options.no_link:
            records = records.without(_marked(records, options), "rows with the value of --no-link")
    role = "rssi" if "rssi" in records.columns else "loss"
    distance = records.numbers.get("distance")
    loss = records.numbers.get(role) if _may_ask(records, options) else None
    if loss is not None and (far := _far_loss(loss, distance, role)).any():
        _ask(records, role, far, "is far from all other values")
    if distance is not None:
        records.refuse_any("distance", distance < 0, "is negative; --no-link leaves out such rows")
    return records


def refuse_placeholders(
    records: Records, loss: Floats, distance_m: Floats | None, options: LoadOptions
) -> None:
    """Refuse the placeholders that show only beside distances. `loss` is NaN where not stated."""
    if not _may_ask(records, options):
        return
    if "loss" in records.columns and (zero := _false_zero_loss(loss, distance_m)).any():
        _ask(records, "loss", zero, "is far from all other values")
    if "distance" not in records.columns or distance_m is None or not np.isnan(loss).any():
        return
    if (far := _far_distance(records.numbers["distance"]) & np.isnan(loss)).any():
        _ask(records, "distance", far, "is far from all other values")
    zero = (records.numbers["distance"] == 0) & np.isnan(loss)
    if zero.any() and _zeros_defy_geometry(records, distance_m, zero):
        _ask(records, "distance", zero, "does not fit the other distances")


def stating_its_links(table: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """A link table to be written, with the column `is_link` if a reader would else have to ask."""
    loss, distance = table.get("pathloss_db"), table.get("distance")
    if loss is None:
        is_doubtful = distance is not None and _far_distance(distance).any()
    else:
        is_doubtful = (_far_loss(loss, distance, "loss") | _false_zero_loss(loss, distance)).any()
    return {**table, _STATED: np.ones(len(table["source"]), int)} if is_doubtful else dict(table)


def _may_ask(records: Records, options: LoadOptions) -> bool:
    return NONE not in options.no_link and title_key(_STATED) not in map(title_key, records.texts)


def _ask(records: Records, role: str, rows: Bools, cause: str) -> NoReturn:
    row = int(rows.argmax())
    records.refuse(
        role,
        row,
        f"{cause}, and could stand for no link; add --no-link {records.numbers[role][row]:.15g} to "
        f"leave out its {rows.sum():,} of {len(rows):,} rows, or --no-link {NONE} to keep them",
    )


def _other_kinds(records: Records, title: str) -> Bools:
    """The rows that are no radio links by a column of types, or of yes and no such as `vpn`."""
    cells, name = records.texts[title], title_key(title).removeprefix("is")
    words = {cell: title_key(cell) for cell in cells.distinct()}
    is_wire = _TUNNEL.fullmatch(name) or _WIRE.fullmatch(name)
    is_yes_or_no = {*words.values()} <= {*YES, *NO, ""}
    if is_yes_or_no and (is_wire or name == "link" or _RADIO.fullmatch(name)):
        gone = {cell for cell, word in words.items() if word in (YES if is_wire else NO)}
    else:
        radio = {cell for cell, word in words.items() if _RADIO.fullmatch(word)}
        # Where no link is called a radio link, cables are the topology that is to be planned.
        gone = {cell for cell, word in words.items() if radio and _WIRE.fullmatch(word)} - radio
        gone |= {cell for cell, word in words.items() if _TUNNEL.fullmatch(word)}
    if not gone or len(gone) == len(words):
        return np.zeros(records.count, np.bool_)
    return np.fromiter(map(gone.__contains__, cells), np.bool_, records.count)


def _marked(records: Records, options: LoadOptions) -> Bools:
    """The rows whose loss, or else whose distance, is a value of --no-link. 0 dB at 0 m is real."""
    nothing = np.full(records.count, np.nan)
    loss = records.numbers.get("rssi", records.numbers.get("loss", nothing))
    distance = records.numbers.get("distance", nothing)
    values = np.array(options.no_link, float)
    by_loss = np.isin(np.abs(loss), np.abs(values)) & ~((loss == 0) & (distance == 0))
    return np.asarray(by_loss | (np.isnan(loss) & np.isin(distance, values)))


def _largest(values: Floats) -> tuple[float, Bools, Bools]:
    """The largest value, the rows that hold it, and the other rows above zero."""
    top = float(np.fmax.reduce(values))
    return top, values == top, (values < top) & (values > 0)


def _far_loss(values: Floats, distance: Floats | None, role: str) -> Bools:
    """The rows with a round or repeated loss far above all others, and not for their length."""
    size, (always, if_common, gap) = np.abs(values), _FAR_DB[role]
    if role == "rssi":  # loggers' usual placeholders are left out without a question
        size = np.where((values >= -200) & (values < 0), size, np.nan)
    top, rows, rest = _largest(size)
    if top in _USUAL_DB and rows.sum() > 1:
        gap = 10
    is_far = if_common <= top < _LARGEST_DB and rest.any() and top - size[rest].max() >= gap
    if is_far and top < always:
        is_far = 3 * rows.sum() >= len(rows) and len(np.unique(size[rest])) > 2
    if is_far and distance is not None:
        explained = distance[rest].max() * 10 ** ((top - size[rest].max()) / _STEEPEST_DB)
        is_far = not distance[rows].min() >= explained > 0
    return rows & bool(is_far and (top.is_integer() or top == 999.9 or rows.sum() > 2))


def _false_zero_loss(loss: Floats, distance_m: Floats | None) -> Bools:
    zero = loss == 0 if distance_m is None else (loss == 0) & ~(distance_m <= _SAME_PLACE_M)
    is_far = zero.any() and (loss > 0).any() and np.median(loss[loss > 0]) >= _LEAST_REAL_DB
    return np.asarray(zero & is_far)


def _far_distance(values: Floats) -> Bools:
    """The rows with a distance such as 9999, 65535 or 1e6, if all others are much shorter."""
    top, rows, rest = _largest(values)
    digits = f"{top:.15g}"
    is_sign = re.fullmatch(r"9{3,}(\.9+)?|32767|65535|2147483647|4294967295", digits)
    is_round = re.fullmatch(r"10{5,}|1e\+\d+", digits) and rows.sum() > 1
    least_ratio = 3 if is_sign else 100 if is_round else np.inf
    return rows & bool(rest.any() and top >= least_ratio * values[rest].max())


def _zeros_defy_geometry(records: Records, distance_m: Floats, zero: Bools) -> bool:
    """Whether a table of all pairs has nodes 0 m apart that differ in their distance to a third."""
    count, source, target = len(records.names.names), *records.nodes.values()
    if not records.is_matrix and (count < 4 or 2 * records.count < count * (count - 1)):
        return False
    place = Reach(count, source[zero], target[zero]).components()
    one, other = np.sort([place[source], place[target]], axis=0)
    _, first, pair = np.unique(one * count + other, return_index=True, return_inverse=True)
    expected = np.where(one == other, 0, distance_m[first][pair])
    return bool((np.abs(distance_m - expected) > 2 * _SAME_PLACE_M + 0.05 * expected).any())
