"""Excel workbooks. Formulas count as the values that a spreadsheet saved with them."""

import collections
import contextlib
import html
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fastjrra.errors import InputError
from fastjrra.formats.tables.numbers import has_two_readings
from fastjrra.formats.tables.rows import BLOCK_ROWS, HEAD_ROWS, MOST_COLUMNS, SheetRow, Uncalculated
from fastjrra.formats.tables.sheets import Tables
from fastjrra.formats.tables.streams import check_size
from fastjrra.support import limits
from fastjrra_kernels.arrays import Ints

_MOST_ROWS = 2**20  # as in Excel
_MOST_SHEETS = 256
_MOST_COMPRESSION = 100  # real workbooks reach about 20
_HARMLESS_BYTES = 2**22
_SHOWN_TEXT = re.compile(r'"([^"]*)"|\[\$([^\]-]*)|((?:\\.)+)')  # in a number format
_FORMULA = re.compile(rb"[<:]f[\s>/]")
# A script that writes formulas sets one of these. A spreadsheet clears it once it has calculated.
_AWAITS_CALCULATION = re.compile(rb"fullCalcOnLoad=.(1|true)|calcOnSave=.(0|false)")


def read_workbook(name: str, content: bytes) -> Tables:
    import openpyxl

    def load(data_only: bool) -> Any:
        stream = io.BytesIO(content)
        return openpyxl.load_workbook(stream, read_only=True, data_only=data_only, keep_links=False)

    with _faults_as_input_errors(name), zipfile.ZipFile(io.BytesIO(content)) as archive:
        _check_archive(name, archive, len(content))
        book = load(data_only=True)
        limits.check_count(name, "sheets", len(book.worksheets), _MOST_SHEETS)
        # openpyxl shows either values or formulas, so a workbook with formulas is read twice.
        formulas = load(data_only=False) if _mentions(archive, "xl/worksheets/", _FORMULA) else None
        is_stale = _mentions(archive, "xl/workbook.xml", _AWAITS_CALCULATION)
        sheets = [
            _Worksheet(name, s, formulas and formulas[s.title], is_stale) for s in book.worksheets
        ]
        comments = _comments(archive)
        for sheet in sheets:
            sheet.remarks += comments
        return Tables(name, sorted(sheets, key=lambda sheet: sheet.is_hidden))


class _Worksheet:
    form = "Excel workbook"
    row_word = "row"
    separator: str | None = None
    row_count = 0

    def __init__(self, name: str, sheet: Any, formulas: Any, is_stale: bool) -> None:
        self.where = f"{name}, sheet {sheet.title!r}"
        self.title: str | None = sheet.title
        self.is_hidden: bool = sheet.sheet_state != "visible"
        self.remarks: list[str] = [sheet.title]
        self._formats: dict[int, set[str]] = collections.defaultdict(set)  # by column
        self._views = [sheet] if formulas is None else [sheet, formulas]
        self._is_stale = is_stale
        for view in self._views:
            view.reset_dimensions()  # some programs state too few rows
        self._head = list(enumerate(itertools.islice(self._rows(0, None), HEAD_ROWS), 1))

    def formats(self, column: int) -> set[str]:
        parts = (_SHOWN_TEXT.findall(form.split(";")[0]) for form in self._formats[column])
        return {"".join(itertools.chain(*part)).replace("\\", "").strip() for part in parts}

    def head(self) -> list[tuple[int, SheetRow]]:
        return self._head

    def body(self, start: int, width: int) -> Iterator[tuple[Ints, Sequence[SheetRow]]]:
        rows = self._rows(start, width)
        for first in itertools.count(start + 1, BLOCK_ROWS):
            with _faults_as_input_errors(self.where):
                block = list(itertools.islice(rows, BLOCK_ROWS))
            if not block:
                return
            limits.check_count(self.where, "rows", first + len(block) - 1, _MOST_ROWS)
            yield np.arange(first, first + len(block)), block

    def _rows(self, start: int, width: int | None) -> Iterator[SheetRow]:
        views = [view.iter_rows(min_row=start + 1, max_col=width) for view in self._views]
        for cells, *formulas in zip(*views, strict=True):
            row = list(map(_text, cells[:MOST_COLUMNS]))
            for column, cell in enumerate(cells[:MOST_COLUMNS]):
                if cell.data_type == "n" and cell.value is not None:
                    self._formats[column].add(cell.number_format)
            if formulas:
                for column, cell in enumerate(formulas[0][:MOST_COLUMNS]):
                    if cell.data_type == "f":
                        row[column] = self._result(cells[column])
            yield row

    def _result(self, cell: Any) -> str:
        """The text of a formula's cell. Programs that cannot calculate save nothing there, or 0."""
        is_missing = cell.value is None and cell.data_type != "str"
        if is_missing or (self._is_stale and cell.value == 0):
            return Uncalculated(_text(cell))
        return _text(cell)


def _mentions(archive: zipfile.ZipFile, prefix: str, pattern: re.Pattern[bytes]) -> bool:
    members = (member for member in archive.infolist() if member.filename.startswith(prefix))
    for member in members:
        with archive.open(member) as file:
            if pattern.search(file.read(member.file_size)):
                return True
    return False


def _comments(archive: zipfile.ZipFile) -> list[str]:
    """The comments on cells, which openpyxl does not load when it streams the rows."""
    found = []
    for member in archive.infolist():
        if re.fullmatch(r"xl/(comments/)?comments?\d+\.xml", member.filename):
            with archive.open(member) as file:
                text = file.read(min(member.file_size, _HARMLESS_BYTES)).decode(errors="replace")
            found += [
                re.sub("<[^<>]*>", " ", part) for part in text.split("<comment ")[1:HEAD_ROWS]
            ]
    return [" ".join(html.unescape(comment.partition(">")[2]).split()) for comment in found]


def _check_archive(name: str, archive: zipfile.ZipFile, packed: int) -> None:
    """Refuse a zip file that is no workbook, or that would unpack to more than the limits."""
    members = archive.namelist()
    if "content.xml" in members:
        raise InputError(f"{name} is an OpenDocument file; save it as .xlsx or CSV")
    if not any(member.startswith("xl/") for member in members):
        raise InputError(
            f"{name} is a zip archive, but no workbook; unpack it, or use .xlsx or CSV"
        )
    unpacked = sum(member.file_size for member in archive.infolist())
    check_size(f"{name}, unpacked,", unpacked, limits.DOCUMENT_BYTES)
    if unpacked > max(_HARMLESS_BYTES, _MOST_COMPRESSION * packed):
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
        return f"{value}0"  # the extra zero shows that the point marks no thousands
    return "" if value is None else str(value)
