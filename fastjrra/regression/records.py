"""The result of a comparison, as plain data for JSON and the history."""

from collections.abc import Sequence
from typing import Any

from .exponents import Sizes
from .findings import Finding
from .verdicts import Ratio

Record = dict[str, Any]


def method_record(finding: Finding, sizes: Sizes | None = None) -> Record:
    record: Record = {
        "method": finding.name,
        "verdict": finding.verdict,
        "sessions": len({pair.session for pair in finding.pairs}),
        "pairs": len(finding.pairs),
        "failures": finding.failures,
        "left_out": finding.left_out,
    }
    if sizes:
        record["sizes"] = {"measure": sizes.measure, "cases": sizes.cases}
    return record | {quantity: _quantity_record(finding, quantity) for quantity in finding.ratios}


def _quantity_record(finding: Finding, quantity: str) -> Record:
    mean, suspects = finding.ratios[quantity], finding.suspects[quantity]
    worst_first = sorted(suspects.regressed.items(), key=lambda item: -item[1].ratio)
    return ratio_record(mean) | {
        "verdict": finding.verdict_on(quantity),
        "mean_verdict": mean.verdict,
        "cases": finding.medians(quantity),
        "regressed": {name: ratio_record(ratio) for name, ratio in worst_first},
        "undecided": list(suspects.open),
        "exponents": [one._asdict() for one in finding.exponents.get(quantity, [])],
    }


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
