"""Writes CSV files that people open in spreadsheets."""

import csv
import io
import os
import re
from collections.abc import Iterable, Sequence

from .atomic import atomic_file

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


def csv_report(header: Sequence[str], rows: Iterable[Iterable[object]]) -> bytes:
    """Numbers keep full precision, None is an empty cell, and no text can run as a formula."""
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
