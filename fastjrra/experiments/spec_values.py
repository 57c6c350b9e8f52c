"""Takes values out of the tables of a spec, and checks their shapes."""

import contextlib
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from fastjrra.errors import InputError
from fastjrra.formats.network.options import FILE_OPTIONS
from fastjrra.model.settings import OPTION_NAMES
from fastjrra.support.arguments import check_number, suggestion

Choices = dict[str, list[Any]]  # the values of each option; "bcd.mu" names one of a group

# Under a deadline each run would end at an α of its own, and costs would not compare.
# A figure of the kind "trace" asks for the traces that it needs.
SOLVE_OPTIONS = tuple(
    name for name in OPTION_NAMES if name not in ("method", "max_delay_s", "trace", "proof")
)
_WHAT_IFS = ("without_node", "without_link")
_REPEATABLE = ("sheet", "no_link")  # a list inside their list counts as one value
STUDY_KEYS = (
    *("title", "description", "methods", "instances", "figures"),
    *("own", "timeout", "keep_plans"),
)


class Names(tuple[Any, ...]):
    """One value of a repeatable option, such as the nodes or links that fail together."""

    def __str__(self) -> str:
        parts = [f"({item})" if isinstance(item, Names) else item for item in self]
        return ", ".join(parts) or "none"


@contextlib.contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of the message of an `InputError`."""
    try:
        yield
    except InputError as fault:
        raise InputError(f"{place}: {fault}") from None


def refuse_unknown(table: Mapping[str, Any], known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            hint = suggestion(key, known)
            if key in STUDY_KEYS:
                hint = "; it belongs at the top of the file, above every [table]"
            raise InputError(f"unknown key {key!r}{hint or '; choose from ' + ', '.join(known)}")


def text_at(table: Mapping[str, Any], key: str, default: str | None = None) -> str:
    value = table.get(key, default)
    if value is None:
        raise InputError(f"{key} is missing")
    if not isinstance(value, str) or "\0" in value:
        raise InputError(f"{key} must be text in quotes, not {value!r}")
    return value


def switch_at(table: Mapping[str, Any], key: str) -> bool:
    if not isinstance(value := table.get(key, False), bool):
        raise InputError(f"{key} must be true or false, not {value!r}")
    return value


def timeout_at(table: Mapping[str, Any]) -> float | None:
    value = table.get("timeout")
    return None if value is None else check_number("timeout", value, 0, above=True)


def as_values(key: str, value: Any) -> list[Any]:
    values = value if isinstance(value, list) else [value]
    if not values:
        raise InputError(f"{key} is an empty list")
    if key in _WHAT_IFS:
        values = [_names(key, item) for item in values]
    elif key in _REPEATABLE:
        values = [Names(map(str, item)) if isinstance(item, list) else item for item in values]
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


def tables_at(table: Mapping[str, Any], key: str) -> list[dict[str, Any]]:
    entries = table.get(key, [])
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"{key} must be tables, each under its own [[{key}]] line")
    return entries


def choices_at(table: Mapping[str, Any], names: Collection[str]) -> Choices:
    choices: Choices = {}
    for name, value in table.items():
        if name not in names:
            continue
        if name in SOLVE_OPTIONS and isinstance(value, dict) and value:
            choices |= {f"{name}.{key}": as_values(f"{name}.{key}", value[key]) for key in value}
        else:
            choices[name] = as_values(name, value)
        if name in FILE_OPTIONS:
            choices[name] = [text_at({name: path}, name) for path in choices[name]]
    return choices


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
