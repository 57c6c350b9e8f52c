"""Writes CSV files: reports that people open in spreadsheets, and tables that programs read."""

import dataclasses
import io
import math
import os
import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from fastjrra.model.export import channel_columns
from fastjrra.model.plan import Iteration
from fastjrra.model.solution import Solution
from fastjrra.support.atomic import atomic_file

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
# A spreadsheet that splits at semicolons or tabs starts a cell there, even inside quotes.
_LATER_FORMULA = re.compile(r"(?<=[;\t\r\n])(?=[ \"]*+[=+\-@])")
TRACE_COLUMNS = tuple(field.name for field in dataclasses.fields(Iteration))
_NEEDS_QUOTES = re.compile(r'[,;"\r\n]')
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_ROWS_AT_ONCE = 2**16

Values = Sequence[object] | NDArray[Any]


def write_csv(
    file: BinaryIO, header: Iterable[str], columns: Collection[Values], *, is_report: bool = False
) -> None:
    """Write UTF-8, with every digit of a number and None as an empty cell.

    A report is for spreadsheets: its lines end in CRLF, and text cannot be taken for a formula.
    """
    line_end = "\r\n" if is_report else "\n"

    def write(block: Iterable[Values]) -> None:
        rows = zip(*(_cells(column, is_report) for column in block), strict=True)
        text = "".join([(line or '""') + line_end for line in map(",".join, rows)])
        file.write(text.encode(errors="backslashreplace"))

    write([title] for title in header)
    for first in range(0, max(map(len, columns), default=0), _ROWS_AT_ONCE):
        write(column[first : first + _ROWS_AT_ONCE] for column in columns)


def csv_report(header: Sequence[str], rows: Iterable[Iterable[object]]) -> bytes:
    file, columns = io.BytesIO(), list(zip(*rows, strict=True)) or [()] * len(header)
    write_csv(file, header, columns, is_report=True)
    return file.getvalue()


def write_csv_report(
    path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Iterable[object]]
) -> None:
    with atomic_file(path) as file:
        file.write(csv_report(header, rows))


def _cells(column: Values, is_report: bool) -> Iterable[str]:
    if isinstance(column, np.ndarray) and column.dtype.kind in "iuf":
        return map(str, column.tolist())
    return [_cell(value, is_report) for value in column]


def _cell(value: object, is_report: bool) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if value is None or isinstance(value, int | float):
        return "" if value is None else str(value)
    text = str(value)
    if is_report:
        is_formula = _FORMULA.match(text) and not _NUMBER.fullmatch(text)
        text = _LATER_FORMULA.sub("'", f"'{text}" if is_formula else text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def write_trace_csv(trace: Sequence[Iteration], path: str | os.PathLike[str]) -> None:
    write_csv_report(path, TRACE_COLUMNS, map(trace_cells, trace))


def trace_cells(row: Iteration) -> list[Any]:
    """The values of `TRACE_COLUMNS`, with None where there is no gap."""
    cells = vars(row) | {"gap": None if math.isnan(row.gap) else row.gap}
    return list(cells.values())


def write_links_csv(solution: Solution, path: str | os.PathLike[str]) -> None:
    columns = link_columns(solution)
    with atomic_file(path) as file:
        write_csv(file, columns, columns.values(), is_report=True)


def link_columns(solution: Solution) -> dict[str, Sequence[object]]:
    """One value for each link, in input order. An idle link has zeros, and no SNR or channels."""
    problem = solution.problem
    active = solution.snr > 0
    snr_db = 10 * np.log10(np.where(active, solution.snr, 1))
    sources = [problem.nodes[node] for node in problem.link_source.tolist()]
    targets = [problem.nodes[node] for node in problem.link_target.tolist()]
    columns: dict[str, Sequence[object]] = {
        "source": sources,
        "target": targets,
        "load_mbit": solution.load_mbit.tolist(),
        "bandwidth_mhz": solution.bandwidth_mhz.tolist(),
        "power_w": solution.power_w.tolist(),
        "snr_db": [db if on else None for db, on in zip(snr_db.tolist(), active, strict=True)],
        "rate_mbit_s": solution.rate_mbit_s.tolist(),
    }
    for name, values in channel_columns(solution).items():
        columns[name] = np.where(active, values.astype(object), np.array(None)).tolist()
    if (queues := solution.queues) is not None:
        ends = zip(sources, targets, strict=True)
        columns["queue"] = [" ".join(map(str, queues.get(link, ()))) for link in ends]
    return columns
