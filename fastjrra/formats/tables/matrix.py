"""Matrices of traffic or of links, read as tables with one row for each cell that is filled."""

import dataclasses
import re
from collections.abc import Iterator, Sequence

import numpy as np

from fastjrra.errors import InputError, note
from fastjrra_kernels.arrays import Ints

from .columns import Layout, listing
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
from .sheets import TRAFFIC, Tables

_MARGIN = re.compile(rf"{TOTAL.pattern}|all|(row|col|column) (total|sum)s?", re.IGNORECASE)
_ZERO = re.compile(r"[+-]?0*+[.,]?0*([eE][+-]?\d+)?")
_TARGET_FIRST = re.compile(
    r"\W*(to|target|dst|dest|destination|rx|receiver)s?(\b|_)", re.IGNORECASE
)
_CORNER = re.compile(
    r"$|from|source|src|orig|to\b|target|dst|dest|o\W?d\b|node|id\b", re.IGNORECASE
)
_NO_LINK = re.compile(r"\s*(inf(inity)?|∞|x)\s*", re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[]([^()\[\]]+)[)\]]|(?<![^\W_])([kmg](?:b|bits?|bytes?|bps)(?:/s)?|k?m|ft|dbm?)\b",
    re.IGNORECASE,
)
_LEAST_BARE = 5  # narrower rows of numbers are positions


def find_traffic_matrix(
    tables: Tables, layout: Layout, nodes: NodeNames, *, must_say_so: bool
) -> Tables | None:
    """A matrix between these nodes, as a table of demands, or None.

    With `must_say_so`, the name of its sheet or its corner has to speak of traffic.
    """
    found = []
    for sheet in tables.without_table(layout):
        matrix = _with_names(sheet, nodes) or (None if must_say_so else _bare(sheet, nodes))
        if matrix and (not must_say_so or matrix.speaks_of_traffic()):
            found.append(matrix)
    matrix = _the_one(tables, found, "demands")
    return None if matrix is None else matrix.as_table(tables, "demand")


def find_link_matrix(tables: Tables, layout: Layout) -> "Matrix | None":
    """A matrix whose rows and columns name the same nodes, and that is not said to be traffic."""
    found = []
    for sheet in tables.without_table(layout):
        rows = [filled(row) for _, row in sheet.head() if not _is_passed_over(row)]
        matrix = None
        if _has_zero_diagonal(rows):
            matrix = _bare(sheet, NodeNames(map(str, range(len(rows[0])))))
        elif nodes := _own_nodes(rows):
            matrix = _with_names(sheet, nodes)
        if matrix and not matrix.speaks_of_traffic():
            found.append(matrix)
    return _the_one(tables, found, "links")


def _the_one(tables: Tables, found: list["Matrix"], what: str) -> "Matrix | None":
    found = list(filter(tables.is_chosen, found)) or found
    tables.refuse_rivals(found, what)
    return found[0] if found else None


def _own_nodes(rows: list[list[str]]) -> NodeNames | None:
    """The names in the first row that lists the first cells of the next two rows."""
    for index, row in enumerate(rows[:-2]):
        firsts = [below[0] for below in rows[index + 1 :]]
        if firsts[0] != firsts[1] and {*firsts[:2]} <= {*row}:
            names = row if row[0] in firsts else row[1:]
            return NodeNames(name for name in names if not _MARGIN.fullmatch(name))
    return None


def _has_zero_diagonal(rows: list[list[str]]) -> bool:
    return _LEAST_BARE <= len(rows) <= len(rows[0]) and all(
        len(row) == len(rows[0]) and _ZERO.fullmatch(row[index]) for index, row in enumerate(rows)
    )


def _with_names(sheet: Sheet, nodes: NodeNames) -> "Matrix | None":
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
            return Matrix(sheet, nodes, index + 1, left, titles[0], titles[1:], has_names=True)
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


def _bare(sheet: Sheet, nodes: NodeNames) -> "Matrix | None":
    """A square of numbers without names, for nodes that are numbered from 0 or from 1."""
    count = len(nodes.names)
    head = [(i, row) for i, (_, row) in enumerate(sheet.head()) if not _is_passed_over(row)]
    if count <= 3 or not head or any(used_width(row) != count for _, row in head):
        return None  # rows of three are source, target and demand
    names = [str(number + ("0" not in nodes)) for number in range(count)]
    if not all(map(is_number, filled(head[0][1]))) or (nodes.find(names) < 0).any():
        return None
    return Matrix(sheet, nodes, head[0][0], 0, "", names, has_names=False)


