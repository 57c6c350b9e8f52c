"""Finds a table among titles, comments, blank rows and totals, in text or in a workbook."""

import bisect
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from fastjrra.errors import InputError
from fastjrra.support import limits
from fastjrra.support.memory import require_memory
from fastjrra_kernels.arrays import Ints

from .columns import Column, Layout, check_columns, listing, match_columns, unit_named
from .numbers import is_number
from .records import Block, Records
from .text import note

HEAD_ROWS = 100  # the header is among these
BLOCK_ROWS = 512

_BYTES_PER_ROW = 130
_TOTAL = re.compile(r"((grand )?totals?|sum|average|mean|count):?", re.IGNORECASE)
_UNIT_MENTION = re.compile(r"(?:\bin\b|\bunits?\b|[(\[])\W*(\w+)", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"\s*-?\d+,\d+\s*")
_RULE = re.compile(r"\s*(:?-+:?|={3,}|```\w*|\x1a)?\s*")  # Markdown, or DOS's end of file

SheetRow = Sequence[str]


class Sheet(Protocol):
    """A worksheet, or a text file as split by one separator."""

    where: str
    form: str
    row_word: str  # "line" or "row"
    separator: str | None
    row_count: int  # zero where it is not known in advance

    def head(self) -> list[tuple[int, SheetRow]]:
        """The first HEAD_ROWS rows, with their numbers."""

    def body(self, start: int, width: int) -> Iterator[tuple[Ints, Sequence[SheetRow]]]:
        """Blocks of rows with their numbers, from the row of the head that has index `start`."""


class _Header(NamedTuple):
    sheet: Sheet
    titles: SheetRow
    columns: dict[str, Column]
    number: int  # of its line or row
    start: int  # the index, in the sheet's head, of the first row of data
    is_written: bool = True

    @property
    def where(self) -> str:
        return _place(self.sheet, self.number)


class Tables:
    """The sheets of one file."""

    def __init__(self, name: str, sheets: Sequence[Sheet]) -> None:
        self.name = name
        self.form = "table"
        self._sheets = sheets

    def records(self, layout: Layout, *, guess: bool = False) -> Records | None:
        header = self._find(layout) or (self._guess(layout) if guess else None)
        if header is None:
            return None
        self.form = header.sheet.form
        check_columns(header.where, header.titles, layout, header.columns)
        _refuse_rows_above(header)
        rows = header.sheet.row_count - header.start
        limits.check_count(self.name, f"lines of {layout.what}", rows, layout.limit)
        require_memory(rows * _BYTES_PER_ROW, f"reading {self.name}", "use a smaller network")
        header = _with_units_row(header)
        _note_units_in_titles(header)
        return _Body(header).read(layout)

    def explain_missing(self, layout: Layout) -> str:
        rows = [
            _Header(sheet, row, match_columns(row, layout), number, index + 1)
            for sheet in self._sheets
            for index, (number, row) in enumerate(sheet.head())
            if _filled(row)
        ]
        if not (rows := [row for row in rows if not layout.is_complete(row.columns)]):
            return f"{self.name} is empty"
        best = max(rows, key=lambda row: (len(row.columns), min(len(row.titles), 2), -row.start))
        missing = min((roles - best.columns.keys() for roles in layout.complete), key=len)
        wanted = [field for field in layout.fields if field.role in missing]
        flags = [f", or name the column with {field.flag}" for field in wanted if field.flag]
        return (
            f"{best.where}: missing column {' and '.join(repr(f.chosen or f.role) for f in wanted)}"
            f" among {listing(best.titles)}; give the table a header such as {layout.example}"
            + "".join(flags)
        )

    def _find(self, layout: Layout) -> _Header | None:
        found = []
        for sheet in self._sheets:
            for header in itertools.islice(_headers(sheet, layout), 1):
                found.append(header)
            if found and sheet.separator and _holds_numbers(found[-1]):
                return found[-1]
        found = [header for header in found if _holds_numbers(header)] or found
        if len(found) > 1 and not found[0].sheet.separator:
            note(f"{found[0].where} is read, though {found[1].where} also has {layout.what}")
        return found[0] if found else None

    def _guess(self, layout: Layout) -> _Header | None:
        found = [header for sheet in self._sheets if (header := _without_header(sheet, layout))]
        return min(found, key=lambda header: header.start, default=None)


