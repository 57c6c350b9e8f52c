"""Reads the TOML spec of a study, and checks its keys and their shapes."""

import contextlib
import inspect
import tomllib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..formats.loading import FILE_OPTIONS, LOAD_OPTIONS
from ..formats.text import read_text
from ..generators import generate
from ..settings import METHODS, OPTION_NAMES
from ..validation import check_choice, check_integer, suggestion
from .published import Published
from .quantities import MEASURED, SEEDS, SIZES

Choices = dict[str, list[Any]]  # the values of each option; "bcd.mu" names one of a group

SOLVE_OPTIONS = tuple(name for name in OPTION_NAMES if name != "method")
# From the name in a study to the generator's keyword. A study's own `seed` is the solver's.
GENERATOR_OPTIONS = {
    "network_seed" if name == "seed" else name: name
    for name in inspect.signature(generate).parameters
    if name not in ("out", "overwrite")
}
_OPTIONS = (*SOLVE_OPTIONS, *LOAD_OPTIONS)
_FILES_ONLY = {"network", "demands", *set(LOAD_OPTIONS) - {*GENERATOR_OPTIONS, "max_power_dbm"}}
_WHAT_IFS = ("without_node", "without_link")
_STUDY_KEYS = ("title", "description", "methods", "instances", "figures")
_INSTANCE_KEYS = ("name", "network", "demands", "generate")
_FIGURE_KEYS = {
    "lines": ("x", "y", "log"),
    "box": ("y",),
    "pareto": (),
    "convergence": (),
    "maps": ("demand",),
}
_TOML_HINTS = {
    ":\\": "write a Windows path in 'single quotes'",
    "\N{NO-BREAK SPACE}": "the file holds a no-break space, which TOML does not take for a space",
    "“": "the file holds curly quotes, where TOML takes straight ones",
}
_DEFAULT_QUANTITIES = ("cost", "delay_s", "energy_j", "seconds")


class Names(tuple[Any, ...]):
    """One value of a what-if: the nodes or links that fail together."""

    def __str__(self) -> str:
        parts = [f"({item})" if isinstance(item, Names) else item for item in self]
        return ", ".join(parts) or "none"


@dataclass(frozen=True)
class Instance:
    name: str
    network: Path | None  # None for a generated one
    demands: Path | None
    choices: Choices  # the study's, then its own


@dataclass(frozen=True)
class FigureSpec:
    kind: str
    title: str
    methods: tuple[str, ...]
    where: Choices
    x: str = ""
    y: tuple[str, ...] = _DEFAULT_QUANTITIES
    log: bool = False
    demand: int | None = None


@dataclass(frozen=True)
class Spec:
    path: Path
    text: str
    title: str
    description: str
    methods: tuple[str, ...]
    instances: tuple[Instance, ...]
    figures: tuple[FigureSpec, ...]
    published: tuple[Published, ...] = ()

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def varied(self) -> list[str]:
        """The options that take several values, seeds aside."""
        lists = (item for instance in self.instances for item in instance.choices.items())
        names = dict.fromkeys(name for name, values in lists if len(values) > 1)
        return [name for name in names if name not in SEEDS]


