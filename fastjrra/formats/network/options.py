"""The options of `load`. A new one is a field of `LoadOptions`, with its type in `LoadKeywords`."""

import codecs
import functools
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fastjrra.errors import InputError
from fastjrra.formats.tables.numbers import as_number
from fastjrra.formats.tables.streams import FilePath
from fastjrra.model import physics
from fastjrra.model.options import MODEL_OPTIONS, ModelKeywords, ModelOptions
from fastjrra.support import limits, options
from fastjrra.support.arguments import check_number
from fastjrra.support.options import choice, integer, number, option, switch

METRES = {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "mi": 1609.344}
METRES |= {"usft": 1200 / 3937, "yd": 0.9144, "nmi": 1852.0}
MEGABITS = {
    "bit": 1e-6,
    "kbit": 1e-3,
    "mbit": 1.0,
    "gbit": 1e3,
    "byte": 8e-6,
    "kbyte": 8e-3,
    "mbyte": 8.0,
    "gbyte": 8e3,
}
MEGABITS |= {
    "tbit": 1e6,
    "tbyte": 8e6,
    "kib": 8e-6 * 2**10,
    "mib": 8e-6 * 2**20,
    "gib": 8e-6 * 2**30,
}
NONE = "none"  # as the value of --loss-column, --no-link or --height-unit
POWER_RANGE_DBM = tuple(10 * math.log10(watts) + 30 for watts in physics.POWER_RANGE_W)
# A solution file states the budgets and the model itself.
BUDGETS = ("bandwidth_mhz", "max_power_w", "max_power_dbm", "noise_dbm_hz", *MODEL_OPTIONS)


def _file(help: str) -> Any:
    return option(None, None, help, type=Path, metavar="FILE")


def _word(choices: Collection[str], help: str, shown: str | None = None) -> Any:
    return choice(None, choices, help, any_case=True, shown=shown)


def _column(what: str) -> Any:
    def check(name: str, value: object) -> str:
        if not (isinstance(value, str) and value.strip()):
            raise InputError(f"{name} must be the name of a column or attribute, not {value!r}")
        return value

    return option(None, check, f"The column or attribute that holds the {what}.", metavar="NAME")


def _encoding(name: str, value: object) -> str:
    try:
        return codecs.lookup(str(value)).name
    except (LookupError, ValueError):
        raise InputError(f"{name} must be an encoding such as cp1251, not {value!r}") from None


def _watts(name: str, value: object) -> float | dict[str, float]:
    if isinstance(value, Mapping):
        return {
            str(node): check_number(f"{name}[{node!r}]", cap, *physics.POWER_RANGE_W)
            for node, cap in value.items()
        }
    return check_number(name, value, *physics.POWER_RANGE_W)


def _as_list(value: object) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _texts(name: str, value: object) -> tuple[str, ...]:
    return tuple(map(str, _as_list(value)))


def _placeholders(name: str, value: object) -> tuple[float | str, ...]:
    words = [word.strip().lower() for word in _texts(name, value)]
    if words == [NONE]:
        return (NONE,)
    numbers = [as_number(word) for word in words]
    if None in numbers:
        raise InputError(f"{name} must be a number, such as 255, or {NONE}, not {value!r}")
    return tuple(check_number(name, number, -math.inf) for number in numbers)


def _pairs(name: str, value: object) -> tuple[tuple[str, str], ...]:
    """Pairs of names, from a list of pairs or from one pair."""
    pairs = [_as_list(item) for item in _as_list(value)]
    if [len(pair) for pair in pairs] == [1, 1]:
        pairs = [pairs[0] + pairs[1]]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(f"{name} must hold pairs (source, target), not {value!r}")
    return tuple((str(source), str(target)) for source, target in pairs)


