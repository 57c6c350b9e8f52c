"""Turns cells into floats: as `float` does, or else with decimal commas and thousands marks."""

import itertools
import math
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn

import numpy as np

from fastjrra_kernels.arrays import Bools, Floats

from .columns import Field

_TYPOGRAPHY = str.maketrans("−–－．，\u00a0\u202f\u2009’", "---.,   '")
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+(?:[eE][+-]?\d+)?")
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([., '])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?")
# A point that cannot group thousands, as in 1.25, 0.250, .250 or 1234.567.
_DECIMAL_POINT = re.compile(r"\.(?:(?!\d{3}(?![\deE]))|(?<=\d{4}\.)|(?<!\d\.)|(?<=(?<!\d)0\.))")
_HUNDREDS = re.compile(r"(?<![^\0 +-])[1-9]\d\d(?![^\0 ])")
_HUNDREDS_AND_MARK = re.compile(r"\d{3}[.,]")
_GAP = re.compile(r"|n[./]?a\.?|nan|null|none|nil|unknown|<na>|\\N|[-—?]+", re.IGNORECASE)
# As spreadsheets show them in any language: #N/A, #REF!, #NAME?, #WERT!, Err:502.
_ERROR = re.compile(r"#(N/[ABD]|NV|Н/Д|[^\sa-z#]{3,12}[!?])|Err:\d{3}")

IS_ERROR = "is a spreadsheet's error value; repair its formula, or remove the row"

Refuse = Callable[[int, str], NoReturn]


class Cells:
    """The text of a column, packed, and kept so that a message can quote it."""

    def __init__(self) -> None:
        self._blocks: list[str] = []

    def extend(self, cells: Sequence[str]) -> None:
        block = "\0".join(cells)
        if block.count("\0") >= len(cells):
            block = "\0".join(cell.replace("\0", "\ufffd") for cell in cells)
        self._blocks.append(block)

    def __iter__(self) -> Iterator[str]:
        for block in self._blocks:
            yield from block.split("\0")

    def __getitem__(self, row: int) -> str:
        for block in self._blocks:
            if row <= (last := block.count("\0")):
                return block.split("\0")[row].strip()
            row -= last + 1
        raise IndexError(row)

    def has(self, wanted: str | re.Pattern[str]) -> bool:
        """Whether any cell holds this text or pattern."""
        if isinstance(wanted, str):
            return any(wanted in block for block in self._blocks)
        return any(map(wanted.search, self._blocks))

    def distinct(self) -> set[str]:
        return set(itertools.chain.from_iterable(block.split("\0") for block in set(self._blocks)))

    def only(self, kept: Bools) -> "Cells":
        part, cells = Cells(), itertools.compress(self, kept.tolist())
        while block := list(itertools.islice(cells, 512)):
            part.extend(block)
        return part

    def plain_floats(self) -> Floats | None:
        """The column, if `float` reads every cell as a finite number."""
        try:
            blocks = [
                np.fromiter(map(float, block.split("\0")), np.float64) for block in self._blocks
            ]
        except ValueError:
            return None
        values = np.concatenate([np.empty(0), *blocks])
        return values if np.isfinite(values).all() else None


class NumberColumn(NamedTuple):
    cells: Cells
    field: Field
    refuse: Refuse


class NumberStyle(NamedTuple):
    """What a table shows, apart from the columns that are read, of how it writes numbers."""

    separator: str | None  # None in a workbook
    sample: Sequence[str]  # the cells of its first rows
    decimal_mark: str | None  # as --decimal-mark gives it


@dataclass
class Marks:
    """The decimal and thousands marks seen in a table, which decide cells such as 1,250."""

    decimal_comma_likely: bool = False
    decimal: set[str] = field(default_factory=set)
    thousands: set[str] = field(default_factory=set)
    unsettled: set[str] = field(default_factory=set)

    def is_decimal(self, mark: str, doubted: Collection[str]) -> bool | None:
        """Whether a mark is the decimal one. Without evidence, the `doubted` marks give None."""
        if (mark in self.decimal) != (mark in self.thousands):
            return mark in self.decimal
        if self.decimal or (mark in doubted and not self.thousands):
            return None
        is_likely = self.decimal_comma_likely and "." not in self.unsettled
        return True if mark == "." or "." in self.thousands or is_likely else None


def parse_columns(columns: Sequence[NumberColumn], style: NumberStyle | None) -> list[Floats]:
    """The numbers of one table. An empty cell becomes NaN, and any other is finite."""
    doubted = {mark for mark in ".," if style and _could_group_thousands(mark, columns, style)}
    plain = [values for cells, *_ in columns if (values := cells.plain_floats()) is not None]
    if len(plain) == len(columns) and not doubted:
        return plain
    marks = Marks(decimal_comma_likely=style is not None and style.separator == ";")
    parsed = [_parse(column, marks) for column in columns]
    for column, (values, unsettled) in zip(columns, parsed, strict=True):
        for row, mark, text in unsettled:
            small, large = text.replace(mark, "."), text.replace(mark, "")
            is_decimal = marks.is_decimal(mark, doubted)
            if is_decimal is None and style and style.decimal_mark:
                is_decimal = (mark == ".") == (style.decimal_mark == "point")
            if is_decimal is None:
                flag = ", or add --decimal-mark point or --decimal-mark comma" if style else ""
                column.refuse(row, f"could be {small} or {large}; write {small}0 or {large}{flag}")
            values[row] = float(small if is_decimal else large)
    return [values for values, _ in parsed]


def _could_group_thousands(mark: str, columns: Sequence[NumberColumn], style: NumberStyle) -> bool:
    """Whether the mark that is usually the decimal one with this separator may not be so here.

    Tables with semicolons come from countries that write 1490 as 1.490. Elsewhere it takes a
    column in which 1.490 stands beside whole numbers such as 680.
    """
    marked = [column for column in columns if column.cells.has(mark)]
    if not marked or style.separator in (",", " ") or any(c.field.is_small for c in marked):
        return False
    if mark == "." and any(column.cells.has(_DECIMAL_POINT) for column in marked):
        return False
    seen = Marks()
    for cell in style.sample:
        if not has_two_readings(cell):
            _value(cell.strip(), seen)
    if seen.decimal == {mark}:
        return False
    return (mark, style.separator) == (".", ";") or any(
        not column.cells.has(_HUNDREDS_AND_MARK) and column.cells.has(_HUNDREDS)
        for column in marked
    )


def as_number(text: str) -> float | None:
    return _value(text.strip().translate(_TYPOGRAPHY), Marks())


def is_number(text: str) -> bool:
    return as_number(text) is not None


def is_gap(text: str) -> bool:
    """Whether a cell is blank, or a word for a missing value such as NA."""
    return _GAP.fullmatch(text.strip().translate(_TYPOGRAPHY)) is not None


def is_error_value(text: str) -> bool:
    return _ERROR.fullmatch(text) is not None


def has_two_readings(text: str) -> bool:
    """Whether a cell is like 1.250, where the mark could also group thousands."""
    return _TWO_READINGS.fullmatch(text.strip()) is not None


def _parse(column: NumberColumn, marks: Marks) -> tuple[Floats, list[tuple[int, str, str]]]:
    """The values, and the row, mark and text of each cell that has two readings."""
    cells, wanted, refuse = column
    values, unsettled = [], []
    for row, cell in enumerate(cells):
        text = cell.strip() if cell.isascii() else cell.strip().translate(_TYPOGRAPHY)
        value: float | None = math.nan
        if match := _TWO_READINGS.fullmatch(text):
            unsettled.append((row, match[1], text))
            marks.unsettled.add(match[1])
        elif text and not (wanted.has_gaps and _GAP.fullmatch(text)):
            value = _value(text, marks)
            if value is None and is_error_value(text):
                refuse(row, IS_ERROR)
            if value is None:
                refuse(row, f"is not a number{wanted.advice}")
            if not math.isfinite(value):
                refuse(row, "is not a finite number")
        values.append(value)
    return np.array(values, np.float64), unsettled


def _value(text: str, marks: Marks) -> float | None:
    if match := _DECIMAL.fullmatch(text):
        marks.decimal.add(match[1])
        return float(text.replace(",", "."))
    if match := _GROUPED.fullmatch(text):
        whole, thousands, decimal, fraction = match.groups("")
        marks.thousands.add(thousands)
        marks.decimal.update(decimal)
        return float(f"{whole.replace(thousands, '')}.{fraction}")
    try:
        return float(text)
    except ValueError:
        return None
