"""Checks of single option values, with messages that name the option and the value."""

import difflib
import math
import numbers
from collections.abc import Collection

from fastjrra.errors import InputError


def check_number(
    name: str, value: object, low: float, high: float = math.inf, *, above: bool = False
) -> float:
    """`value` as a finite float from `low` (excluded if `above`) to `high`."""
    if isinstance(value, (float, numbers.Real)) and not isinstance(value, bool):
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
        if math.isfinite(number) and low <= number <= high and not (above and number == low):
            return number
    if math.isinf(high):
        wanted = f"a finite number {'above' if above else 'of at least'} {low:g}"
    else:
        wanted = f"a number in {'(' if above else '['}{low:g}, {high:g}]"
    raise InputError(f"{name} must be {wanted}, not {value!r}")


def check_integer(name: str, value: object, low: int, high: int = 2**63 - 1) -> int:
    whole = isinstance(value, (int, numbers.Integral)) and not isinstance(value, bool)
    if not whole or not low <= int(value) <= high:  # type: ignore[call-overload]
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return int(value)  # type: ignore[call-overload,no-any-return]


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    raise InputError(
        f"unknown {name} {value!r}{suggestion(str(value), choices)}; "
        f"choose from {', '.join(choices)}"
    )


def suggestion(word: str, choices: Collection[str]) -> str:
    """The nearest of `choices` as " (did you mean 'x'?)", or nothing where none is near."""
    nearest = difflib.get_close_matches(word.lower(), list(choices), n=1)
    return f" (did you mean {nearest[0]!r}?)" if nearest else ""
