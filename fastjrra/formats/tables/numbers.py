"""Turns cells into floats: as `float` does, or else with decimal commas and thousands marks."""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np

from fastjrra_kernels.arrays import Bools, Floats

_TYPOGRAPHY = str.maketrans("−–－．，\u00a0\u202f\u2009’", "---.,   '")
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+(?:[eE][+-]?\d+)?")
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([., '])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?")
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


@dataclass
class Marks:
    """The decimal and thousands marks seen in a table, which decide cells such as 1,250."""

    decimal_comma_likely: bool
    decimal: set[str] = field(default_factory=set)
    thousands: set[str] = field(default_factory=set)
    unsettled: set[str] = field(default_factory=set)

    def meaning(self, mark: str) -> str | None:
        if (mark in self.decimal) != (mark in self.thousands):
            return "decimal" if mark in self.decimal else "thousands"
        if self.decimal:
            return None
        is_likely = self.decimal_comma_likely and "." not in self.unsettled
        return "decimal" if mark == "." or "." in self.thousands or is_likely else None


def parse_columns(
    columns: Sequence[tuple[Cells, Refuse, bool]], decimal_comma_likely: bool
) -> list[Floats]:
    """The numbers of one table. An empty cell becomes NaN, and any other is finite.

    Each column comes with its way to refuse a row, and whether words such as NA count as empty.
    """
    plain = [values for cells, *_ in columns if (values := cells.plain_floats()) is not None]
    if len(plain) == len(columns):
        return plain
    marks = Marks(decimal_comma_likely)
    parsed = [_parse(*column, marks) for column in columns]
    for (_, refuse, _), (values, unsettled) in zip(columns, parsed, strict=True):
        for row, mark, text in unsettled:
            small, large = text.replace(mark, "."), text.replace(mark, "")
            if (meaning := marks.meaning(mark)) is None:
                refuse(row, f"could be {small} or {large}; write it as {small}0 or as {large}")
            values[row] = float(small if meaning == "decimal" else large)
    return [values for values, _ in parsed]


def is_number(text: str) -> bool:
    return _value(text.strip().translate(_TYPOGRAPHY), Marks(False)) is not None


def is_gap(text: str) -> bool:
    """Whether a cell is blank, or a word for a missing value such as NA."""
    return _GAP.fullmatch(text.strip().translate(_TYPOGRAPHY)) is not None


def is_error_value(text: str) -> bool:
    return _ERROR.fullmatch(text) is not None


def has_two_readings(text: str) -> bool:
    """Whether a cell is like 1.250, where the mark could also group thousands."""
    return _TWO_READINGS.fullmatch(text.strip()) is not None


def _parse(
    cells: Cells, refuse: Refuse, has_gaps: bool, marks: Marks
) -> tuple[Floats, list[tuple[int, str, str]]]:
    values, unsettled = [], []
    for row, cell in enumerate(cells):
        text = cell.strip() if cell.isascii() else cell.strip().translate(_TYPOGRAPHY)
        value: float | None = math.nan
        if match := _TWO_READINGS.fullmatch(text):
            unsettled.append((row, match[1], text))
            marks.unsettled.add(match[1])
        elif text and not (has_gaps and _GAP.fullmatch(text)):
            value = _value(text, marks)
            if value is None and is_error_value(text):
                refuse(row, IS_ERROR)
            if value is None or not math.isfinite(value):
                refuse(row, "is not a number" if value is None else "is not a finite number")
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
