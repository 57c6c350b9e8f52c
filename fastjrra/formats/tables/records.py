"""The rows of a table, or the items of a graph, as arrays that remember where they came from."""

import functools
import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NoReturn, Protocol

import numpy as np

from fastjrra.errors import InputError
from fastjrra.support import limits
from fastjrra_kernels.arrays import Bools, Floats, Ints

from .columns import Column, Layout
from .names import NodeNames
from .numbers import Cells, has_two_readings, parse_columns
from .text import note

Block = Mapping[str, Sequence[str]]  # the cells of some rows, by role


class Records:
    """A parsed table: `nodes` and `numbers` hold an array for each role, with NaN for blanks."""

    def __init__(
        self,
        where: str,
        titles: Sequence[str],
        columns: Mapping[str, Column],
        place: Callable[[int], str],
        *,
        header_place: str | None,
    ) -> None:
        self.where = where
        self.titles = titles
        self.columns = columns
        self.place = place  # names a row, such as "links.csv, line 7"
        self.header_place = header_place or where
        self.has_header = header_place is not None
        self.count = 0
        self.names = NodeNames()
        self.nodes: dict[str, Ints] = {}
        self.numbers: dict[str, Floats] = {}
        self._cells = {role: Cells() for role, column in columns.items() if column.field.units}

    def fill(self, blocks: Iterable[Block], layout: Layout, *, semicolons: bool = False) -> None:
        roles = [role for role in self.columns if role not in self._cells]
        numbered = [np.empty(0, np.int64)]
        for block in blocks:
            self.count += len(next(iter(block.values())))
            rows = zip(*(block[role] for role in roles), strict=True)
            numbered.append(self.names.add(itertools.chain.from_iterable(rows)))
            limits.check_count(self.where, layout.what, self.count, layout.limit)
            limits.check_count(self.where, "nodes", len(self.names.names), limits.NODES)
            for role, cells in self._cells.items():
                cells.extend(block[role])
        every = np.concatenate(numbered)
        self.nodes = {role: every[index :: len(roles)] for index, role in enumerate(roles)}
        self._check_names()
        self._parse_numbers(semicolons)

    def text(self, role: str, row: int) -> str:
        if role in self._cells:
            return self._cells[role][row]
        return self.names.names[int(self.nodes[role][row])]

    def refuse(self, role: str, row: int, complaint: str) -> NoReturn:
        text = self.text(role, row)
        quoted = f" {text[:80]!r}" if text else ""
        raise InputError(f"{self.place(row)}: {self.columns[role].title}{quoted} {complaint}")

    def refuse_any(self, role: str, faulty: Bools, complaint: str) -> None:
        if faulty.any():
            self.refuse(role, int(faulty.argmax()), complaint)

    def check_range(self, role: str, values: Floats, bounds: Sequence[float], unit: str) -> None:
        """Refuse the first of `values`, which are in `unit`, that lies outside `bounds`."""
        outside = (values < bounds[0]) | (values > bounds[1])
        self.refuse_any(role, outside, f"is outside {bounds[0]:g} to {bounds[1]:g} {unit}")

    def unit(self, role: str, given: str | None = None, flag: str | None = None) -> str | None:
        """The unit that the title or the option `flag` states."""
        column = self.columns[role]
        own = None if column.known_unit == "unclear" else column.known_unit
        if own and given and own != given:
            raise InputError(f"{self.where}: {column.title!r} is in {own}, but {flag} says {given}")
        if column.unit and not own and not given:
            units = ", ".join(sorted(set(column.field.units.values()) - {"unclear"}))
            fault = "is a rate, not an amount" if column.unit.endswith("ps") else "is unclear"
            raise InputError(
                f"{self.header_place}: the unit of {column.title!r} {fault}; "
                f"state one of {units} in the title" + (f", or with {flag}" if flag else "")
            )
        return own or given

    def nodes_among(self, role: str, known: NodeNames, network: str) -> Ints:
        """A column of names as the numbers that they have in the network."""
        numbers = known.find(self.names.names)[self.nodes[role]]
        for row in np.flatnonzero(numbers < 0)[:1].tolist():
            hint = known.hint(self.text(role, row))
            self.refuse(role, row, f"is an unknown node: it is not in {network}{hint}")
        return numbers

    def refuse_loops(self) -> None:
        loops = self.nodes["source"] == self.nodes["target"]
        self.refuse_any("source", loops, "is the same node as the target")

    def _check_names(self) -> None:
        for role, numbers in self.nodes.items():
            self.refuse_any(role, numbers == self.names.get("", -1), "is empty")
        for name in self.names.names:
            if name.endswith(".0") and name[:-2] in self.names:
                note(f"{self.where}: {name[:-2]!r} and {name!r} are read as two different nodes")
                break
        try:
            "".join(self.names.names).encode()
        except UnicodeEncodeError:
            raise InputError(f"{self.where}: a node's name is not valid Unicode") from None

    def _parse_numbers(self, semicolons: bool) -> None:
        columns = [(c, functools.partial(self.refuse, role)) for role, c in self._cells.items()]
        self.numbers = dict(zip(self._cells, parse_columns(columns, semicolons), strict=True))
        for role, values in self.numbers.items():
            wanted = self.columns[role].field
            if not wanted.may_be_empty:
                self.refuse_any(role, np.isnan(values), "is empty")
            if not wanted.signed:
                self.refuse_any(role, values < 0, "is negative")
            if semicolons:
                self._note_possible_thousands(role, values)

    def _note_possible_thousands(self, role: str, values: Floats) -> None:
        """Note a cell like 1.250 among whole numbers, which in a semicolon file may be 1250."""
        fractions = np.flatnonzero(values % 1 > 0)
        marked = (cell for cell in self._cells[role] if "." in cell or "," in cell)
        if len(fractions) and all(map(has_two_readings, marked)):
            row = int(fractions[0])
            note(
                f"{self.place(row)}: {self.text(role, row)} is read as the fraction "
                f"{values[row]:g}, not as thousands"
            )


class Document(Protocol):
    """A file, or a graph in memory, from which tables of several kinds can be asked."""

    name: str
    form: str  # such as "GraphML"

    def records(self, layout: Layout, *, guess: bool = False) -> Records | None:
        """Read the table of this layout, or return None. With `guess`, it may lack a header."""

    def explain_missing(self, layout: Layout) -> str:
        """Why `records` found nothing."""
