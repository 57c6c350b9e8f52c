"""Recognises columns, and attributes of graphs, by their titles."""

import functools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from fastjrra.errors import InputError

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_WORDS = re.compile(r"[^\W_]+|[%°]")
_PER_SECOND = re.compile(r"(/|_|[ _]per[ _])s(ec|econd)?\b", re.IGNORECASE)
_LONGEST_TITLE = 200
_MOST_TEXTS = 12
_UNIT = (
    "units?|uom|(?:mass)?einheit(?:en)?|unit[éà]s?|unidade?s?|eenheid|enhet|jednostka|единиц[аы]"
    "|едизм|[单単]位"
)
_UNIT_TITLE = re.compile(rf"(.*?)(?:{_UNIT})(?:of)?(?:measure(?:ment)?)?(.*?)\d*")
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
    may_lack_chosen: bool = False  # the option may be meant for another table
    signed: bool = False
    may_be_empty: bool = False
    has_gaps: bool = False  # words such as NA count as empty
    is_small: bool = False  # values are below 1,000, so no mark groups thousands
    advice: str = ""  # what to do about a value or a unit that is not read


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
    texts: re.Pattern[str] | None = None  # further columns to keep as text, by `title_key`

    def is_complete(self, columns: Mapping[str, Column]) -> bool:
        return any(roles <= columns.keys() for roles in self.complete)


def match_columns(titles: Sequence[str], layout: Layout) -> dict[str, Column]:
    """The best column for each role that has one."""
    fields = [_as_it_applies(wanted, titles) for wanted in layout.fields]
    chosen = {title_key(wanted.chosen) for wanted in fields if wanted.chosen}
    found = {
        wanted.role: {
            column.rank: column
            for column in _candidates(titles, wanted)
            if wanted.chosen or title_key(column.title) not in chosen
        }
        for wanted in fields
    }
    if "source" in found:
        found["source"], found["target"] = _paired(found["source"], found["target"])
    return {role: ranked[min(ranked)] for role, ranked in found.items() if ranked}


def _as_it_applies(wanted: Field, titles: Sequence[str]) -> Field:
    if wanted.chosen and wanted.may_lack_chosen and not _candidates(titles, wanted):
        return replace(wanted, chosen=None)
    return wanted


def _paired(*ends: dict[int, Column]) -> list[dict[int, Column]]:
    """Narrow the candidates for source and target, each by rank, to those that go together.

    Beside from and to, a "source" is something else. Vague titles count only where an end has no
    other, and a vague single letter only beside its partner.
    """
    clear = [{rank: c for rank, c in end.items() if not c.is_vague} for end in ends]
    if all(clear):
        paired = clear[0].keys() & clear[1].keys()
        return [{rank: end[rank] for rank in paired or end} for end in clear]
    vague = [
        {rank - len(c.field.titles): c for rank, c in end.items() if c.is_vague} for end in ends
    ]
    if paired := vague[0].keys() & vague[1].keys():
        return [{rank: end[rank] for rank in paired} for end in vague]
    return [{r: c for r, c in end.items() if not c.is_vague or len(c.title) > 1} for end in ends]


def text_columns(
    titles: Sequence[str], layout: Layout, columns: Mapping[str, Column]
) -> dict[str, int]:
    """The title and number of each unused column that the layout keeps as text."""
    used = {column.number for column in columns.values()}
    found = [
        (title.strip(), number)
        for number, title in enumerate(titles)
        if layout.texts and number not in used and layout.texts.fullmatch(title_key(title))
    ]
    return dict(found[:_MOST_TEXTS])


def unit_subject(title: str) -> str | None:
    """What a column of units is for: "distance" in `distanceUnits`, "" in `unit`, or else None."""
    match = _UNIT_TITLE.fullmatch(title_key(title[:_LONGEST_TITLE]))
    return match and match[1] + match[2]


def is_word_for_unit(word: str) -> bool:
    return re.fullmatch(_UNIT, word.casefold()) is not None


def unit_columns(titles: Sequence[str], columns: Mapping[str, Column]) -> list[int]:
    """The numbers of the unused columns that may hold units."""
    used = {column.number for column in columns.values()}
    found = [
        n for n, title in enumerate(titles) if n not in used and unit_subject(title) is not None
    ]
    return found[:_MOST_TEXTS]


def check_columns(
    where: str, titles: Sequence[str], layout: Layout, columns: Mapping[str, Column]
) -> None:
    """Refuse a title that an option names in vain, and two columns with an equal claim."""
    for wanted in layout.fields:
        if wanted.chosen and not wanted.may_lack_chosen and wanted.role not in columns:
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
    text = _PER_SECOND.sub("ps", unicodedata.normalize("NFKC", text))
    text = re.sub(r"(?i)^\W*in\s", "", text)
    spelling = "".join(_WORDS.findall(text))
    return wanted.units.get(spelling) or wanted.units.get(spelling.casefold())


def listing(titles: Sequence[str], most: int = 12) -> str:
    shown = [repr(title[:40]) for title in titles if title.strip()]
    return ", ".join(shown[:most]) + (", ..." if len(shown) > most else "") or "nothing"


def _candidates(titles: Sequence[str], wanted: Field) -> list[Column]:
    found = []
    for number, title in enumerate(titles):
        if not (wanted.chosen or title.strip("0123456789.,+-eE ")):
            continue  # a number is no title, and skipping it keeps wide matrices fast
        if len(title) <= _LONGEST_TITLE and (match := _match(title, wanted)) is not None:
            found.append(Column(wanted, number, title.strip(), *match))
    return found


def _match(title: str, wanted: Field) -> tuple[str, int] | None:
    """The unit and the rank of a title, if it names this field."""
    letters, bracketed = _parts(title)
    if wanted.chosen:
        if title_key(wanted.chosen) not in (title_key(title), letters.casefold()):
            return None
        last = "".join(_WORDS.findall(title)[1:][-1:])
        unit = bracketed or (last if unit_named(last, wanted) else "")
        return unit, -1 if title.strip() == wanted.chosen else 0
    names, folded = wanted.titles + wanted.vague, letters.casefold()
    if not wanted.units and folded not in names:
        return None
    for rank, name in enumerate(names):
        if not folded.startswith(name):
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


def title_key(title: str) -> str:
    """A title's letters and digits, in lower case."""
    return "".join(_WORDS.findall(unicodedata.normalize("NFKC", title))).casefold()
