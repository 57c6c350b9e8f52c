"""Finds a table among titles, comments, blank rows and totals, in text or in a workbook."""

import collections
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from fastjrra.errors import InputError
from fastjrra.support import limits
from fastjrra.support.memory import require_memory

from .body import Body
from .columns import Column, Layout, check_columns, listing, match_columns, unit_named
from .numbers import as_number, is_number
from .records import Records, sheet_key
from .rows import RULE, Header, Sheet, as_line, filled, is_comment, is_data, row_place, used_width

_BYTES_PER_ROW = 130
TRAFFIC = re.compile(r"demand|traffic|\bo\W?d\b", re.IGNORECASE)
_AMOUNT = re.compile(r"\b(mbit|volume|amount|size)\b", re.IGNORECASE)
# Positions that a table holds in one cell, and what to do about them.
_IN_ONE_CELL = {
    r"(?i)\b(MULTI)?(POINT|LINESTRING)\s*Z?M?\s*\(+\s*-?\d": (
        "is WKT, which is not read; convert the table to GeoJSON, as QGIS or ogr2ogr can, or give "
        "it the columns lon and lat"
    ),
    r"\d\s?[°º]\s?\d.*\d\s?[°º]\s?\d": (
        "has degrees with minutes; write decimal degrees, in the columns lat and lon"
    ),
    r"-?\d+\.\d{3,}\D{1,12}\d+\.\d{3,}": (
        "holds two coordinates in one cell; split it into the columns lat and lon, or x and y"
    ),
}


@dataclass
class Tables:
    """The sheets of one file: those of a workbook, or its text as split by each separator."""

    name: str
    sheets: Sequence[Sheet]
    own_remarks: Sequence[str] = ()
    missing: str | None = None  # replaces the message for a table that is not found
    chosen_sheets: Sequence[str] = ()
    decimal_mark: str | None = None
    form: str = "table"

    def titles(self, layout: Layout) -> Sequence[str]:
        return next((header.titles for header in self._find(layout)), ())

    def remarks(self, layout: Layout) -> Sequence[str]:
        found = self._find(layout)
        return self._remarks_on(found[0]) if found else self.own_remarks

    def records(self, layout: Layout, *, guess: bool = False) -> Records | None:
        found = self._find(layout) or (self._guess(layout) if guess else [])
        if not found:
            return None
        header = found[0]
        self.refuse_rivals([header.sheet for header in found], layout.what)
        self.form = header.sheet.form
        check_columns(header.where, header.titles, layout, header.columns)
        _refuse_rows_above(header)
        rows = header.sheet.row_count - header.start
        limits.check_count(self.name, f"lines of {layout.what}", rows, layout.limit)
        require_memory(rows * _BYTES_PER_ROW, f"reading {self.name}", "use a smaller network")
        records = Body(_with_units_row(header)).read(layout, self.decimal_mark)
        records.remarks[:0] = self._remarks_on(header)
        return records

    def is_chosen(self, sheet: Sheet) -> bool:
        return sheet_key(sheet.title or "") in map(sheet_key, self.chosen_sheets)

    def refuse_rivals(self, sheets: Sequence[Sheet], what: str) -> None:
        """Refuse worksheets that all hold `what`. A hidden one is no rival to one that is shown."""
        titles = [s.title for s in sheets if s.title and s.is_hidden == sheets[0].is_hidden]
        if len(titles) > 1:
            raise InputError(
                f"{self.name}: the sheets {listing(titles)} have {what}; choose one with --sheet"
            )

    def without_table(self, layout: Layout) -> Sequence[Sheet]:
        """The sheets that may hold a matrix in place of a table of this layout."""
        found = self._find(layout)
        if not found:
            return sorted(self.sheets, key=lambda sheet: not self.is_chosen(sheet))
        if others := list(filter(self.is_chosen, self.sheets)):
            return [] if self.is_chosen(found[0].sheet) else others
        # Nodes named u and v, or O and D, look like the titles of two ends.
        return [] if _holds_numbers(found[0]) else [found[0].sheet]

    def explain_missing(self, layout: Layout) -> str:
        if self.missing:
            return self.missing
        rows = [
            Header(sheet, row, match_columns(row, layout), number, index + 1)
            for sheet in self._plausible_sheets()
            for index, (number, row) in enumerate(sheet.head())
            if filled(row)
        ]
        if not (rows := [row for row in rows if not layout.is_complete(row.columns)]):
            return f"{self.name} is empty"
        best = max(rows, key=lambda row: (len(row.columns), min(len(row.titles), 2), -row.start))
        for row in rows:
            is_relevant = row.sheet is best.sheet and layout.what != "demands"
            cells = row.titles
            if row.sheet.separator == " " and "(" in (line := " ".join(cells)):
                cells = [line]  # the spaces of WKT have split it
            if is_relevant and len(row.titles) > 1 and (why := position_in_one_cell(cells)):
                return f"{row.where}: {why}"
        if best.columns.keys() <= {"distance", "loss"} and _is_square(best):
            return (
                f"{best.where}: if this is a matrix, its rows and columns must name the same "
                f"nodes; if not, give it a header such as {layout.example}"
            )
        missing = min((roles - best.columns.keys() for roles in layout.complete), key=len)
        wanted = [field for field in layout.fields if field.role in missing]
        flags = " and ".join(field.flag for field in wanted if field.flag)
        if not best.columns and any(map(is_number, best.titles)):
            flags = ""  # no option can name a column that has no title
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
        # Demands have a source and a target too, so they are the last resort for links.
        found = [header for header in found if not _is_traffic(header)] or found
        found = [header for header in found if self.is_chosen(header.sheet)] or found
        return list(filter(_holds_numbers, found)) or found

    def _guess(self, layout: Layout) -> list[Header]:
        sheets = self._plausible_sheets()
        found = [header for sheet in sheets if (header := _without_header(sheet, layout))]
        chosen = [header for header in found if self.is_chosen(header.sheet)]
        return sorted(chosen or found, key=lambda header: header.start)

    def _plausible_sheets(self) -> Sequence[Sheet]:
        """The sheets, without the split at spaces if another separator makes an even table."""
        others = [sheet for sheet in self.sheets if sheet.separator != " "]
        return others if any(map(_is_even, others)) else self.sheets

    def _remarks_on(self, header: Header) -> list[str]:
        """The lines above a header, the sentences in it, and a workbook's sheets of mere text."""
        sheet = header.sheet
        above = [
            as_line(sheet, row) for n, row in sheet.head()[: header.start] if n < header.number
        ]
        beside = [title for title in header.titles if _is_sentence(title)]
        prose = [
            as_line(other, row)
            for other in self.sheets
            if other.title and other is not sheet and _has_no_number(other)
            for _, row in other.head()
        ]
        return [*self.own_remarks, *above, *beside, *prose]


