"""Options as dataclass fields, each with its default, its check, its help and its flag."""

import dataclasses
import functools
import math
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

from fastjrra.errors import InputError

from .arguments import check_choice, check_integer, check_number

Check = Callable[[str, Any], Any]  # from a name and a value to the plain value, or an InputError
Options = TypeVar("Options")


def option(default: object, check: Check | None, help: str, **details: Any) -> Any:
    """A field. `cli/options.py` says which `details` shape its flag."""
    return dataclasses.field(default=default, metadata={"check": check, "help": help, **details})


def number(
    default: float | None, limits: tuple[float, ...], help: str, above: bool = False, **details: Any
) -> Any:
    """A float within `limits`, (low,) or (low, high). `above` excludes the low end."""
    low, high = (*limits, math.inf)[:2]

    def check(name: str, value: object) -> float:
        return check_number(name, value, low, high, above=above)

    return option(default, check, help, type=float, **details)


def integer(default: int | None, limits: tuple[int, ...], help: str, **details: Any) -> Any:
    return option(default, lambda *given: check_integer(*given, *limits), help, type=int, **details)


def choice(
    default: str | None, choices: Collection[str], help: str, any_case: bool = False, **details: Any
) -> Any:
    def check(name: str, value: object) -> str:
        return check_choice(name, str(value).lower() if any_case else value, choices)

    return option(default, check, help, choices=tuple(choices), any_case=any_case, **details)


def switch(help: str, default: bool | None = False, **details: Any) -> Any:
    """True or false. With the default None it can also be unset, and has a --no- flag."""

    def check(name: str, value: object) -> bool:
        if value not in (True, False):
            raise InputError(f"{name} must be true or false, not {value!r}")
        return bool(value)

    return option(default, check, help, is_flag=True, **details)


def group(kind: type) -> Any:
    """A dataclass of options, which can also be given as a dict. It has no flag."""

    def check(name: str, value: Any) -> object:
        if isinstance(value, kind):
            return value
        if not isinstance(value, Mapping):
            wanted = f"a {kind.__module__}.{kind.__name__} or a dict"
            raise InputError(f"{name} must be {wanted}, not {value!r}")
        return kind(
            **{check_choice(f"{name} parameter", k, declared(kind)): value[k] for k in value}
        )

    return option(kind(), check, "")


@functools.cache
def declared(kind: Any) -> dict[str, dataclasses.Field[Any]]:
    return {field.name: field for field in dataclasses.fields(kind)}


def check_fields(options: Any, prefix: str = "") -> None:
    """Check each value but the defaults, and make it plain: JSON and kernels take no float32."""
    values = vars(options)
    for name, field in declared(options.__class__).items():
        if values[name] is not field.default and (check := field.metadata["check"]):
            values[name] = check(prefix + name, values[name])


def from_keywords(kind: Callable[..., Options], keywords: Mapping[str, Any]) -> Options:
    """Options from keywords. None stands for the default, and a misspelt name is refused."""
    names = declared(kind)
    for name in keywords:
        if name not in names:
            check_choice("option", name, names)
    return kind(**{name: value for name, value in keywords.items() if value is not None})
