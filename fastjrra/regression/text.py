"""Records as text: the table, and the remarks below it.

A record in a history may lack "sizes", and a ratio its "regressed", "undecided" and "exponents".
"""

import math
import statistics
from collections.abc import Sequence

from .records import Record, has_regression
from .verdicts import LIMITS

_MOST_IN_A_CELL, _MOST_IN_REMARKS = 3, 10  # names of cases; the record has them all
_MOST_SIZES = 6  # in one line
_MOST_STEADY_FAMILIES = 3  # beyond these, only the worse exponents are shown


def table_rows(methods: Sequence[Record], title: str = "method") -> list[list[str]]:
    """A header, and a row for each method."""
    shown = [name for name in LIMITS if any(name in method for method in methods)]
    rows = [[title, *shown, "verdict"]]
    for method in methods:
        cells = [ratio_text(name, method[name]) if name in method else "" for name in shown]
        rows.append([method["method"], *cells, verdict_text(method)])
    return rows


def ratio_text(quantity: str, ratio: Record) -> str:
    digits = 4 if LIMITS[quantity] < 0.01 else 3
    value, low, high = (
        f"{ratio[key]:.{digits}f}" if ratio[key] < 1000 else f"{ratio[key]:.2g}"
        for key in ("ratio", "low", "high")
    )
    return value if low == high else f"{value} [{low}, {high}]"


def verdict_text(method: Record) -> str:
    verdict = method["verdict"]
    quantities = {name: method[name] for name in LIMITS if name in method}
    causes = [
        _cause(name, own) for name, own in quantities.items() if own["verdict"] == verdict != "same"
    ]
    if method["failures"]:
        causes.append("fails")
    steeper = [name for name, own in quantities.items() if _worse_exponents(own)]
    parts = [f"{verdict}: {', '.join(causes)}" if causes else verdict]
    for title, names in (("worse exponent", steeper), ("creep", method.get("creep"))):
        if names:
            parts.append(f"{title}: {', '.join(names)}")
    return "; ".join(parts)


def _cause(quantity: str, ratio: Record) -> str:
    """Return the quantity, with the cases that have its verdict."""
    key = "regressed" if ratio["verdict"] == "regression" else "undecided"
    names = list(ratio.get(key, ()))
    if not names:
        return quantity
    if len(names) > _MOST_IN_A_CELL:
        names[1:] = [f"{len(names) - 1} more"]
    in_the_mean = " in the mean and" if ratio["mean_verdict"] == ratio["verdict"] else ""
    return f"{quantity}{in_the_mean} on [{'; '.join(names)}]"


def _worse_exponents(ratio: Record) -> list[Record]:
    return [exponent for exponent in ratio.get("exponents", ()) if exponent["worse"]]


def case_lines(quantity: str, ratio: Record) -> list[str]:
    """Return a line for each case that regressed, the worst first."""
    return [
        f"{quantity} rose on {name}, to {ratio_text(quantity, own)} times the old"
        for name, own in ratio.get("regressed", {}).items()
    ]


def exponent_lines(quantity: str, ratio: Record, *, only_worse: bool) -> list[str]:
    return [
        f"the exponent of {quantity} in {one['measure']} "
        f"{'is worse by' if one['worse'] else 'differs by'} "
        f"{one['change']:+.2f} [{one['low']:+.2f}, {one['high']:+.2f}]"
        + (f" on {one['family']}" if one["family"] else "")
        for one in (_worse_exponents(ratio) if only_worse else ratio["exponents"])
    ]


def remarks(methods: Sequence[Record]) -> list[str]:
    """Return the lines below the table: details on the methods, and then the conclusion."""
    lines = [f"{method['method']}: {line}" for method in methods for line in _remarks_on(method)]
    undecided = [method["method"] for method in methods if method["verdict"] == "undecided"]
    if undecided:
        lines.append(
            f"Noise leaves {', '.join(undecided)} undecided; raise the budget, or use a quieter "
            "machine."
        )
    if has_regression(methods):
        return [*lines, "There is a regression."]
    return [*lines, "No regression was shown." if undecided else "No regression."]


def _remarks_on(method: Record) -> list[str]:
    lines = []
    for key, side in (("failures", "the new side fails"), ("left_out", "the old side fails")):
        if method[key]:
            case, fault = next(iter(method[key].items()))
            others = len(method[key]) - 1
            more = f" and {others} more" if others else ""
            outcome = ", so they are left out" if others else ", so it is left out"
            lines.append(f"{side} on {case}{more}{outcome if key == 'left_out' else ''}: {fault}")
    for name in LIMITS:
        if name in method:
            lines += _rises(name, method[name])
            lines += _growth(name, method[name], method.get("sizes"))
    for name, creep in method.get("creep", {}).items():
        lines.append(
            f"{name} has crept up to {ratio_text(name, creep)} times what it was "
            f"{creep['steps']} steps ago{'' if creep['growing'] else ', as was flagged before'}"
        )
    return lines


def _rises(quantity: str, ratio: Record) -> list[str]:
    cases, lines = ratio["cases"], case_lines(quantity, ratio)
    if len(lines) > _MOST_IN_REMARKS:
        lines[_MOST_IN_REMARKS:] = [f"{quantity} rose on {len(lines) - _MOST_IN_REMARKS} more"]
    if not lines and len(cases) > 1 and ratio["verdict"] == "regression":
        worst = max(cases, key=cases.__getitem__)
        lines.append(f"{quantity} rose most on {worst}, to {cases[worst]:.4g} times the old")
    return lines


def _growth(quantity: str, ratio: Record, sizes: Record | None) -> list[str]:
    """Return the ratio against size, and the exponents: always for time, else if a case moved."""
    is_flat = all(abs(value - 1) < LIMITS[quantity] for value in ratio["cases"].values())
    if sizes is None or (is_flat and quantity != "time"):
        return []
    by_size: dict[int, list[float]] = {}
    for name, value in ratio["cases"].items():
        by_size.setdefault(sizes["cases"][name], []).append(value)
    distinct, cells = sorted(by_size), []
    width = math.ceil(len(distinct) / _MOST_SIZES)
    for first in range(0, len(distinct), width):
        some = distinct[first : first + width]
        mean = statistics.geometric_mean(value for size in some for value in by_size[size])
        span = f"{some[0]}-{some[-1]}" if len(some) > 1 else str(some[0])
        cells.append(f"{mean:.3f} at {span}")
    only_worse = len(ratio["exponents"]) > _MOST_STEADY_FAMILIES
    exponents = exponent_lines(quantity, ratio, only_worse=only_worse)
    return [f"{quantity} by {sizes['measure']}: {', '.join(cells)}", *exponents]