def _is_sentence(title: str) -> bool:
    return len(title.split()) > 3 or " in " in title or ": " in title


def _is_traffic(header: Header) -> bool:
    """Whether a table with a source and a target, but no numbers that are wanted, is of demands."""
    words = " ".join([header.sheet.title or "", *header.titles])
    return not _holds_numbers(header) and bool(TRAFFIC.search(words) or _AMOUNT.search(words))


def _has_no_number(sheet: Sheet) -> bool:
    return not any(is_number(cell) for _, row in sheet.head() for cell in row)


def _is_even(sheet: Sheet) -> bool:
    """Whether most rows have the same number of cells, and not only because of decimal commas."""
    rows = [row for _, row in sheet.head() if filled(row) and not is_comment(row)]
    widths = collections.Counter(
        len(row)
        for row in rows
        if len(filled(row)) > 1
        and (sheet.separator != "," or re.search(r"(?<!\d),|,(?!\d)", ",".join(row)))
    )
    return 2 * max(widths.values(), default=0) > len(rows)


def _is_square(header: Header) -> bool:
    """Whether there is a named row of numbers for each title but the first."""
    below = [filled(row) for _, row in header.sheet.head()[header.start :] if filled(row)]
    return len(below) == len(header.titles) - 1 > 2 and all(
        len(row) == len(header.titles) and all(map(is_number, row[1:])) for row in below
    )


def position_in_one_cell(cells: Sequence[str]) -> str | None:
    """What to say of the first cell that holds a whole position."""
    for cell in filled(cells):
        for pattern, complaint in _IN_ONE_CELL.items():
            if re.search(pattern, cell[:200]):
                return f"{cell[:60]!r} {complaint}"
    return None


def _headers(sheet: Sheet, layout: Layout) -> Iterator[Header]:
    """Rows that could be the header. Those without a column of numbers may be mere titles."""
    doubtful = []
    for index, (number, row) in enumerate(sheet.head()):
        if len(row) > 1 and layout.is_complete(columns := match_columns(row, layout)):
            widths_below = {len(below) for _, below in sheet.head()[index + 1 :] if below}
            if sheet.separator == " " and widths_below and len(row) not in widths_below:
                continue  # no row below has as many words, so this is prose
            header = _with_node_column(Header(sheet, row, columns, number, index + 1), layout)
            if layout.what == "nodes" and _has_empty_diagonal(header):
                continue  # a matrix, two of whose nodes are named x and y
            if _holds_numbers(header):
                yield header
            doubtful.append(header)
    yield from doubtful


def _has_empty_diagonal(header: Header) -> bool:
    """Whether the first rows are named after columns, and have 0 or no number in their own."""
    names = [title.strip() for title in header.titles]
    below = [row for _, row in header.sheet.head()[header.start :] if filled(row)][:3]
    own = [
        cell
        for row in below
        for name, cell in zip(names, row, strict=False)
        if name == filled(row)[0].strip()
    ]
    return len(own) == len(below) > 1 and all(as_number(c) in (None, 0, math.inf) for c in own)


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
