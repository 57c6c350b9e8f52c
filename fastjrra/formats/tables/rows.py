"""Sheets, their headers, and tests on single rows."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

from fastjrra_kernels.arrays import Ints

from .columns import Column
from .numbers import is_error_value, is_number

HEAD_ROWS = 100  # the header is among these
BLOCK_ROWS = 512
MOST_COLUMNS = 1024  # a worksheet's further columns are not read
TOTAL = re.compile(r"((grand )?totals?|sum|average|mean|count):?", re.IGNORECASE)
RULE = re.compile(r"\s*(:?-+:?|={3,}|```\w*|\x1a)?\s*")  # Markdown, or DOS's end of file

SheetRow = Sequence[str]


class Sheet(Protocol):
    """A worksheet, or a text file as split by one separator."""

    where: str
    form: str
    row_word: str  # "line" or "row"
    separator: str | None
    row_count: int  # zero where it is not known in advance
    title: str | None  # a worksheet's name
    is_hidden: bool
    remarks: list[str]  # what stands outside its cells; complete once the body is read

    def formats(self, column: int) -> set[str]:
        """The texts that the column's cells show beside their numbers, such as "km"."""

    def head(self) -> list[tuple[int, SheetRow]]:
        """The first HEAD_ROWS rows, with their numbers."""

    def body(self, start: int, width: int) -> Iterator[tuple[Ints, Sequence[SheetRow]]]:
        """Blocks of rows with their numbers, from the row of the head that has index `start`."""


class Header(NamedTuple):
    sheet: Sheet
    titles: SheetRow
    columns: dict[str, Column]
    number: int  # of its line or row
    start: int  # the index, in the sheet's head, of the first row of data
    is_written: bool = True

    @property
    def where(self) -> str:
        return row_place(self.sheet, self.number)


class Uncalculated(str):
    """The saved value of a formula that no spreadsheet has calculated: nothing, or 0."""


def is_data(row: SheetRow, header: Header) -> bool:
    return all(
        column.number < len(row)
        and (is_number(row[column.number]) if column.field.units else row[column.number].strip())
        for column in header.columns.values()
    )


def row_place(sheet: Sheet, number: int) -> str:
    return f"{sheet.where}, {sheet.row_word} {number}"


def is_comment(row: SheetRow) -> bool:
    first = row[0].strip() if row else ""
    if first[:1] != "#" or is_error_value(first):
        return False
    return first == "#" or first.startswith("# ") or len(filled(row)) == 1


def as_line(sheet: Sheet, row: SheetRow) -> str:
    """A row of prose, which the separator may have split."""
    return ("," if sheet.separator == "," else " ").join(filled(row))


def filled(row: SheetRow) -> list[str]:
    return [cell.strip() for cell in row if cell.strip()]


def used_width(row: SheetRow) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell.strip()), default=0)
