"""The result of a comparison, as plain data for JSON and the history, and as text."""

from collections.abc import Sequence
from typing import Any

from .verdicts import LIMITS, Finding, Ratio

Record = dict[str, Any]


def method_record(finding: Finding) -> Record:
    record: Record = {
        "method": finding.name,
        "verdict": finding.verdict,
        "sessions": len({pair.session for pair in finding.pairs}),
        "pairs": len(finding.pairs),
        "failures": finding.failures,
        "left_out": finding.left_out,
    }
    for quantity, ratio in finding.ratios.items():
        record[quantity] = ratio_record(ratio) | {"cases": finding.by_case(quantity)}
    return record


def ratio_record(ratio: Ratio) -> Record:
    return {
        "ratio": ratio.ratio,
        "low": ratio.low,
        "high": ratio.high,
        "verdict": ratio.verdict,
        "standard_error": ratio.logarithm.error,
        "degrees_of_freedom": ratio.logarithm.freedom,
    }


def has_regression(methods: Sequence[Record]) -> bool:
    creeps = [creep for method in methods for creep in method.get("creep", {}).values()]
    fresh = any(creep["growing"] for creep in creeps)
    return fresh or any(method["verdict"] == "regression" for method in methods)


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
    causes = [name for name in LIMITS if method.get(name, {}).get("verdict") == verdict]
    if method["failures"]:
        causes.append("fails")
    text = f"{verdict}: {', '.join(causes)}" if causes and verdict != "same" else verdict
    return f"{text}; creep: {', '.join(method['creep'])}" if method.get("creep") else str(text)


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
        cases = method.get(name, {}).get("cases", {})
        if len(cases) > 1 and method[name]["verdict"] == "regression":
            worst = max(cases, key=cases.__getitem__)
            lines.append(f"{name} rose most on {worst}, to {cases[worst]:.4g} times the old")
    for name, creep in method.get("creep", {}).items():
        lines.append(
            f"{name} has crept up to {ratio_text(name, creep)} times what it was "
            f"{creep['steps']} steps ago{'' if creep['growing'] else ', as was flagged before'}"
        )
    return lines
