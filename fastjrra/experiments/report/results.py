"""Joins cases with their stored results into the rows of results.csv."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fastjrra.experiments.design.cases import Case
from fastjrra.experiments.folder import Result
from fastjrra.experiments.quantities import MEASURED, SIZES, Row
from fastjrra.formats.csv_output import write_csv_report
from fastjrra.model.solution import gap_to

_FIRST = ("instance", "method", "allocator", "alpha", "stress", "seed", "status", *MEASURED)
_LAST = (
    *("error", "threads", "version", "machine", "processor", "software"),
    *("date", "peak_memory_mib", "overran"),
)
_COLUMNS = (*_FIRST, "delay_scale", "energy_scale", "study", *SIZES)


@dataclass(frozen=True, eq=False)
class CaseResult:
    """A finished run."""

    case: Case
    row: Row  # its labels and its result

    @property
    def failed(self) -> bool:
        return bool(self.row["status"] == "error")

    @property
    def lost_mbit(self) -> float:
        """Known from the problem, so a run that failed has it too."""
        return self.case.network.lost_mbit

    @property
    def objective(self) -> tuple[Any, ...]:
        """The problem, α and scales: runs whose costs can be compared have the same."""
        scales = self.row["delay_scale"], self.row["energy_scale"]
        return self.case.network.fingerprint, self.case.settings.alpha, *scales


def outcomes_of(cases: Iterable[Case], results: Mapping[str, Result]) -> list[CaseResult]:
    """The finished cases, in the order of the spec."""
    outcomes = [CaseResult(c, c.labels | results[c.key]) for c in cases if c.key in results]
    for item in outcomes:
        if item.row.get("best_known") and not item.failed:
            item.row["above_best_known"] = item.row["cost"] / item.row["best_known"] - 1
    certified = [item for item in outcomes if item.case.settings.certify and not item.failed]
    bounds: dict[tuple[Any, ...], float] = {}
    for item in certified:
        bounds[item.objective] = max(bounds.get(item.objective, 0), item.row["lower_bound"] or 0)
    for item in certified:
        item.row["gap"] = gap_to(item.row["cost"], bounds[item.objective])
    return outcomes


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
    header = [*dict.fromkeys([*_COLUMNS, *options]), *_LAST]
    rows = (map(item.row.get, header) for item in outcomes_of(cases, results))
    write_csv_report(path, header, rows)