def _headers(sheet: Sheet, layout: Layout) -> Iterator[_Header]:
    """Rows that could be the header. Those without a column of numbers may be mere titles."""
    doubtful = []
    for index, (number, row) in enumerate(sheet.head()):
        if len(row) > 1 and layout.is_complete(columns := match_columns(row, layout)):
            widths_below = {len(below) for _, below in sheet.head()[index + 1 :] if below}
            if sheet.separator == " " and widths_below and len(row) not in widths_below:
                continue  # a sentence
            header = _with_node_column(_Header(sheet, row, columns, number, index + 1), layout)
            if _holds_numbers(header):
                yield header
            doubtful.append(header)
    yield from doubtful


def _holds_numbers(header: _Header) -> bool:
    return any(column.field.units for column in header.columns.values())


def _with_node_column(header: _Header, layout: Layout) -> _Header:
    """Take an unused first column for node names, if no title names such a column."""
    node, columns = layout.fields[0], header.columns
    if node.role != "node" or "node" in columns:
        return header
    rows = [header.titles, *(row for _, row in header.sheet.head()[header.start :][:2])]
    first = min(index for row in rows for index, cell in enumerate(row) if cell.strip())
    if first in (column.number for column in columns.values()):
        return header
    names = Column(node, first, header.titles[first].strip() or "id", "", 0)
    return header._replace(columns={"node": names, **columns})


def _without_header(sheet: Sheet, layout: Layout) -> _Header | None:
    """Make up a header for the first row with numbers, unless an unknown one stands above it."""
    width_above = 0
    for index, (number, row) in enumerate(sheet.head()):
        if _is_comment(row) or not any(map(is_number, row)):
            width_above = 0 if _is_comment(row) else len(_filled(row))
            continue
        width = _width(row)
        titles = layout.headerless.get(width, ())
        header = _Header(
            sheet, titles, match_columns(titles, layout), number, index, is_written=False
        )
        fits = layout.is_complete(header.columns) and _is_data(row, header)
        return header if fits and width_above < 2 else None
    return None


def _is_data(row: SheetRow, header: _Header) -> bool:
    return all(
        column.number < len(row)
        and (is_number(row[column.number]) if column.field.units else row[column.number].strip())
        for column in header.columns.values()
    )


def _refuse_rows_above(header: _Header) -> None:
    """Refuse data above the header, which sorting a sheet can put there."""
    for number, row in header.sheet.head()[: header.start]:
        if _holds_numbers(header) and _is_data(row, header) and not _is_comment(row):
            raise InputError(
                f"{_place(header.sheet, number)}: data stands above the header ({header.where}); "
                "move the header up, or remove this row"
            )


def _with_units_row(header: _Header) -> _Header:
    """Take units from the row below the header, and pass over a rule there."""
    for _, row in header.sheet.head()[header.start :][:1]:
        if all(map(_RULE.fullmatch, row)):
            return _with_units_row(header._replace(start=header.start + 1))
        cells = {
            role: row[column.number].strip()
            for role, column in header.columns.items()
            if column.field.units and column.number < len(row)
        }
        is_units = any(unit_named(cell, header.columns[role].field) for role, cell in cells.items())
        if is_units and not any(map(is_number, cells.values())):
            columns = {
                role: column._replace(unit=cells.get(role, "").strip("-") or column.unit)
                for role, column in header.columns.items()
            }
            return header._replace(columns=columns, start=header.start + 1)
    return header


def _note_units_in_titles(header: _Header) -> None:
    """Note a unit above the header, as in "Distances in km". It is too vague to apply."""
    unitless = [column for column in header.columns.values() if not column.unit]
    for number, row in header.sheet.head()[: header.start]:
        words = _UNIT_MENTION.findall(" ".join(row)) if number < header.number else []
        for word, column in itertools.product(words, unitless):
            if unit_named(word, column.field) not in (None, "m", "mbit", "db", "deg"):
                note(
                    f"{_place(header.sheet, number)} mentions {word}, which is not applied; if it "
                    f"is the unit of {column.title!r}, say so in the header or with a unit option"
                )
                return