@dataclass(frozen=True, kw_only=True)
class LoadOptions(ModelOptions):
    """None leaves a value to the file, or else to its default."""

    stress: float = number(1.0, (0,), "Multiplies every demand.", above=True, metavar="FACTOR")
    bandwidth_mhz: float | None = number(
        None,
        physics.BANDWIDTH_RANGE_MHZ,
        "Bandwidth that all links share, in MHz.",
        metavar="MHZ",
        shown=f"{physics.BANDWIDTH_MHZ:g}",
    )
    max_power_w: float | Mapping[str, float] | None = option(
        None, _watts, "Power cap of each sender, in watts.", type=float, metavar="WATTS"
    )
    max_power_dbm: float | None = number(
        None, POWER_RANGE_DBM, "Power cap of each sender, in dBm.", metavar="DBM", shown=23
    )
    power_caps: FilePath | None = _file(
        "Caps of single nodes: id, and max_power_w or max_power_dbm."
    )
    noise_dbm_hz: float | None = number(
        None,
        physics.NOISE_RANGE_DBM_HZ,
        "Noise density, in dBm/Hz.",
        metavar="DBM/HZ",
        shown=f"{physics.NOISE_DBM_HZ:g}",
    )
    undirected: bool = switch("Each link stands for both directions.")
    range_m: float | None = number(
        None,
        physics.DISTANCE_RANGE_M,
        "For positions: link each pair at most this far apart.",
        metavar="METRES",
    )
    positions: FilePath | None = _file("Positions for a table of links: id,x,y or id,lat,lon.")
    coordinates: str | None = _word(
        ("xy", "latlon", "lonlat"), "What positions are, where no header says so."
    )
    encoding: str | None = option(
        None,
        _encoding,
        "Encoding of the files that are not Unicode.",
        metavar="NAME",
        shown="cp1252",
    )
    sheet: tuple[str, ...] = option(
        (), _texts, "The worksheet to read, where several fit. Repeatable.", metavar="NAME"
    )
    decimal_mark: str | None = _word(
        ("point", "comma"), "Settles a number such as 1.490, where its table does not."
    )
    exact_names: bool = switch("Keep names apart that differ only as Relay and relay do.")
    nearest_point: bool = switch("Join a map's line to the nearest of several points at its end.")
    no_link: tuple[float | str, ...] = option(
        (),
        _placeholders,
        "The loss or distance that stands for no link, or none to keep every row. Repeatable.",
        metavar="VALUE",
    )
    source_column: str | None = _column("source of links or demands")
    target_column: str | None = _column("target of links or demands")
    node_column: str | None = _column("names of the nodes")
    distance_column: str | None = _column("distance")
    distance_unit: str | None = _word(METRES, "Unit of distances, where their title has none.")
    height_unit: str | None = _word(
        (*METRES, NONE), "Unit of heights, where their title has none; none leaves them out."
    )
    loss_column: str | None = _column("path loss or RSSI, or none")
    loss_unit: str | None = _word(
        ("db", "linear", "dbm"), "Unit of the path loss; dbm means received power.", shown="db"
    )
    tx_power_dbm: float | None = number(
        None, POWER_RANGE_DBM, "Transmit power at which the RSSI was measured.", metavar="DBM"
    )
    demand_column: str | None = _column("demand")
    demand_unit: str | None = _word(MEGABITS, "Unit of the demands.", shown="mbit")
    pathloss_intercept_db: float = number(
        physics.PATHLOSS_INTERCEPT_DB, physics.LOSS_RANGE_DB, "Path loss at 1 km.", metavar="DB"
    )
    pathloss_exponent: float = number(
        physics.PATHLOSS_EXPONENT, (0, 10), "Loss grows as distance^N.", metavar="N"
    )
    random_demands: int | None = integer(
        None, (1, limits.DEMANDS), "Draw K demands, in place of DEMANDS.", metavar="K"
    )
    demand_seed: int = integer(0, (0,), "Seed of the random demands.")
    without_node: tuple[str, ...] = option(
        (),
        _texts,
        "Take out a node with its links. Traffic that then has no path is lost. Repeatable.",
        metavar="NODE",
    )
    without_link: tuple[tuple[str, str], ...] = option(
        (),
        _pairs,
        "Take out a link; both ways if the network is undirected. Repeatable.",
        metavar="SOURCE TARGET",
        nargs=2,
    )

    def __post_init__(self) -> None:
        if self.max_power_w is not None and self.max_power_dbm is not None:
            raise InputError("give the power cap in watts or in dBm, not both")
        options.check_fields(self)

    def origin(self) -> dict[str, Any]:
        """What the solution file records: the stress, and what differs from its default."""
        origin: dict[str, Any] = {"stress": self.stress}
        for name, field in _FIELDS.items():
            if name not in BUDGETS + FILE_OPTIONS and getattr(self, name) != field.default:
                origin[name] = _as_json(getattr(self, name))
        if self.positions is not None:
            origin["positions"] = True  # not the path, which would tell of this machine
        if self.random_demands is not None:
            origin["demand_seed"] = self.demand_seed
        return origin


class LoadKeywords(ModelKeywords, total=False):
    """The fields of `LoadOptions` as keywords, for type checkers. None stands for the default."""

    stress: float | None
    bandwidth_mhz: float | None
    max_power_w: float | Mapping[Any, float] | None
    max_power_dbm: float | None
    power_caps: FilePath | None
    noise_dbm_hz: float | None
    undirected: bool | None
    range_m: float | None
    positions: FilePath | None
    coordinates: str | None
    encoding: str | None
    sheet: str | int | Iterable[str] | None
    decimal_mark: str | None
    exact_names: bool | None
    nearest_point: bool | None
    no_link: float | str | Iterable[float] | None
    source_column: str | None
    target_column: str | None
    node_column: str | None
    distance_column: str | None
    distance_unit: str | None
    height_unit: str | None
    loss_column: str | None
    loss_unit: str | None
    tx_power_dbm: float | None
    demand_column: str | None
    demand_unit: str | None
    pathloss_intercept_db: float | None
    pathloss_exponent: float | None
    random_demands: int | None
    demand_seed: int | None
    without_node: Iterable[object] | int | None
    without_link: Iterable[Sequence[object]] | tuple[object, object] | None


_FIELDS = options.declared(LoadOptions)
LOAD_OPTIONS = tuple(_FIELDS)
FILE_OPTIONS = tuple(name for name in _FIELDS if _FIELDS[name].metadata.get("type") is Path)
options_from = functools.partial(options.from_keywords, LoadOptions)


def _as_json(value: object) -> object:
    return [_as_json(item) for item in value] if isinstance(value, tuple) else value
