"""Traffic matrices, which are read as a table with one row for each cell that holds traffic."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from fastjrra.errors import InputError, note
from fastjrra_kernels.arrays import Ints

from .columns import listing
from .names import NodeNames
from .numbers import is_gap, is_number
from .rows import (
    MOST_COLUMNS,
    RULE,
    TOTAL,
    Sheet,
    SheetRow,
    Uncalculated,
    filled,
    is_comment,
    row_place,
    used_width,
)
from .sheets import Tables

_MARGIN = re.compile(rf"{TOTAL.pattern}|all|(row|col|column) (total|sum)s?", re.IGNORECASE)
_ZERO = re.compile(r"[+-]?0*+[.,]?0*([eE][+-]?\d+)?")
_TARGET_FIRST = re.compile(
    r"\W*(to|target|dst|dest|destination|rx|receiver)s?(\b|_)", re.IGNORECASE
)
_CORNER = re.compile(
    r"$|from|source|src|orig|to\b|target|dst|dest|o\W?d\b|node|id\b", re.IGNORECASE
)
_TRAFFIC = re.compile(r"demand|traffic|\bo\W?d\b", re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[]([^()\[\]]+)[)\]]|\b([kmg](?:b|bits?|bytes?|bps)(?:/s)?)\b", re.IGNORECASE
)


def find_matrix(tables: Tables, nodes: NodeNames, *, must_say_so: bool) -> Tables | None:
    """The first matrix between these nodes, as a table of demands, or None.

    With `must_say_so`, the name of its sheet or its corner has to speak of traffic.
    """
    for sheet in tables.sheets:
        matrix = _with_names(sheet, nodes) or (None if must_say_so else _bare(sheet, nodes))
        title = sheet.where.removeprefix(tables.name)
        if matrix and (not must_say_so or _TRAFFIC.search(f"{title} {matrix.corner}")):
            rows = "targets" if matrix.is_transposed else "sources"
            order = "" if matrix.has_names else f", for the nodes {listing(matrix.names, 3)}"
            note(
                f"{sheet.where} is read as a traffic matrix whose rows are {rows}{order}; "
                "its diagonal, zeros, blanks and totals are left out"
            )
            return Tables(tables.name, [matrix])
    return None


def _with_names(sheet: Sheet, nodes: NodeNames) -> "_Matrix | None":
    """Look for a row of node names, above rows that start with one."""
    head = [(i, row) for i, (_, row) in enumerate(sheet.head()) if not _is_passed_over(row)]
    for position, (index, row) in enumerate(head[:-1]):
        below = [other for _, other in head[position + 1 :]]
        left = min(next(i for i, cell in enumerate(other) if cell.strip()) for other in below)
        titles = [cell.strip() for cell in row[left : used_width(row)]]
        if titles and titles[0] in nodes and used_width(below[0]) - left == len(titles) + 1:
            titles.insert(0, "")  # R writes no corner
        names = [title for title in titles[1:] if not _is_margin(title, nodes)]
        if len(names) > 1 and _is_header(
            titles[0], names, [filled(r)[0] for r in below[:3]], nodes
        ):
            if sheet.separator is None and len(row) >= MOST_COLUMNS:
                raise InputError(f"{sheet.where} has too many columns; save it as CSV")
            return _Matrix(sheet, nodes, index + 1, left, titles[0], titles[1:], has_names=True)
        if len(titles) > 2 and any(map(is_number, titles)):
            break  # the data has begun
    return None


def _is_header(corner: str, names: list[str], firsts: list[str], nodes: NodeNames) -> bool:
    could_be_a_demand = len(names) == 2 and is_number(names[1]) and not _CORNER.match(corner)
    if could_be_a_demand or corner in nodes or is_number(corner) or len(set(names)) < len(names):
        return False
    known = nodes.resolve([*names, *firsts])[0] >= 0
    return bool(2 * known[: len(names)].sum() > len(names) and known[len(names) :].any())


def _is_margin(name: str, nodes: NodeNames) -> bool:
    return _MARGIN.fullmatch(name.strip()) is not None and name.strip() not in nodes


def _bare(sheet: Sheet, nodes: NodeNames) -> "_Matrix | None":
    """A square of numbers without names, for nodes that are numbered from 0 or from 1."""
    count = len(nodes.names)
    head = [(i, row) for i, (_, row) in enumerate(sheet.head()) if not _is_passed_over(row)]
    if count <= 3 or not head or any(used_width(row) != count for _, row in head):
        return None  # rows of three are source, target and demand
    names = [str(number + ("0" not in nodes)) for number in range(count)]
    if not all(map(is_number, filled(head[0][1]))) or (nodes.find(names) < 0).any():
        return None
    return _Matrix(sheet, nodes, head[0][0], 0, "", names, has_names=False)


class _Matrix:
    """A sheet with the columns source, target and demand. Rows keep the matrix's line numbers."""

    row_count = 0

    def __init__(
        self,
        sheet: Sheet,
        nodes: NodeNames,
        start: int,
        left: int,
        corner: str,
        names: list[str],
        *,
        has_names: bool,
    ) -> None:
        self.where, self.form, self.row_word = sheet.where, sheet.form, sheet.row_word
        self.separator = None if sheet.separator is None else sheet.separator.replace(" ", "\t")
        self.corner, self.names, self.has_names = corner, names, has_names
        self.is_transposed = _TARGET_FIRST.match(corner) is not None
        self._sheet, self._nodes, self._start, self._left = sheet, nodes, start, left
        self._totals = {name for name in names if _is_margin(name, nodes)}

    def head(self) -> list[tuple[int, SheetRow]]:
        """The lines above the matrix, as comments, and a header with the corner's unit."""
        lines = self._sheet.head()[: self._start - self.has_names]
        unit = _UNIT.search(self.corner)
        demand = f"demand ({unit[1] or unit[2]})" if unit else "demand"
        ends = ["target", "source"] if self.is_transposed else ["source", "target"]
        above: list[tuple[int, SheetRow]] = [(n, [f"# {' '.join(row)}"]) for n, row in lines]
        return [*above, (self._sheet.head()[len(lines)][0], [*ends, demand])]

    def body(self, start: int, width: int) -> Iterator[tuple[Ints, Sequence[SheetRow]]]:
        count, columns = 0, self._left + self.has_names + len(self.names)
        for numbers, rows in self._sheet.body(self._start, columns):
            for number, row in zip(numbers.tolist(), rows, strict=True):
                if _is_passed_over(row):
                    continue
                name = row[self._left] if self.has_names else self.names[count % len(self.names)]
                count += 1
                if cells := self._cells(number, name, row[self._left + self.has_names :]):
                    yield np.full(len(cells), number), cells
        if not self.has_names and count != len(self.names):
            raise InputError(
                f"{self.where}: {count:,} rows for a matrix of {len(self.names):,} nodes"
            )

    def _cells(self, number: int, name: str, values: SheetRow) -> list[SheetRow]:
        place = row_place(self._sheet, number)
        if _is_margin(name, self._nodes):
            return []
        if (
            " " in name.strip()
            and not any(map(is_number, values))
            and self._nodes.resolve([name])[0][0] < 0
        ):
            note(f"{place} is taken for a line of text ({name!r:.60}), and left out")
            return []
        is_short = self._sheet.separator == " " and len(values) < len(self.names)
        if is_short or used_width(values) > len(self.names):
            raise InputError(
                f"{place}: {used_width(values)} values in a matrix of {len(self.names)} columns"
            )
        return [
            [name, other, value]
            for other, value in zip(self.names, values, strict=False)
            if other != name.strip()
            and other not in self._totals
            and (
                isinstance(value, Uncalculated)
                or not (_ZERO.fullmatch(value.strip()) or is_gap(value))
            )
        ]


def _is_passed_over(row: SheetRow) -> bool:
    return is_comment(row) or all(map(RULE.fullmatch, row))
