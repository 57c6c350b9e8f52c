"""The table that `fastjrra study suite` prints, and that the README repeats."""

import statistics
from collections.abc import Sequence

from fastjrra.experiments.markup import markdown_table

from .results import CaseResult, grouped

_HEADER = (
    "method",
    "networks solved",
    "above best known, mean",
    "worst",
    "above best bound, mean",
    "median time",
)


def headline_table(outcomes: Sequence[CaseResult]) -> str:
    """Return Markdown, with the cheapest method first. A mean covers the runs that did not fail."""
    rows = []
    for (method,), runs in grouped(outcomes, ["method"]).items():
        solved = [item.row for item in runs if item.row.get("above_best_known") is not None]
        cells, mean = [f"`{method}`", f"{len(solved)} of {len(runs)}"], float("inf")
        if solved:
            above = [row["above_best_known"] for row in solved]
            mean = statistics.fmean(above)
            gap = statistics.fmean(row["cost"] / row["best_bound"] - 1 for row in solved)
            milliseconds = 1000 * statistics.median(row["seconds"] for row in solved)
            cells += [
                *map(_percent, (mean, max(above), gap)),
                f"{float(f'{milliseconds:.2g}'):g} ms",
            ]
        rows.append((mean, cells + [""] * (len(_HEADER) - len(cells))))
    return markdown_table(_HEADER, [cells for _, cells in sorted(rows)])


def _percent(fraction: float) -> str:
    return f"{fraction:z,.{2 if abs(fraction) < 0.1 else 0}%}"
