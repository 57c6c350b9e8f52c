"""Writes CSV files that people open in spreadsheets."""

import csv
import io
import os
import re
from collections.abc import Iterable, Sequence

import numpy as np

from fastjrra.solution import Solution
from fastjrra.support.atomic import atomic_file

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


def csv_report(header: Sequence[str], rows: Iterable[Iterable[object]]) -> bytes:
    """Return CSV bytes, with full precision, None as an empty cell, and formulas escaped."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode(errors="backslashreplace")


def write_csv_report(
    path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Iterable[object]]
) -> None:
    with atomic_file(path) as file:
        file.write(csv_report(header, rows))


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if value is None or isinstance(value, int | float):
        return value
    text = str(value)
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def write_links_csv(solution: Solution, path: str | os.PathLike[str]) -> None:
    """Write one row for each link, in input order. An idle link has zeros, and no SNR."""
    problem = solution.problem
    active = solution.snr > 0
    snr_db = 10 * np.log10(np.where(active, solution.snr, 1))
    columns = {
        "source": [problem.nodes[node] for node in problem.link_source.tolist()],
        "target": [problem.nodes[node] for node in problem.link_target.tolist()],
        "load_mbit": solution.load_mbit.tolist(),
        "bandwidth_mhz": solution.bandwidth_mhz.tolist(),
        "power_w": solution.power_w.tolist(),
        "snr_db": [db if on else None for db, on in zip(snr_db.tolist(), active, strict=True)],
        "rate_mbit_s": solution.rate_mbit_s.tolist(),
    }
    write_csv_report(path, list(columns), zip(*columns.values(), strict=True))
