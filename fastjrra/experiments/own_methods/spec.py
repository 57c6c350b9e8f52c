"""Reads the [own.NAME] tables of a spec: the user's functions and commands, with parameters."""

import itertools
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fastjrra.errors import InputError
from fastjrra.experiments.spec_values import located, refuse_unknown, text_at, timeout_at
from fastjrra.model.methods import METHODS

_KEYS = ("function", "command", "parameters", "depends", "timeout")
_MOST_VARIANTS = 1000


@dataclass(frozen=True)
class OwnSpec:
    """One of the user's methods, with one value for each parameter."""

    name: str  # in results, such as "mine(discount=0.2)"
    function: str | None = None  # "module:function"; None for a command
    command: tuple[str, ...] = ()
    parameters: Mapping[str, Any] = field(default_factory=dict)
    depends: tuple[str, ...] = ()
    timeout: float | None = None


def read_own(table: Mapping[str, Any]) -> dict[str, list[OwnSpec]]:
    """Return the variants of each [own.NAME] table of a spec, by NAME."""
    entries = table.get("own", {})
    if not isinstance(entries, dict) or not all(isinstance(e, dict) for e in entries.values()):
        raise InputError("own must be tables, each under its own [own.NAME] line")
    variants = {}
    for name, entry in entries.items():
        with located(f"own method {name!r}"):
            variants[name] = _variants(name, entry)
    return variants


def parameter_text(value: Any) -> str:
    """Return a parameter as text: a string as it is, and anything else as JSON."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _variants(name: str, entry: Mapping[str, Any]) -> list[OwnSpec]:
    if name in METHODS or not name.strip():
        raise InputError("it needs a name of its own, which no built-in method has")
    refuse_unknown(entry, _KEYS)
    if ("function" in entry) == ("command" in entry):
        raise InputError('give either function = "module:function" or command = ["./program", ...]')
    function = text_at(entry, "function") if "function" in entry else None
    command = () if function is not None else _command(entry["command"])
    depends = _texts(entry.get("depends", []), "depends")
    given = entry.get("parameters", {})
    choices = _parameter_choices(given)
    listed = [key for key in given if isinstance(given[key], list)]
    variants = []
    for values in itertools.product(*choices.values()):
        parameters = dict(zip(choices, values, strict=True))
        shown = ", ".join(f"{key}={parameter_text(parameters[key])}" for key in listed)
        title = f"{name}({shown})" if shown else name
        variants.append(OwnSpec(title, function, command, parameters, depends, timeout_at(entry)))
    return variants


def _command(value: Any) -> tuple[str, ...]:
    if not isinstance(value, list) or not value:
        raise InputError(
            'command must be a list, such as ["./solver", "{links}", "{demands}", "{plan}"], '
            "since no shell splits it"
        )
    words = [str(word) if type(word) in (int, float) else word for word in value]
    return _texts(words, "each word of command")


def _texts(value: Any, what: str) -> tuple[str, ...]:
    items = value if isinstance(value, list) else [value]
    return tuple(text_at({what: item}, what) for item in items)


def _parameter_choices(table: Any) -> dict[str, list[Any]]:
    if not isinstance(table, dict):
        raise InputError("parameters must be a table, such as { discount = [0.2, 0.4] }")
    choices = {key: value if isinstance(value, list) else [value] for key, value in table.items()}
    for key, values in choices.items():
        if not key.isidentifier():
            raise InputError(f"the parameter {key!r} needs a name of letters, digits and _")
        if not values:
            raise InputError(f"the parameter {key} is an empty list; [[]] passes an empty list")
        try:
            json.dumps(values)
        except TypeError:
            raise InputError(f"the parameter {key} holds a date; put it in quotes") from None
    if (count := math.prod(map(len, choices.values()))) > _MOST_VARIANTS:
        raise InputError(f"its parameters make {count:,} methods; the most is {_MOST_VARIANTS:,}")
    return choices
