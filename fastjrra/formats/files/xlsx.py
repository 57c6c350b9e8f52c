"""Excel workbooks. Formulas count as the values that were saved with them."""

import contextlib
import io
import itertools
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fastjrra.errors import InputError
from fastjrra.formats.tables.numbers import has_two_readings
from fastjrra.formats.tables.sheets import BLOCK_ROWS, HEAD_ROWS, SheetRow, Tables
from fastjrra.formats.tables.text import check_size
from fastjrra.support import limits
from fastjrra_kernels.arrays import Ints

_MOST_ROWS = 2**20  # as in Excel
_MOST_COLUMNS = 1024
_MOST_SHEETS = 256
_MOST_COMPRESSION = 100  # real workbooks reach about 20
_HARMLESS_BYTES = 2**22


def read_workbook(name: str, content: bytes) -> Tables:
    import openpyxl

    with _faults_as_input_errors(name):
        _check_archive(name, content)
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=True, keep_links=False
        )
        limits.check_count(name, "sheets", len(book.worksheets), _MOST_SHEETS)
        sheets = sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
        return Tables(name, [_Worksheet(name, sheet) for sheet in sheets])


class _Worksheet:
    form = "Excel workbook"
    row_word = "row"
    separator: str | None = None
    row_count = 0

    def __init__(self, name: str, sheet: Any) -> None:
        self.where = f"{name}, sheet {sheet.title!r}"
        self._sheet = sheet
        sheet.reset_dimensions()  # some programs state too few rows
        rows = itertools.islice(sheet.iter_rows(), HEAD_ROWS)
        self._head: list[tuple[int, SheetRow]] = [
            (number, list(map(_text, row[:_MOST_COLUMNS]))) for number, row in enumerate(rows, 1)
        ]

    def head(self) -> list[tuple[int, SheetRow]]:
        return self._head

    def body(self, start: int, width: int) -> Iterator[tuple[Ints, Sequence[SheetRow]]]:
        rows = self._sheet.iter_rows(min_row=start + 1, max_col=width)
        for first in itertools.count(start + 1, BLOCK_ROWS):
            with _faults_as_input_errors(self.where):
                block = [list(map(_text, row)) for row in itertools.islice(rows, BLOCK_ROWS)]
            if not block:
                return
            limits.check_count(self.where, "rows", first + len(block) - 1, _MOST_ROWS)
            yield np.arange(first, first + len(block)), block


def _check_archive(name: str, content: bytes) -> None:
    """Refuse a zip file that is no workbook, or whose declared sizes (which bind) are too large."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        if not any(member.startswith("xl/") for member in archive.namelist()):
            raise InputError(f"{name} is a zip archive, but no workbook; use .xlsx or CSV")
    check_size(f"{name}, unpacked,", unpacked, limits.DOCUMENT_BYTES)
    if unpacked > max(_HARMLESS_BYTES, _MOST_COMPRESSION * len(content)):
        raise InputError(
            f"{name} unpacks to more than the limit of {_MOST_COMPRESSION} times its size; "
            "save the table as CSV"
        )


@contextlib.contextmanager
def _faults_as_input_errors(where: str) -> Iterator[None]:
    """Turn whatever openpyxl raises for a damaged workbook into an `InputError`."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except (InputError, MemoryError):
        raise
    except Exception as fault:
        cause = fault.__cause__ or fault
        raise InputError(f"{where} is not a readable workbook: {cause!s:.200}") from None


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    if type(value) is int and not cell.number_format.strip("0"):
        return str(value).zfill(len(cell.number_format))  # a name such as 007
    if isinstance(value, float) and has_two_readings(str(value)):
        return f"{value}0"  # a true number, so its point marks no thousands
    return "" if value is None else str(value)
