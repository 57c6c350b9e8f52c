"""Joins cases with their stored results into the rows of results.csv."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fastjrra.experiments.design.cases import Case
from fastjrra.experiments.folder import Result
from fastjrra.experiments.quantities import MEASURED, SIZES, Row, bound_columns
from fastjrra.formats.csv_output import write_csv_report

_FIRST = ("instance", "method", "allocator", "alpha", "stress", "seed", "status", *MEASURED)
_LAST = (
    *("error", "threads", "version", "machine", "processor", "software"),
    *("date", "peak_memory_mib", "overran"),
)
_COLUMNS = (*_FIRST, "delay_scale", "energy_scale", "study", *SIZES)
_DERIVED = ("cost_over_best", "bound_seconds", "certified_cost")
_FILES = ("plan", "certified_plan", "proof")
_TINY = 1e-300  # in place of 0, so that two costs without traffic have a ratio of 1


@dataclass(frozen=True, eq=False)
class CaseResult:
    """A finished run."""

    case: Case
    row: Row  # its labels and its result
    bound: Result | None  # the result of the run that bounds its problem, once there is one
    traced: Result | None  # likewise, that of its repetition with a trace

    @property
    def failed(self) -> bool:
        return bool(self.row["status"] == "error")

    @property
    def lost_mbit(self) -> float:
        """Known from the problem, so a run that failed has it too."""
        return self.case.network.lost_mbit

    @property
    def trace(self) -> list[list[Any]]:
        """The cells of each iteration. There are none unless a figure asked for them."""
        return self.traced.get("trace", []) if self.traced else []

    @property
    def objective(self) -> tuple[Any, ...]:
        """The study, problem, α and scales: runs whose costs are compared have the same."""
        scales = self.row["delay_scale"], self.row["energy_scale"]
        return self.row["study"], self.case.network.fingerprint, self.case.settings.alpha, *scales


def outcomes_of(cases: Iterable[Case], results: Mapping[str, Result]) -> list[CaseResult]:
    """The finished cases, in the order of the spec."""

    def result_of(case: Case | None) -> Result | None:
        return results.get(case.key) if case else None

    outcomes = [
        CaseResult(c, c.labels | results[c.key], result_of(c.bound), result_of(c.traced))
        for c in cases
        if c.key in results
    ]
    solved = [item for item in outcomes if not item.failed]
    best = best_costs(solved)
    for item in solved:
        row = item.row
        row["cost_over_best"] = ratio(row["cost"], best[item.objective])
        if row.get("best_known"):
            row["above_best_known"] = row["cost"] / row["best_known"] - 1
        if item.bound and "error" not in item.bound:
            row |= bound_columns(row["cost"], item.bound)
            row |= {"certified_plan": item.bound.get("plan"), "proof": item.bound.get("proof")}
    return outcomes


def best_costs(outcomes: Iterable[CaseResult]) -> dict[tuple[Any, ...], float]:
    """Return the least cost of any run for each objective."""
    solved = [item for item in outcomes if not item.failed]
    dearest_first = sorted(solved, key=lambda item: -item.row["cost"])
    return {item.objective: item.row["cost"] for item in dearest_first}


def ratio(value: Any, base: float) -> Any:
    return (value + _TINY) / (base + _TINY)


def grouped(outcomes: Iterable[CaseResult], columns: Sequence[str]) -> dict[Any, list[CaseResult]]:
    """Group runs by their values in `columns`, in the order of first appearance."""
    groups: dict[Any, list[CaseResult]] = {}
    for item in outcomes:
        groups.setdefault(tuple(item.row.get(name) for name in columns), []).append(item)
    return groups


def write_results(path: Path, cases: Sequence[Case], results: Mapping[str, Result]) -> None:
    options = [name for case in cases for name in case.labels if name not in _LAST]
    if "best_known" in options:
        options.append("above_best_known")
    files = _FILES if any(case.keeps_files for case in cases) else ()
    header = [*dict.fromkeys([*_COLUMNS, *options, *_DERIVED, *files]), *_LAST]
    rows = (map(item.row.get, header) for item in outcomes_of(cases, results))
    write_csv_report(path, header, rows)
