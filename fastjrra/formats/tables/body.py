"""Reads the rows below a header, without comments, repeated headers, totals and footers."""

import bisect
import collections
import itertools
import operator
import re
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from fastjrra.errors import InputError, note
from fastjrra_kernels.arrays import Ints

from .columns import Layout, listing, title_key
from .numbers import NumberStyle, is_error_value, is_gap, is_number
from .records import Block, Records
from .rows import (
    RULE,
    TOTAL,
    Header,
    SheetRow,
    Uncalculated,
    as_line,
    filled,
    is_comment,
    is_data,
    row_place,
    used_width,
)

_MOST_REMARKS = 1000
_MOST_SAMPLED = 30  # columns
_SENTENCE = re.compile(r"[^:]*[^\W\d]\s?:(\s.*)?|(\S+\s+){3}.*|[(*~=_©-].*|eof|end", re.I | re.S)
_DECIMAL_COMMA = re.compile(r"\s*-?\d+,\d+\s*")


class Body:
    """Reads the rows below a header. Only blocks with an irregular row are checked row by row."""

    def __init__(self, header: Header) -> None:
        self._header = header
        self._sheet = header.sheet
        self._width = len(header.titles)
        self._ends_in_separator = self._sheet.separator == "," and not header.titles[-1].strip()
        self._firsts = [0]
        self._numbers: list[Ints] = []
        self._names = [c.number for c in header.columns.values() if not c.field.units]
        self._values = [c.number for c in header.columns.values() if c.field.units]
        self._left_out: dict[str, list[int]] = collections.defaultdict(list)  # rows, by cause
        above = [row for _, row in self._sheet.head()[: header.start] if filled(row)]
        self._above = {_plainly(row) for row in above}
        self._firsts_above = {
            spelling
            for first, *_ in above
            for spelling in (first, f"\ufeff{first}", first.lower(), first.upper(), first.title())
        }
        self._remarks: list[str] = []

    def read(self, layout: Layout, decimal_mark: str | None) -> Records:
        header = self._header
        records = Records(
            self._sheet.where,
            header.titles,
            header.columns,
            self._place,
            header_place=header.where if header.is_written else None,
        )
        first_rows = self._sheet.head()[header.start :]
        sample = [cell for _, row in first_rows for cell in row[:_MOST_SAMPLED]]
        style = NumberStyle(self._sheet.separator, sample, decimal_mark)
        records = records.fill(self._blocks(records.names), layout, style)
        for what, numbers in self._left_out.items():
            place = row_place(self._sheet, numbers[0])
            note(f"{place}: {what} are left out, {len(numbers):,} in all")
        if records.count == 0:
            raise InputError(f"{self._sheet.where} has a header, but no {layout.what} below it")
        _refuse_commented_data(records)
        records.sheet = self._sheet.title
        records.remarks = [*self._sheet.remarks, *self._remarks]
        records.formats = {r: self._sheet.formats(c.number) for r, c in header.columns.items()}
        return records

    def _place(self, row: int) -> str:
        block = bisect.bisect_right(self._firsts, row) - 1
        return row_place(self._sheet, self._numbers[block][row - self._firsts[block]])

    def _blocks(self, known: Collection[str]) -> Iterator[Block]:
        """Yield the cells in blocks of rows. Those that may hold a footer are delayed."""
        held: collections.deque[tuple[Ints, Sequence[SheetRow]]] = collections.deque()
        for numbers, rows in self._sheet.body(self._header.start, self._width):
            if any(map(filled, rows)) or self._has_formulas(rows):
                held.append((numbers, rows))
            most_held = 0 if self._has_values(rows[-1]) else 2
            while len(held) > most_held:
                yield from self._block(*held.popleft())
        if held:
            numbers = np.concatenate([numbers for numbers, _ in held])
            rows = [row for _, rows in held for row in rows]
            end = self._footer_start(rows, known)
            yield from self._block(numbers[:end], rows[:end])
            self._pass_footer(numbers[end:], rows[end:])

    def _block(self, numbers: Ints, rows: Sequence[SheetRow]) -> Iterator[Block]:
        if self._has_formulas(rows):
            self._refuse_formulas(numbers, rows)
        if not self._is_regular(rows):
            numbers, rows = self._regular(numbers, rows)
        if rows:
            self._numbers.append(numbers)
            self._firsts.append(self._firsts[-1] + len(rows))
            yield lambda column: list(map(operator.itemgetter(column), rows))

    def _has_formulas(self, rows: Sequence[SheetRow]) -> bool:
        return self._sheet.separator is None and any(Uncalculated in map(type, row) for row in rows)

    def _refuse_formulas(self, numbers: Ints, rows: Sequence[SheetRow]) -> None:
        """Refuse formulas without a result in the columns that are read, except in a bare total."""
        for number, row in zip(numbers.tolist(), rows, strict=True):
            if not filled(row) and Uncalculated not in map(type, _cells(row, self._names)):
                continue
            for column in self._header.columns.values():
                if isinstance(_cells(row, [column.number])[0], Uncalculated):
                    raise InputError(
                        f"{row_place(self._sheet, number)}: {column.title} is a formula that was "
                        "never calculated; recalculate the workbook in Excel or LibreOffice, and "
                        "save it again or as CSV"
                    )

    def _is_regular(self, rows: Sequence[SheetRow]) -> bool:
        if set(map(len, rows)) != {self._width}:
            return False
        if self._ends_in_separator and any(row[-1].strip() for row in rows):
            return False
        firsts = list(map(operator.itemgetter(0), rows))
        if not all(map(str.strip, firsts)) or not self._firsts_above.isdisjoint(firsts):
            return False
        joined = "".join(firsts)
        return "#" not in joined and "```" not in joined

    def _regular(self, numbers: Ints, rows: Sequence[SheetRow]) -> tuple[Ints, Sequence[SheetRow]]:
        """The rows but blanks, comments and repeated headers, each as wide as the header."""
        kept_numbers, kept = [], []
        named = used_width(self._header.titles)
        for number, row in zip(numbers.tolist(), rows, strict=True):
            if is_comment(row) and is_data(row, self._header):
                self._left_out["rows that start with '# '"].append(number)
            elif is_comment(row) and len(self._remarks) < _MOST_REMARKS:
                self._remarks.append(as_line(self._sheet, row))
            if is_comment(row) or all(map(RULE.fullmatch, row)):
                continue
            if self._repeats_header(row):
                self._left_out["repeats of the header"].append(number)
                continue
            is_shifted = self._sheet.separator == " " and len(row) < named
            is_split = self._ends_in_separator and self._splits_a_number(row, named)
            if is_shifted or is_split or (len(row) > self._width and filled(row[named:])):
                raise InputError(
                    f"{row_place(self._sheet, number)}: {used_width(row)} values "
                    f"({listing(row)}) where the table has {named} columns; put quotes around a "
                    "value that holds the separator, such as a decimal comma"
                )
            kept_numbers.append(number)
            kept.append([*row, *[""] * (self._width - len(row))])
        return np.array(kept_numbers, np.int64), kept

    def _repeats_header(self, row: SheetRow) -> bool:
        """Whether a row repeats the header or a line above it, as in joined files."""
        if row[0] not in self._firsts_above or any(map(is_number, _cells(row, self._values))):
            return False
        return _plainly(row) in self._above

    def _splits_a_number(self, row: SheetRow, named: int) -> bool:
        """Whether a decimal comma has split the last number into an untitled column."""
        halves = ",".join(row[named - 1 : named + 1])
        return named - 1 in self._values and bool(_DECIMAL_COMMA.fullmatch(halves))

    def _footer_start(self, rows: Sequence[SheetRow], known: Collection[str]) -> int:
        """The index at which totals or lines of text end the table, or else the number of rows.

        A last row that only lacks its number is no footer, so that it is refused like any other.
        """
        end = len(rows)
        while end and not self._has_values(rows[end - 1]):
            end -= 1
        if end == 0 and not self._numbers:
            return len(rows)
        nodes = {name for row in rows[:end] for name in filled(_cells(row, self._names))}
        has_spaces = any(" " in name for name in (*nodes, *itertools.islice(known, 1000)))
        start = len(rows)
        for index in reversed(range(end, len(rows))):
            row = rows[index]
            if not filled(row) or is_comment(row) or self._repeats_header(row):
                continue
            names = filled(_cells(row, self._names))
            is_split = self._sheet.separator == " " or used_width(row) > self._width
            label = as_line(self._sheet, row) if is_split else filled(row)[0]
            mentioned = names[:1] if _SENTENCE.fullmatch(label) else names
            if any(name in nodes or name in known or is_error_value(name) for name in mentioned):
                break
            is_apart = index > 0 and not filled(rows[index - 1]) and len(filled(row)) == 1
            is_phrase = " " in label and (len(filled(row)) == 1 or not has_spaces)
            is_phrase &= not any(map(is_number, row))
            if self._is_total(row) or _SENTENCE.fullmatch(label) or is_phrase or is_apart:
                start = index
        return start

    def _has_values(self, row: SheetRow) -> bool:
        """Whether a row has a number or an NA. In a table without numbers, its names suffice."""
        if not filled(row) or is_comment(row) or self._is_total(row):
            return False
        if self._sheet.separator == " " and len(row) > self._width and not is_number(row[0]):
            return is_data(row, self._header) and len(row) == self._width + 1
        others = filled([cell for index, cell in enumerate(row) if index not in self._names])
        if any(map(is_number, others)) or any(map(is_gap, filled(_cells(row, self._values)))):
            return True
        return not self._values and is_data(row, self._header)

    def _pass_footer(self, numbers: Ints, rows: Sequence[SheetRow]) -> None:
        if rows:
            number, row = int(numbers[0]), rows[0]
            what = (
                "a total"
                if self._is_total(row)
                else f"a footer ({as_line(self._sheet, row)!r:.60})"
            )
            below = " with the rest" if any(map(filled, rows[1:])) else ""
            note(f"{row_place(self._sheet, number)} is taken for {what}, and left out{below}")
        self._remarks += [as_line(self._sheet, row) for row in rows]

    def _is_total(self, row: SheetRow) -> bool:
        label = filled(row)[0]
        return bool(TOTAL.fullmatch(label)) and filled(_cells(row, self._names)) in ([], [label])


def _cells(row: SheetRow, columns: Sequence[int]) -> list[str]:
    return [row[column] if column < len(row) else "" for column in columns]


def _plainly(row: SheetRow) -> tuple[str, ...]:
    return tuple(map(title_key, row[: used_width(row)]))


def _refuse_commented_data(records: Records) -> None:
    """Refuse a node "#a" beside a node "a", which is probably a row that was commented out."""
    marked = [name for name in records.names.names if name[:1] == "#" and name[1:] in records.names]
    for role, nodes in records.nodes.items():
        complaint = "could be a node or a comment; put a space after the # of a comment"
        records.refuse_any(role, np.isin(nodes, records.names.find(marked)), complaint)
