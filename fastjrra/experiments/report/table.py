"""A table of a report, and its cells as text and as CSV."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from fastjrra.experiments.inference import Estimate
from fastjrra.experiments.quantities import Row
from fastjrra.experiments.spec_values import is_number
from fastjrra.formats.csv_output import csv_report
from fastjrra.plots.style import plain_number

from .labels import label

# These columns are left out where they are all 0.
_SHORTFALLS = ("Failed runs", "Runs over time limit", "Runs without a bound")


class Table(NamedTuple):
    name: str  # of its files
    title: str
    caption: str
    header: list[str]
    rows: list[list[Any]]

    @property
    def numeric(self) -> list[bool]:
        """Whether each column holds numbers."""
        columns = zip(*self.rows, strict=True)
        return [any(is_number(v) or isinstance(v, Estimate) for v in own) for own in columns]


def make_table(name: str, title: str, caption: str, rows: list[Row]) -> Table:
    """Make a table from rows keyed by column title, without the columns that are empty."""
    columns = dict.fromkeys(key for row in rows for key in row)
    filled = [key for key in columns if any(row.get(key) is not None for row in rows)]
    header = [key for key in filled if key not in _SHORTFALLS or any(row[key] for row in rows)]
    return Table(name, title, caption, header, [[*map(row.get, header)] for row in rows])


def labelled(columns: Iterable[str], values: Iterable[Any]) -> Row:
    return dict(zip(map(label, columns), values, strict=True))


def cell_text(value: object) -> str:
    """Return a cell as people read it: four digits, or a value with its interval in brackets."""
    if isinstance(value, Estimate):
        return _estimate_text(value)
    if isinstance(value, float):
        short = plain_number(value)
        return short if abs(value) >= 999.95 or float(short) == value else f"{value:#.4g}"
    return "" if value is None else str(value)


def _estimate_text(estimate: Estimate) -> str:
    """Round to two digits of the interval's half width, and to two to six digits of the value."""
    value, low, high = estimate
    if low is None or high is None:
        return cell_text(value)
    size, margin = abs(value), (high - low) / 2
    if not (1e-5 <= size < 1e7 and 0 < margin < 1e7):
        return "{} [{}, {}]".format(*map(cell_text, estimate))
    decimals = max(0, 1 - math.floor(math.log10(min(size, max(margin, size * 1e-4)))))
    return "{} [{}, {}]".format(*(f"{number:z,.{decimals}f}" for number in estimate))


def table_csv(table: Table) -> bytes:
    """Return the table at full precision. Each end of an interval has a column of its own."""
    header: list[str] = []
    columns: list[Any] = []
    for title, cells in zip(table.header, zip(*table.rows, strict=True), strict=True):
        if any(isinstance(cell, Estimate) for cell in cells):
            header += [title, f"{title}, 95% low", f"{title}, 95% high"]
            columns += zip(*(cell or (None, None, None) for cell in cells), strict=True)
        else:
            header.append(title)
            columns.append(cells)
    return csv_report(header, zip(*columns, strict=True))