@contextlib.contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of the message of an `InputError`."""
    try:
        yield
    except InputError as fault:
        raise InputError(f"{place}: {fault}") from None


def read_spec(path: Path, instances: list[dict[str, Any]] | None = None) -> Spec:
    """The spec in this file. `instances` take the place of its own."""
    text = read_text(path)
    with located(path):
        try:
            table = tomllib.loads(text)
        except RecursionError:
            raise InputError("its values are nested too deeply") from None
        except ValueError as fault:
            hints = [hint for sign, hint in _TOML_HINTS.items() if sign in text]
            raise InputError("; ".join([f"not valid TOML: {fault}", *hints])) from None
        if instances is not None:
            table["instances"] = instances
        _refuse_unknown(table, (*_STUDY_KEYS, *_OPTIONS))
        methods = _methods(table.get("methods", list(METHODS)))
        own = _instances(table, path.parent)
        figures = []
        for number, entry in enumerate(_tables(table, "figures"), 1):
            with located(f"figure {number}"):
                figures.append(_figure(entry, methods, own))
        title, description = _text(table, "title", path.stem), _text(table, "description", "")
    return Spec(path, text, title, description, methods, own, tuple(figures))


def _refuse_unknown(table: Mapping[str, Any], known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            hint = suggestion(key, known)
            if key in _STUDY_KEYS:
                hint = "; it belongs at the top of the file, above every [table]"
            raise InputError(f"unknown key {key!r}{hint or '; choose from ' + ', '.join(known)}")


def _text(table: Mapping[str, Any], key: str, default: str | None = None) -> str:
    value = table.get(key, default)
    if value is None:
        raise InputError(f"{key} is missing")
    if not isinstance(value, str) or "\0" in value:
        raise InputError(f"{key} must be text in quotes, not {value!r}")
    return value


def _values(key: str, value: Any) -> list[Any]:
    values = value if isinstance(value, list) else [value]
    if not values:
        raise InputError(f"{key} is an empty list")
    if key in _WHAT_IFS:
        values = [_names(key, item) for item in values]
    seen = set()
    for item in values:
        if not isinstance(item, str | int | float | Names):
            raise InputError(f"{key} takes a value or a list of values, not {item!r}")
        if item in seen:
            raise InputError(f"{key} lists {item!r} twice")
        seen.add(item)
    return values


def _names(key: str, value: Any) -> Names:
    items = value if isinstance(value, list) else [value]
    if not all(isinstance(item, str | int | list) for item in items):
        raise InputError(f"{key} takes the names of nodes, not {value!r}")
    return Names(_names(key, item) if isinstance(item, list) else str(item) for item in items)


def _tables(table: Mapping[str, Any], key: str) -> list[dict[str, Any]]:
    entries = table.get(key, [])
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"{key} must be tables, each under its own [[{key}]] line")
    return entries


def _methods(value: Any) -> tuple[str, ...]:
    methods = _values("methods", value)
    for method in methods:
        if not (isinstance(method, str) and ":" in method):
            check_choice("method", method, (*METHODS, "module:function"))
    return tuple(methods)


def _choices(table: Mapping[str, Any], names: Collection[str]) -> Choices:
    choices: Choices = {}
    for name in filter(names.__contains__, table):
        value = table[name]
        if name in SOLVE_OPTIONS and isinstance(value, dict) and value:
            choices |= {f"{name}.{key}": _values(f"{name}.{key}", value[key]) for key in value}
        else:
            choices[name] = _values(name, value)
        if name in FILE_OPTIONS:
            choices[name] = [_text({name: path}, name) for path in choices[name]]
    return choices


def _instances(table: Mapping[str, Any], folder: Path) -> tuple[Instance, ...]:
    shared = _choices(table, _OPTIONS)
    instances: dict[str, Instance] = {}
    for number, entry in enumerate(_tables(table, "instances"), 1):
        with located(f"instance {entry.get('name', number)!r}"):
            instance = _instance(entry, shared, folder)
            if instances.setdefault(instance.name, instance) is not instance:
                raise InputError(f"another instance is called {instance.name!r} too")
    if not instances:
        raise InputError("there are no instances; add [[instances]] with network and demands")
    for name in shared:
        if name in _FILES_ONLY and not any(item.network for item in instances.values()):
            raise InputError(f"{name} is for instances from files, and all of these are generated")
    return tuple(instances.values())


def _instance(entry: Mapping[str, Any], shared: Choices, folder: Path) -> Instance:
    _refuse_unknown(entry, (*_INSTANCE_KEYS, *_OPTIONS))
    own = _choices(entry, _OPTIONS)
    if "generate" not in entry:
        if "network" not in entry:
            raise InputError('give network = "FILE", or generate = { nodes = 60, demands = 20 }')
        network = folder / _text(entry, "network")
        demands = folder / _text(entry, "demands") if "demands" in entry else None
        return Instance(_text(entry, "name", network.stem), network, demands, _merged(shared, own))

    for key in filter(_FILES_ONLY.__contains__, entry):
        raise InputError(f"{key} cannot stand beside generate, which makes links and demands")
    keywords = entry["generate"]
    if not isinstance(keywords, dict):
        raise InputError("generate must be a table, such as { nodes = 60, demands = 20 }")
    with located("generate"):
        _refuse_unknown(keywords, GENERATOR_OPTIONS.values())
        given = _choices(keywords, keywords)
    own |= {name: given[keyword] for name, keyword in GENERATOR_OPTIONS.items() if keyword in given}
    shared = {name: values for name, values in shared.items() if name not in _FILES_ONLY}
    choices = {"network_seed": [0]} | _merged(shared, own)
    return Instance(_text(entry, "name", "generated"), None, None, choices)


def _merged(shared: Choices, own: Choices) -> Choices:
    """An instance's own power limit replaces the study's, in either unit."""
    if any(name.startswith("max_power_") for name in own):
        shared = {name: shared[name] for name in shared if not name.startswith("max_power_")}
    return shared | own


def _figure(
    entry: Mapping[str, Any], methods: tuple[str, ...], instances: tuple[Instance, ...]
) -> FigureSpec:
    kind = check_choice("kind", _text(entry, "kind"), _FIGURE_KEYS)
    _refuse_unknown(entry, ("kind", "title", "methods", "where", *_FIGURE_KEYS[kind]))
    offered: Choices = {"instance": [instance.name for instance in instances]}
    for instance in instances:
        for name, values in instance.choices.items():
            offered.setdefault(name, []).extend(values)
    numeric = [name for name, values in offered.items() if all(map(is_number, values))]
    if not isinstance(log := entry.get("log", False), bool):
        raise InputError(f"log must be true or false, not {log!r}")
    shown = _values("methods", entry.get("methods", list(methods)))
    quantities = _values("y", entry.get("y", list(_DEFAULT_QUANTITIES)))
    x = "alpha" if kind == "pareto" else ""
    if kind == "lines":
        x = check_choice("x", _text(entry, "x"), dict.fromkeys([*SIZES, *numeric]))
    return FigureSpec(
        kind=kind,
        title=_text(entry, "title", ""),
        methods=tuple(check_choice("method", method, methods) for method in shown),
        where=_where(entry.get("where", {}), offered),
        x=x,
        y=tuple(check_choice("quantity", quantity, MEASURED) for quantity in quantities),
        log=log,
        demand=check_integer("demand", entry["demand"], 0) if "demand" in entry else None,
    )


def _where(table: Any, offered: Choices) -> Choices:
    if not isinstance(table, dict):
        raise InputError("where must be a table, such as { alpha = 0.4 }")
    where = _choices(table, table)
    _refuse_unknown(where, offered)
    for name, values in where.items():
        for value in values:
            if value not in offered[name]:
                raise InputError(f"where: no run has {name} = {value!r}")
    return where


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