class _Body:
    """Reads the rows below a header. A block without anything odd is never walked in Python."""

    def __init__(self, header: _Header) -> None:
        self._header = header
        self._sheet = header.sheet
        self._width = len(header.titles)
        self._ends_in_separator = self._sheet.separator == "," and not header.titles[-1].strip()
        self._firsts = [0]
        self._numbers: list[Ints] = []
        self._commented_out: list[int] = []

    def read(self, layout: Layout) -> Records:
        header = self._header
        records = Records(
            self._sheet.where,
            header.titles,
            header.columns,
            self._place,
            header_place=header.where if header.is_written else None,
        )
        records.fill(self._blocks(), layout, semicolons=self._sheet.separator == ";")
        if skipped := self._commented_out:
            place = _place(self._sheet, skipped[0])
            note(f"{place}: rows that start with '# ' are left out, {len(skipped):,} in all")
        if records.count == 0:
            raise InputError(f"{self._sheet.where} has a header, but no {layout.what} below it")
        _refuse_commented_data(records)
        return records

    def _place(self, row: int) -> str:
        block = bisect.bisect_right(self._firsts, row) - 1
        return _place(self._sheet, self._numbers[block][row - self._firsts[block]])

    def _blocks(self) -> Iterator[Block]:
        """Yield the cells in blocks of rows, without a final row of totals."""
        held = None
        for numbers, rows in self._sheet.body(self._header.start, self._width):
            if not self._is_regular(rows):
                numbers, rows = self._regular(numbers, rows)
            if rows:
                if held:
                    yield self._block(*held)
                held = numbers, rows
        if held and self._is_total(held[1][-1]):
            note(f"{_place(self._sheet, held[0][-1])} is taken for a total, and left out")
            held = held[0][:-1], held[1][:-1]
        if held and held[1]:
            yield self._block(*held)

    def _block(self, numbers: Ints, rows: Sequence[SheetRow]) -> Block:
        self._numbers.append(numbers)
        self._firsts.append(self._firsts[-1] + len(rows))
        columns = self._header.columns
        return {role: [row[column.number] for row in rows] for role, column in columns.items()}

    def _is_regular(self, rows: Sequence[SheetRow]) -> bool:
        if set(map(len, rows)) != {self._width}:
            return False
        if self._ends_in_separator and any(row[-1].strip() for row in rows):
            return False
        firsts = [row[0] for row in rows]
        joined = "".join(firsts)
        return all(map(str.strip, firsts)) and "#" not in joined and "```" not in joined

    def _regular(self, numbers: Ints, rows: Sequence[SheetRow]) -> tuple[Ints, Sequence[SheetRow]]:
        """Without blank rows and comments, and each as wide as the header."""
        kept_numbers, kept = [], []
        named = _width(self._header.titles)
        for number, row in zip(numbers.tolist(), rows, strict=True):
            if _is_comment(row) and _is_data(row, self._header):
                self._commented_out.append(number)
            if _is_comment(row) or all(map(_RULE.fullmatch, row)):
                continue
            is_shifted = self._sheet.separator == " " and len(row) < named
            is_split = self._ends_in_separator and self._splits_a_number(row, named)
            if is_shifted or is_split or (len(row) > self._width and _filled(row[named:])):
                raise InputError(
                    f"{_place(self._sheet, number)}: {_width(row)} values ({listing(row)}) where "
                    f"the table has {named} columns; put quotes around a value that holds the "
                    "separator, such as a decimal comma"
                )
            kept_numbers.append(number)
            kept.append([*row, *[""] * (self._width - len(row))])
        return np.array(kept_numbers, np.int64), kept

    def _splits_a_number(self, row: SheetRow, named: int) -> bool:
        """Whether a decimal comma seems to have split the last number into an untitled column."""
        numbers = [c.number for c in self._header.columns.values() if c.field.units]
        halves = ",".join(row[named - 1 : named + 1])
        return named - 1 in numbers and bool(_DECIMAL_COMMA.fullmatch(halves))

    def _is_total(self, row: SheetRow) -> bool:
        names = [row[c.number] for c in self._header.columns.values() if not c.field.units]
        label = _filled(row)[0]
        return bool(_TOTAL.fullmatch(label)) and _filled(names) in ([], [label])


def _refuse_commented_data(records: Records) -> None:
    """Refuse a node "#a" beside a node "a", which is probably a row that was commented out."""
    marked = [name for name in records.names.names if name[0] == "#" and name[1:] in records.names]
    for role, nodes in records.nodes.items() if marked else ():
        complaint = "could be a node or a comment; put a space after the # of a comment"
        records.refuse_any(role, np.isin(nodes, records.names.find(marked)), complaint)


def _place(sheet: Sheet, number: int) -> str:
    return f"{sheet.where}, {sheet.row_word} {number}"


def _is_comment(row: SheetRow) -> bool:
    first = row[0].strip() if row else ""
    return first == "#" or first.startswith("# ") or (first[:1] == "#" and len(_filled(row)) == 1)


def _filled(row: SheetRow) -> list[str]:
    return [cell.strip() for cell in row if cell.strip()]


def _width(row: SheetRow) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell.strip()), default=0)
