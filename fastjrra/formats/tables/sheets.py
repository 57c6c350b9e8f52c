"""Finds a table among titles, comments, blank rows and totals, in text or in a workbook."""

import itertools
import re
from collections.abc import Iterator, Sequence

from fastjrra.errors import InputError, note
from fastjrra.support import limits
from fastjrra.support.memory import require_memory

from .body import Body
from .columns import Column, Layout, check_columns, listing, match_columns, unit_named
from .numbers import is_number
from .records import Records
from .rows import RULE, Header, Sheet, as_line, filled, is_comment, is_data, row_place, used_width

_BYTES_PER_ROW = 130
_UNIT_MENTION = re.compile(r"(?:\bin\b|\bunits?\b|[(\[])\W*(\w+)", re.IGNORECASE)


class Tables:
    """The sheets of one file. `missing` replaces the message for a table that is not found."""

    def __init__(
        self,
        name: str,
        sheets: Sequence[Sheet],
        remarks: Sequence[str] = (),
        missing: str | None = None,
    ) -> None:
        self.name = name
        self.form = "table"
        self.sheets = sheets
        self._remarks = remarks
        self._missing = missing

    def titles(self, layout: Layout) -> Sequence[str]:
        return next((header.titles for header in self._find(layout)), ())

    def remarks(self, layout: Layout) -> Sequence[str]:
        if not (found := self._find(layout)):
            return self._remarks
        sheet, above = found[0].sheet, found[0].sheet.head()[: found[0].start - 1]
        return [*self._remarks, *(as_line(sheet, row) for _, row in above)]

    def records(self, layout: Layout, *, guess: bool = False) -> Records | None:
        found = self._find(layout)
        if len(found) > 1 and not found[0].sheet.separator:
            note(f"{found[0].where} is read, though {found[1].where} also has {layout.what}")
        header = found[0] if found else self._guess(layout) if guess else None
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
        return Body(header).read(layout)

    def explain_missing(self, layout: Layout) -> str:
        if self._missing:
            return self._missing
        rows = [
            Header(sheet, row, match_columns(row, layout), number, index + 1)
            for sheet in self.sheets
            for index, (number, row) in enumerate(sheet.head())
            if filled(row)
        ]
        if not (rows := [row for row in rows if not layout.is_complete(row.columns)]):
            return f"{self.name} is empty"
        best = max(rows, key=lambda row: (len(row.columns), min(len(row.titles), 2), -row.start))
        missing = min((roles - best.columns.keys() for roles in layout.complete), key=len)
        wanted = [field for field in layout.fields if field.role in missing]
        flags = " and ".join(field.flag for field in wanted if field.flag)
        return (
            f"{best.where}: missing column {' and '.join(repr(f.chosen or f.role) for f in wanted)}"
            f" among {listing(best.titles)}; give the table a header such as {layout.example}"
            + (f", or name the column{'s' * (len(wanted) > 1)} with {flags}" if flags else "")
        )

    def _find(self, layout: Layout) -> list[Header]:
        found = []
        for sheet in self.sheets:
            if header := next(_headers(sheet, layout), None):
                found.append(header)
            if found and sheet.separator and _holds_numbers(found[-1]):
                return found[-1:]
        return [header for header in found if _holds_numbers(header)] or found

    def _guess(self, layout: Layout) -> Header | None:
        found = [header for sheet in self.sheets if (header := _without_header(sheet, layout))]
        return min(found, key=lambda header: header.start, default=None)


def _headers(sheet: Sheet, layout: Layout) -> Iterator[Header]:
    """Rows that could be the header. Those without a column of numbers may be mere titles."""
    doubtful = []
    for index, (number, row) in enumerate(sheet.head()):
        if len(row) > 1 and layout.is_complete(columns := match_columns(row, layout)):
            widths_below = {len(below) for _, below in sheet.head()[index + 1 :] if below}
            if sheet.separator == " " and widths_below and len(row) not in widths_below:
                continue  # no row below has as many words, so this is prose
            header = _with_node_column(Header(sheet, row, columns, number, index + 1), layout)
            if _holds_numbers(header):
                yield header
            doubtful.append(header)
    yield from doubtful


def _holds_numbers(header: Header) -> bool:
    return any(column.field.units for column in header.columns.values())


def _with_node_column(header: Header, layout: Layout) -> Header:
    """Take an unused first column for node names, if no title names such a column."""
    node, columns = layout.fields[0], header.columns
    if node.role != "node" or "node" in columns or (node.chosen and not node.may_lack_chosen):
        return header
    rows = [header.titles, *(row for _, row in header.sheet.head()[header.start :][:2])]
    first = min(index for row in rows for index, cell in enumerate(row) if cell.strip())
    if first in (column.number for column in columns.values()):
        return header
    names = Column(node, first, header.titles[first].strip() or "id", "", 0)
    return header._replace(columns={"node": names, **columns})


def _without_header(sheet: Sheet, layout: Layout) -> Header | None:
    """Make up a header for the first row with numbers, unless an unknown one stands above it."""
    width_above = 0
    for index, (number, row) in enumerate(sheet.head()):
        if is_comment(row) or not any(map(is_number, row)):
            width_above = 0 if is_comment(row) else len(filled(row))
            continue
        width = used_width(row)
        titles = layout.headerless.get(width, ())
        header = Header(
            sheet, titles, match_columns(titles, layout), number, index, is_written=False
        )
        fits = layout.is_complete(header.columns) and is_data(row, header)
        return header if fits and width_above < 2 else None
    return None


def _refuse_rows_above(header: Header) -> None:
    """Refuse data above the header, which sorting a sheet can put there."""
    for number, row in header.sheet.head()[: header.start]:
        if _holds_numbers(header) and is_data(row, header) and not is_comment(row):
            raise InputError(
                f"{row_place(header.sheet, number)}: data stands above the header "
                f"({header.where}); move the header up, or remove this row"
            )


def _with_units_row(header: Header) -> Header:
    """Take units from the row below the header, and pass over a rule there."""
    if below := header.sheet.head()[header.start :]:
        _, row = below[0]
        if all(map(RULE.fullmatch, row)):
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


def _note_units_in_titles(header: Header) -> None:
    """Note a unit above the header, as in "Distances in km". It is too vague to apply."""
    unitless = [column for column in header.columns.values() if not column.unit]
    for number, row in header.sheet.head()[: header.start]:
        words = _UNIT_MENTION.findall(" ".join(row)) if number < header.number else []
        for word, column in itertools.product(words, unitless):
            if unit_named(word, column.field) not in (None, "m", "mbit", "db", "deg"):
                note(
                    f"{row_place(header.sheet, number)} mentions {word}, which is not applied; "
                    f"if it is the unit of {column.title!r}, say so in the header or with a unit "
                    "option"
                )
                return
