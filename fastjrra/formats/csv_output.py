"""Writes CSV files that people open in spreadsheets."""

import itertools
import os
import re
from collections.abc import Iterable, Sequence

import numpy as np

from fastjrra.model.solution import Solution
from fastjrra.support.atomic import atomic_file

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
# A spreadsheet that splits at semicolons or tabs starts a cell there, even inside quotes.
_LATER_FORMULA = re.compile(r"(?<=[;\t\r\n])(?=[ \"]*+[=+\-@])")
_NEEDS_QUOTES = re.compile(r'[,;"\r\n]')
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


def csv_report(header: Sequence[str], rows: Iterable[Iterable[object]]) -> bytes:
    """Return CSV bytes, with full precision, None as an empty cell, and formulas escaped."""
    lines = (",".join(map(_cell, row)) or '""' for row in itertools.chain([header], rows))
    return "".join(f"{line}\r\n" for line in lines).encode(errors="backslashreplace")


def write_csv_report(
    path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Iterable[object]]
) -> None:
    with atomic_file(path) as file:
        file.write(csv_report(header, rows))


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if value is None or isinstance(value, int | float):
        return "" if value is None else str(value)
    text = str(value)
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = f"'{text}"
    text = _LATER_FORMULA.sub("'", text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def write_links_csv(solution: Solution, path: str | os.PathLike[str]) -> None:
    columns = link_columns(solution)
    write_csv_report(path, list(columns), zip(*columns.values(), strict=True))


def link_columns(solution: Solution) -> dict[str, Sequence[object]]:
    """One value for each link, in input order. An idle link has zeros, and no SNR."""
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
    if (queues := solution.queues) is not None:
        ends = zip(sources, targets, strict=True)
        columns["queue"] = [" ".join(map(str, queues.get(link, ()))) for link in ends]
    return columns
