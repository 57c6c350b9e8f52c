"""The options of `load` as one checked value."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from fastjrra import physics
from fastjrra.errors import InputError
from fastjrra.formats.tables.text import FilePath
from fastjrra.support import limits
from fastjrra.support.arguments import check_choice, check_integer, check_number

METRES = {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "mi": 1609.344}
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
LOSS_UNITS = ("db", "linear")
COORDINATES = ("xy", "latlon", "lonlat")
FILE_OPTIONS = ("positions", "power_caps")

_RANGES = {
    "bandwidth_mhz": physics.BANDWIDTH_RANGE_MHZ,
    "max_power_dbm": tuple(10 * math.log10(watts) + 30 for watts in physics.POWER_RANGE_W),
    "noise_dbm_hz": physics.NOISE_RANGE_DBM_HZ,
    "range_m": physics.DISTANCE_RANGE_M,
    "pathloss_intercept_db": physics.LOSS_RANGE_DB,
    "pathloss_exponent": (0.0, 10.0),
}
_CHOICES = {
    "distance_unit": METRES,
    "loss_unit": LOSS_UNITS,
    "demand_unit": MEGABITS,
    "coordinates": COORDINATES,
}
# A solution file states the budgets itself, and names no file.
_UNRECORDED = ("bandwidth_mhz", "max_power_w", "max_power_dbm", "noise_dbm_hz", *FILE_OPTIONS)


@dataclass(frozen=True, kw_only=True)
class LoadOptions:
    """None leaves a value to the file, or else to its default."""

    stress: float = 1.0
    bandwidth_mhz: float | None = None
    max_power_w: float | Mapping[str, float] | None = None
    max_power_dbm: float | None = None
    power_caps: FilePath | None = None
    noise_dbm_hz: float | None = None
    undirected: bool = False
    range_m: float | None = None
    positions: FilePath | None = None
    coordinates: str | None = None
    distance_column: str | None = None
    distance_unit: str | None = None
    loss_column: str | None = None
    loss_unit: str | None = None
    demand_column: str | None = None
    demand_unit: str | None = None
    pathloss_intercept_db: float = physics.PATHLOSS_INTERCEPT_DB
    pathloss_exponent: float = physics.PATHLOSS_EXPONENT
    random_demands: int | None = None
    demand_seed: int = 0
    without_node: tuple[str, ...] = ()
    without_link: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        if self.undirected not in (True, False):
            raise InputError(f"undirected must be true or false, not {self.undirected!r}")
        if self.max_power_w is not None and self.max_power_dbm is not None:
            raise InputError("give the power cap in watts or in dBm, not both")
        values = vars(self)
        values.update(
            stress=check_number("stress", self.stress, 0, above=True),
            undirected=bool(self.undirected),
            demand_seed=check_integer("demand_seed", self.demand_seed, 0),
            without_node=tuple(map(str, _as_list(self.without_node))),
            without_link=_pairs(self.without_link),
        )
        for name, value in values.items():
            if value is not None:
                values[name] = _checked(name, value)

    def origin(self) -> dict[str, Any]:
        """What the solution file records: the stress, and what differs from its default."""
        origin: dict[str, Any] = {"stress": self.stress}
        for option in dataclasses.fields(self):
            value = getattr(self, option.name)
            if option.name not in _UNRECORDED and value != option.default:
                origin[option.name] = _as_json(value)
        if self.random_demands is not None:
            origin["demand_seed"] = self.demand_seed
        return origin


LOAD_OPTIONS = tuple(option.name for option in dataclasses.fields(LoadOptions))


def options_from(keywords: Mapping[str, Any]) -> LoadOptions:
    """Options from keywords. None stands for the default, and a misspelt name is refused."""
    for name in keywords:
        check_choice("option", name, LOAD_OPTIONS)
    return LoadOptions(**{name: value for name, value in keywords.items() if value is not None})


def _checked(name: str, value: Any) -> Any:
    if name in _RANGES:
        return check_number(name, value, *_RANGES[name])
    if name in _CHOICES:
        return check_choice(name, str(value).lower(), _CHOICES[name])
    if name == "random_demands":
        return check_integer(name, value, 1, limits.DEMANDS)
    if name == "max_power_w" and isinstance(value, Mapping):
        return {str(node): _watts(f"{name}[{node!r}]", cap) for node, cap in value.items()}
    if name == "max_power_w":
        return _watts(name, value)
    if name.endswith("_column") and not (isinstance(value, str) and value.strip()):
        raise InputError(f"{name} must be the name of a column or attribute, not {value!r}")
    return value


def _watts(name: str, value: object) -> float:
    return check_number(name, value, *physics.POWER_RANGE_W)


def _as_list(value: object) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _pairs(value: object) -> tuple[tuple[str, str], ...]:
    """Pairs of names, from a list of pairs or from one pair."""
    pairs = [_as_list(item) for item in _as_list(value)]
    if [len(pair) for pair in pairs] == [1, 1]:
        pairs = [pairs[0] + pairs[1]]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(f"without_link must hold pairs (source, target), not {value!r}")
    return tuple((str(source), str(target)) for source, target in pairs)


def _as_json(value: object) -> object:
    return [_as_json(item) for item in value] if isinstance(value, tuple) else value