class Matrix:
    """A sheet with the columns source, target and value. Rows keep the matrix's line numbers."""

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
        self.title, self.is_hidden, self.remarks = sheet.title, sheet.is_hidden, [*sheet.remarks]
        self.sides: set[bool] = set()  # has True for cells above the diagonal, and False for below
        self._quantity = "demand"
        self.corner, self.names, self.has_names = corner, names, has_names
        self.is_transposed = _TARGET_FIRST.match(corner) is not None
        self._sheet, self._nodes, self._start, self._left = sheet, nodes, start, left
        self._totals = {name for name in names if _is_margin(name, nodes)}

    def unit(self) -> str:
        """The unit in the corner, as written."""
        return (match[1] or match[2]) if (match := _UNIT.search(self.corner)) else ""

    def captions(self) -> list[str]:
        """The corner, the sheet's name and the lines above the matrix."""
        return [self.corner, self.title or "", *(row[0] for _, row in self.head()[:-1])]

    def speaks_of_traffic(self) -> bool:
        return TRAFFIC.search(f"{self.title or ''} {self.corner}") is not None

    def as_table(self, tables: Tables, quantity: str) -> Tables:
        """The matrix as the only sheet of `tables`, with `quantity` as the title of its values."""
        self._quantity = quantity
        rows = "targets" if self.is_transposed else "sources"
        order = "" if self.has_names else f", for the nodes {listing(self.names, 3)}"
        zeros = " zeros," if quantity == "demand" else ""
        note(
            f"{self.where} is read as a matrix of {quantity} whose rows are {rows}{order}; "
            f"its diagonal,{zeros} blanks and totals are left out"
        )
        return dataclasses.replace(tables, sheets=[self])

    def formats(self, column: int) -> set[str]:
        columns = range(self._left, self._left + self.has_names + len(self.names))
        return set().union(*map(self._sheet.formats, columns))

    def head(self) -> list[tuple[int, SheetRow]]:
        """The lines above the matrix, as comments, and a header with the corner's unit."""
        lines = self._sheet.head()[: self._start - self.has_names]
        value = f"{self._quantity} ({self.unit()})" if self.unit() else self._quantity
        ends = ["target", "source"] if self.is_transposed else ["source", "target"]
        above: list[tuple[int, SheetRow]] = [(n, [f"# {' '.join(row)}"]) for n, row in lines]
        return [*above, (self._sheet.head()[len(lines)][0], [*ends, value])]

    def body(self, start: int, width: int) -> Iterator[tuple[Ints, Sequence[SheetRow]]]:
        count, columns = 0, self._left + self.has_names + len(self.names)
        self.remarks.append(self.corner)
        for numbers, rows in self._sheet.body(self._start, columns):
            for number, row in zip(numbers.tolist(), rows, strict=True):
                if _is_passed_over(row):
                    self.remarks += filled([" ".join(row)])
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
            self.remarks.append(" ".join([name, *values]))
            note(f"{place} is taken for a line of text ({name!r:.60}), and left out")
            return []
        if self._quantity != "demand" and name.strip() not in self.names:
            raise InputError(f"{place}: no column of the matrix is named {name.strip()!r:.60}")
        is_short = self._sheet.separator == " " and len(values) < len(self.names)
        if is_short or used_width(values) > len(self.names):
            raise InputError(
                f"{place}: {used_width(values)} values in a matrix of {len(self.names)} columns"
            )
        kept = [
            (column, other, value)
            for column, (other, value) in enumerate(zip(self.names, values, strict=False))
            if other != name.strip() and other not in self._totals and self._is_filled(value)
        ]
        if kept and name.strip() in self.names:
            diagonal = self.names.index(name.strip())
            self.sides |= {kept[0][0] > diagonal, kept[-1][0] > diagonal}
        return [[name, other, value] for _, other, value in kept]

    def _is_filled(self, value: str) -> bool:
        """A zero is no traffic, but it may be the distance or loss of a link."""
        nothing = _ZERO if self._quantity == "demand" else _NO_LINK
        return isinstance(value, Uncalculated) or not (
            nothing.fullmatch(value.strip()) or is_gap(value)
        )


def _is_passed_over(row: SheetRow) -> bool:
    return is_comment(row) or all(map(RULE.fullmatch, row))
