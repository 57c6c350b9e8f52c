"""Recognises columns, and attributes of graphs, by their titles."""

import functools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from fastjrra.errors import InputError

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_WORDS = re.compile(r"[^\W_]+|[%°]")
_PER_SECOND = re.compile(r"(/|_|[ _]per[ _])s(ec|econd)?\b", re.IGNORECASE)
_LONGEST_TITLE = 200
_PLAIN_TITLES = ("source", "target", "distance", "pathloss_db", "demand", "id", "x", "y", "z")


@dataclass(frozen=True)
class Field:
    """A column that a reader looks for. It holds numbers if it has units, and else node names."""

    role: str
    titles: tuple[str, ...]  # the best first, in lower case and without separators
    units: Mapping[str, str] = field(default_factory=dict)  # each spelling, and what it means
    vague: tuple[str, ...] = ()  # titles that could also mean something else
    chosen: str | None = None  # the title that an option gives
    flag: str | None = None  # that option
    signed: bool = False
    may_be_empty: bool = False


class Column(NamedTuple):
    field: Field
    number: int
    title: str
    unit: str  # as written, or empty
    rank: int  # lower is better

    @property
    def is_vague(self) -> bool:
        return self.rank >= len(self.field.titles)

    @property
    def known_unit(self) -> str | None:
        return unit_named(self.unit, self.field)


@dataclass(frozen=True)
class Layout:
    """The columns that make one kind of table, such as links or positions."""

    what: str  # "links", "demands" or "nodes"
    fields: tuple[Field, ...]
    complete: tuple[frozenset[str], ...]  # each set of roles makes a table of this kind
    example: str
    limit: int
    headerless: Mapping[int, tuple[str, ...]] = field(default_factory=dict)  # titles, by width

    def is_complete(self, columns: Mapping[str, Column]) -> bool:
        return any(roles <= columns.keys() for roles in self.complete)


def match_columns(titles: Sequence[str], layout: Layout) -> dict[str, Column]:
    """The best column for each role that has one."""
    chosen = {_key(wanted.chosen) for wanted in layout.fields if wanted.chosen}
    found = {
        wanted.role: {
            column.rank: column
            for column in _candidates(titles, wanted)
            if wanted.chosen or _key(column.title) not in chosen
        }
        for wanted in layout.fields
    }
    # Ends of equal rank belong together: beside from and to, a "source" is something else.
    if paired := found.get("source", {}).keys() & found.get("target", {}).keys():
        for end in ("source", "target"):
            found[end] = {rank: found[end][rank] for rank in paired}
    return {role: ranked[min(ranked)] for role, ranked in found.items() if ranked}


def check_columns(
    where: str, titles: Sequence[str], layout: Layout, columns: Mapping[str, Column]
) -> None:
    """Refuse a title that an option names in vain, and two columns with an equal claim."""
    for wanted in layout.fields:
        if wanted.chosen and wanted.role not in columns:
            raise InputError(
                f"{where}: {wanted.flag} names {wanted.chosen!r}, but there is only "
                f"{listing(titles)}"
            )
    for column in columns.values():
        rivals = [c.title for c in _candidates(titles, column.field) if c.rank == column.rank]
        if len(rivals) > 1:
            flag = column.field.flag if len(set(rivals)) > 1 else None
            raise InputError(
                f"{where}: {rivals[0]!r} and {rivals[1]!r} could both be the {column.field.role}; "
                + (f"choose one with {flag}" if flag else "rename or remove one")
            )


def unit_named(text: str, wanted: Field) -> str | None:
    """The unit that `text` spells. Letter case counts only where it tells bits from bytes."""
    text = re.sub(r"(?i)^\W*in\s", "", _PER_SECOND.sub("ps", text))
    spelling = "".join(_WORDS.findall(text))
    return wanted.units.get(spelling) or wanted.units.get(spelling.casefold())


def listing(titles: Sequence[str], most: int = 12) -> str:
    shown = [repr(title[:40]) for title in titles if title.strip()]
    return ", ".join(shown[:most]) + (", ..." if len(shown) > most else "") or "nothing"


def _candidates(titles: Sequence[str], wanted: Field) -> list[Column]:
    found = []
    for number, title in enumerate(titles):
        if len(title) <= _LONGEST_TITLE and (match := _match(title, wanted)) is not None:
            found.append(Column(wanted, number, title.strip(), *match))
    return found


def _match(title: str, wanted: Field) -> tuple[str, int] | None:
    """The unit and the rank of a title, if it names this field."""
    letters, bracketed = _parts(title)
    if wanted.chosen:
        if _key(wanted.chosen) not in (_key(title), letters.casefold()):
            return None
        last = "".join(_WORDS.findall(title)[1:][-1:])
        unit = bracketed or (last if unit_named(last, wanted) else "")
        return unit, -1 if title.strip() == wanted.chosen else 0
    for rank, name in enumerate(wanted.titles + wanted.vague):
        if not letters.casefold().startswith(name):
            continue
        suffix = re.sub(r"^(?i:in)(?=.)", "", letters[len(name) :])
        unit = suffix or bracketed
        if unit_named(unit, wanted) or not (suffix or (bracketed and name in wanted.vague)):
            return unit, -1 if title.strip() in _PLAIN_TITLES else rank
    return None


@functools.lru_cache(maxsize=1024)
def _parts(title: str) -> tuple[str, str]:
    """A title's letters and digits, and apart from them what it has in brackets."""
    title = _PER_SECOND.sub("ps", unicodedata.normalize("NFKC", title))
    letters = "".join(_WORDS.findall(_BRACKETS.sub(" ", title)))
    bracketed = " ".join(_BRACKETS.findall(title)).strip()
    return (letters, bracketed) if letters else ("".join(_WORDS.findall(bracketed)), "")


def _key(title: str) -> str:
    return "".join(_WORDS.findall(unicodedata.normalize("NFKC", title))).casefold()
