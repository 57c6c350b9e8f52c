"""Text tables, separated by commas, semicolons, tabs, bars or spaces."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from fastjrra.errors import InputError
from fastjrra.formats.tables.rows import BLOCK_ROWS, HEAD_ROWS, SheetRow
from fastjrra.formats.tables.sheets import Tables
from fastjrra.formats.tables.text import TextFile
from fastjrra.support import limits
from fastjrra_kernels.arrays import Ints

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}


def read_delimited(
    file: TextFile, *, has_json_header: bool = False, missing: str | None = None
) -> Tables:
    _refuse_long_lines(file)
    head = list(itertools.islice(file.lines(), 2 * HEAD_ROWS))
    remarks = []
    if has_json_header:
        index = next(index for index, line in enumerate([*head, "{"]) if line.strip())
        remarks, head[index : index + 1] = head[index : index + 1], ["\n"]
    first = next((line for line in head if line.strip()), "")
    # The separator is the one under which a header is found. The likely ones are tried first.
    likely = sorted(_SEPARATORS, key=lambda mark: mark == " " or mark not in first)
    count = file.content.count(b"\n")
    sheets = [_Delimited(file, head, separator, count) for separator in likely]
    return Tables(file.name, sheets, remarks, missing)


class _Delimited:
    row_word = "line"
    title: str | None = None
    is_hidden = False

    def __init__(self, file: TextFile, head_lines: list[str], separator: str, lines: int) -> None:
        self.row_count = lines
        self.where = file.name
        self.form = f"table separated by {_SEPARATORS[separator]}"
        self.separator: str | None = separator
        self.remarks: list[str] = []
        self._file = file
        self._head_lines = head_lines
        self._head: list[tuple[int, SheetRow]] = []

    def formats(self, column: int) -> set[str]:
        return set()

    def head(self) -> list[tuple[int, SheetRow]]:
        if not self._head:
            reader, line = self._reader(self._head_lines, strict=False), 1
            try:
                for row in itertools.islice(reader, HEAD_ROWS):
                    self._head.append((line, _as_titles(row) if self.separator == " " else row))
                    line = reader.line_num + 1
            except csv.Error:
                pass  # `body` reports it, if this is the separator
        return self._head

    def body(self, start: int, width: int) -> Iterator[tuple[Ints, Sequence[SheetRow]]]:
        if start >= len(self.head()):
            return
        skipped = self.head()[start][0] - 1
        reader = self._reader(itertools.islice(self._file.lines(), skipped, None), strict=True)
        while True:
            first: int = skipped + reader.line_num + 1
            rows: list[SheetRow] = []
            try:
                rows.extend(itertools.islice(reader, BLOCK_ROWS))
            except csv.Error as fault:
                raise InputError(
                    f"{self.where}, line {first + sum(map(_line_count, rows))}: "
                    f"a quote is not closed, or text follows it ({fault})"
                ) from None
            if not rows:
                return
            if skipped + reader.line_num + 1 == first + len(rows):
                yield np.arange(first, first + len(rows)), rows
            else:
                yield np.cumsum([first, *map(_line_count, rows[:-1])]), rows

    def _reader(self, lines: Iterable[str], *, strict: bool) -> Any:
        if self.separator == " ":
            lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
        elif b'"' in self._file.content:  # spaces after a closing quote, in aligned columns
            padding = re.compile(rf'(?<!")" +(?={re.escape(str(self.separator))}|\s*$)')
            lines = (padding.sub('"', line) if '" ' in line else line for line in lines)
        return csv.reader(
            lines, delimiter=str(self.separator), skipinitialspace=True, strict=strict
        )


def _as_titles(row: list[str]) -> list[str]:
    """Rejoin titles that were split at a space, as in "distance (m)" or "# source"."""
    titles: list[str] = []
    for cell in row:
        if titles and (titles == ["#"] or re.fullmatch(r"[(\[]\D+[)\]]", cell)):
            titles[-1] += f" {cell}"
        else:
            titles.append(cell)
    return titles


def _line_count(row: SheetRow) -> int:
    return 1 + sum(cell.count("\n") for cell in row)


def _refuse_long_lines(file: TextFile) -> None:
    content, start = file.content, 0
    while (stop := start + limits.LINE_BYTES + 1) <= len(content):
        end = max(content.rfind(b"\n", start, stop), content.rfind(b"\r", start, stop))
        if end < 0:
            line = content.count(b"\n", 0, start) + 1
            raise InputError(
                f"{file.name}, line {line}: longer than the limit of {limits.LINE_BYTES:,} bytes"
            )
        start = end + 1
