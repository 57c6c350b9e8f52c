"""The rows of a table, or the items of a graph, as arrays that remember where they came from."""

import copy
import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NoReturn, Protocol

import numpy as np

from fastjrra.errors import InputError, note
from fastjrra.support import limits
from fastjrra_kernels.arrays import Bools, Floats, Ints

from .columns import Column, Layout, text_columns, unit_columns
from .names import NodeNames
from .numbers import IS_ERROR, Cells, NumberColumn, NumberStyle, is_error_value, parse_columns

_MOST_COLUMNS_ASIDE, _MOST_TEXTS_ASIDE = 40, 4

Block = Callable[[int], Sequence[str]]  # the cells of some rows, in the column of this number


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
        self.is_matrix = False
        self.sheet: str | None = None  # its name in a workbook
        self.remarks: list[str] = []  # titles, comments and footers, or a graph's attributes
        self.formats: dict[str, set[str]] = {}  # text that a workbook shows beside a role's numbers
        self.attributes: Mapping[str, str] = {}  # of the graph, by their path in it
        self.asides: list[str] = []  # text in the first rows of the columns that are not read
        self.unit_cells: dict[int, Cells] = {}  # columns that may hold units, by number
        self.texts: dict[str, Cells] = {}  # the layout's further columns, by title
        self._cells = {role: Cells() for role, column in columns.items() if column.field.units}

    def fill(self, blocks: Iterable[Block], layout: Layout, style: NumberStyle | None) -> "Records":
        """Read and return the rows, without links from a node to itself."""
        roles = [role for role in self.columns if role not in self._cells]
        texts = text_columns(self.titles, layout, self.columns)
        self.texts = {title: Cells() for title in texts}
        self.unit_cells = {number: Cells() for number in unit_columns(self.titles, self.columns)}
        numbered = [np.empty(0, np.int64)]
        for block in blocks:
            if self.count == 0:
                self.asides = self._asides(block)
            cells = {role: block(column.number) for role, column in self.columns.items()}
            self.count += (count := len(next(iter(cells.values()))))
            mentions = [""] * (count * len(roles))
            for index, role in enumerate(roles):
                mentions[index :: len(roles)] = cells[role]
            numbered.append(self.names.add(mentions))
            limits.check_count(self.where, layout.what, self.count, layout.limit)
            limits.check_count(self.where, "nodes", len(self.names.names), limits.NODES)
            for role, kept in self._cells.items():
                kept.extend(cells[role])
            for title, number in texts.items():
                self.texts[title].extend(block(number))
            for number, kept in self.unit_cells.items():
                kept.extend(block(number))
        every = np.concatenate(numbered)
        self.nodes = {role: every[index :: len(roles)] for index, role in enumerate(roles)}
        self._check_names()
        rows = self
        if layout.what == "links":
            rows = self.without(self.loops(), "links that join a node to itself")
        rows._parse_numbers(style)
        return rows

    def _asides(self, block: Block) -> list[str]:
        """Texts such as "comment: in km", from the unused columns that hold only a few."""
        used, asides = {column.number for column in self.columns.values()}, []
        for number, title in enumerate(self.titles[:_MOST_COLUMNS_ASIDE]):
            if number not in used and len(texts := set(block(number))) <= _MOST_TEXTS_ASIDE:
                asides += [f"{title}: {text}" for text in sorted(texts) if text.strip()]
        return asides

    def chosen(self) -> frozenset[str]:
        """The roles whose column an option named, and the sheet, as in "sheet 2024"."""
        roles = [role for role, column in self.columns.items() if column.field.chosen]
        return frozenset(roles if self.sheet is None else [*roles, sheet_key(self.sheet)])

    def loops(self) -> Bools:
        return np.asarray((self.nodes["source"] == self.nodes["target"]) & ~self.unnamed("source"))

    def without(self, gone: Bools, what: str) -> "Records":
        """The other rows, with a note that `what`, in the plural, are left out."""
        if not gone.any():
            return self
        place = self.place(int(gone.argmax()))
        if gone.all():
            raise InputError(f"{place}: there are only {what}")
        note(f"{place}: {what} are left out, {gone.sum():,} of {self.count:,}")
        return self.only(~gone)

    def only(self, kept: Bools) -> "Records":
        """The kept rows, as if the table had no others. Messages still name the true lines."""
        part, rows, place = copy.copy(self), np.flatnonzero(kept), self.place
        part.count, part.place = len(rows), lambda row: place(int(rows[row]))
        part.numbers = {role: values[rows] for role, values in self.numbers.items()}
        part.texts = {title: cells.only(kept) for title, cells in self.texts.items()}
        part.unit_cells = {number: cells.only(kept) for number, cells in self.unit_cells.items()}
        part._cells = {role: cells.only(kept) for role, cells in self._cells.items()}
        if self.nodes:
            mentions = np.column_stack([nodes[rows] for nodes in self.nodes.values()])
            part.names = NodeNames()
            numbers = part.names.add(map(self.names.names.__getitem__, mentions.ravel().tolist()))
            part.nodes = dict(zip(self.nodes, numbers.reshape(mentions.shape).T, strict=True))
        return part

    def without_column(self, role: str) -> "Records":
        other = copy.copy(self)
        other.columns = {key: column for key, column in self.columns.items() if key != role}
        other.numbers = {key: values for key, values in self.numbers.items() if key != role}
        return other

    def named_by(self, title: str) -> "Records":
        """The same table of nodes, with one of `texts` as its names, and those as a text."""
        other, column, former = copy.copy(self), self.columns["node"], Cells()
        former.extend([self.names.names[node] for node in self.nodes["node"].tolist()])
        other.names = NodeNames()
        other.nodes = {"node": other.names.add(self.texts[title])}
        other.columns = {**self.columns, "node": column._replace(title=title)}
        other.texts = {column.title: former} | {t: c for t, c in self.texts.items() if t != title}
        return other

    def unnamed(self, role: str) -> Bools:
        return np.asarray(self.nodes[role] == self.names.get("", -1))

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
        advice = self.columns[role].field.advice
        self.refuse_any(role, outside, f"is outside {bounds[0]:g} to {bounds[1]:g} {unit}{advice}")

    def unit(self, role: str, given: str | None = None, flag: str | None = None) -> str | None:
        """The unit that the title or the option `flag` states."""
        column = self.columns[role]
        own = None if column.known_unit == "unclear" else column.known_unit
        if (own, given) == ("usft", "ft"):
            return given  # the two feet differ by two millionths, which is no contradiction
        if own and given and own != given:
            raise InputError(f"{self.where}: {column.title!r} is in {own}, but {flag} says {given}")
        if column.unit and not own and not given:
            units = ", ".join(sorted(set(column.field.units.values()) - {"unclear"}))
            is_rate = role == "demand" and column.unit.endswith("ps")
            fault = "is a rate, not an amount" if is_rate else "is unclear"
            remedy = f"; state one of {units} in the title" + (f", or with {flag}" if flag else "")
            raise InputError(
                f"{self.header_place}: the unit of {column.title!r} {fault}"
                + (column.field.advice or remedy)
            )
        return own or given

    def nodes_among(self, known: NodeNames, network: str) -> list[Ints]:
        """Each column of names, as the numbers that they have in the network."""
        numbers, _ = known.resolve(self.names.names)
        for role, nodes in self.nodes.items():
            if (unknown := numbers[nodes] < 0).any():
                row = int(unknown.argmax())
                hint = known.hint(self.text(role, row))
                self.refuse(role, row, f"is an unknown node: it is not in {network}{hint}")
        return [numbers[nodes] for nodes in self.nodes.values()]

    def _check_names(self) -> None:
        joined = "".join(self.names.names)
        errors = []
        if "#" in joined or "Err:" in joined:
            errors = list(filter(is_error_value, self.names.names))
        for role, numbers in self.nodes.items():
            if not self.columns[role].field.may_be_empty:
                self.refuse_any(role, self.unnamed(role), "is empty")
            if errors:
                self.refuse_any(role, np.isin(numbers, self.names.find(errors)), IS_ERROR)
        try:
            joined.encode()
        except UnicodeEncodeError:
            raise InputError(f"{self.where}: a node's name is not valid Unicode") from None

    def _parse_numbers(self, style: NumberStyle | None) -> None:
        columns = [
            NumberColumn(cells, self.columns[role].field, functools.partial(self.refuse, role))
            for role, cells in self._cells.items()
        ]
        self.numbers = dict(zip(self._cells, parse_columns(columns, style), strict=True))
        for role, values in self.numbers.items():
            wanted = self.columns[role].field
            if not wanted.may_be_empty:
                self.refuse_any(role, np.isnan(values), "is empty")
            if not wanted.signed:
                self.refuse_any(role, values < 0, "is negative")


def sheet_key(name: str) -> str:
    return f"sheet {name.strip().casefold()}"


class Document(Protocol):
    """A file, or a graph in memory, from which tables of several kinds can be asked."""

    name: str
    form: str  # such as "GraphML"

    def titles(self, layout: Layout) -> Sequence[str]:
        """The titles of the table of this layout, without reading its rows. Empty without one."""

    def remarks(self, layout: Layout) -> Sequence[str]:
        """What the file says of that table: the lines above its header, or a graph's attributes."""

    def records(self, layout: Layout, *, guess: bool = False) -> Records | None:
        """Read the table of this layout, or return None. With `guess`, it may lack a header."""

    def explain_missing(self, layout: Layout) -> str:
        """Why `records` found nothing."""
