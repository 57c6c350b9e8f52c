"""Finds the unit of a column where its title has none: in another column, or in a remark.

A unit in a column or an attribute is applied. One in a remark, a sheet's name or a cell's format
may speak of something else, so the user is asked.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastjrra.errors import InputError
from fastjrra.formats.tables.columns import (
    Column,
    is_word_for_unit,
    listing,
    title_key,
    unit_named,
    unit_subject,
)
from fastjrra.formats.tables.numbers import Cells, is_gap
from fastjrra.formats.tables.records import Records
from fastjrra_kernels.arrays import Floats

from .options import MEGABITS, METRES

LONG_UNITS = ("km", "mi", "nmi")  # in which nobody gives the height of a mast


class _Quantity(NamedTuple):
    default: str | None  # its unit where nothing states one
    words: str  # a pattern for the start of each word that names it
    rivals: str  # the same for other quantities that are measured in its units


_DISTANCE = (
    "dist|length|len$|span|entfern|abstand|länge|strecke|longu?e|lunghe|afstand|odleg|расст|длин|距"
)
_AXES = "xyz?$|[ck]oord|pos(i[tcz]|$)|коорд"
_PLANE = f"[xy]$|easting|northing|{_AXES}"
_HEIGHT = "z$|height|alt(itud|ur|ezz|$)|elev(at|$)|höhe|hauteur|высот|高"
_RADIO = "range|radi(us|i$)|wavelen|band$|rain|accura|resolution|error|reichweite"
_QUANTITIES = {
    "distance": _Quantity("m", _DISTANCE, f"{_PLANE}|{_HEIGHT}|{_RADIO}"),
    "x": _Quantity("m", f"{_PLANE}|{_DISTANCE}", f"{_HEIGHT}|{_RADIO}"),
    "y": _Quantity("m", f"{_PLANE}|{_DISTANCE}", f"{_HEIGHT}|{_RADIO}"),
    "z": _Quantity("m", _HEIGHT, f"{_PLANE}|{_DISTANCE}|{_RADIO}"),
    "demand": _Quantity(
        "mbit",
        "demand|traf|volum|data|amount|bedarf|verkehr|daten|трафик|объ[её]м",
        "capacit|bandwidth|speed|throughput|buffer|memory|ram$|rate|packet$|mtu",
    ),
    "loss": _Quantity("db", "(path)?loss|pl$|atten|gain", "snr|sinr"),
    "tx": _Quantity("dbm", "tx|transmit|power|leistung", "max|cap|rx|rss|noise"),
    "power": _Quantity(None, "max|cap|power|leistung", "rx|rss|noise"),
}
# What stands between a name and its unit in links-km, distance/km and LinksKm, but not in dB/km.
_JOINT = re.compile(
    r"(?<=[^\W\d]{4})(?<!cost)[-/](?=(?i:km|ft|feet|miles|[kmg]b(it)?)\b)|(?<=[a-z]{3})(?=[A-Z])"
)
# A number, a word with what hyphens and slashes join to it, or a mark that introduces a unit.
_TOKEN = re.compile(
    r"\d+(?:[.,]\d+)*|公里|千米|[单単]位|距[离離]|[^\W\d_一-鿿]+(?:[-/][^\W\d_]+)*|[(\[=]"
)
_NO_SUBJECT = ("", "value")
_ANYTHING = "(links?|edges?|hops?|all|values?|everything)$"
_BEFORE_UNIT = ("in", "en", "em", "i", "w", "в", "(", "[", "=")
# "Sites in GB" and "province: MB" name places, but "Flows between sites in GB" names a unit.
_PLACE_CODES = ("GB", "MB")
_BEFORE_PLACE = re.compile(
    r"^((site|node|station|mast|tower|town|location|network|survey)s?|cities|mesh|based) in$"
    r"|\b(country|countries|region|province|state)( code| [=(])?$"
)
_SPLIT_BY = ("per", "by", "between", "among", "each", "from", "to")
_EVERYDAY_WORDS = re.compile(
    r"mile|foot|yard|pies|bit|byte|packets|lin|linear|ratio|[bw]|[kmg]o|hm", re.IGNORECASE
)


def read_unit(
    records: Records,
    role: str,
    given: str | None = None,
    flag: str | None = None,
    *,
    assumed: str | None = None,
    ask: bool = True,
) -> tuple[Floats, str | None]:
    """The values of a role, and the unit that the file or the option `flag` states for them.

    Values in several units are converted to one. `assumed` is the unit that the caller takes where
    none is stated. Without `ask`, remarks are passed over, and coordinates, which may then be
    a drawing or degrees, have only the unit of their title.
    """
    values, column = records.numbers[role], records.columns[role]
    statement = _statement(records, role) if ask or role not in ("x", "y", "z") else None
    if statement is not None and not column.unit:
        return _apply(records, role, statement, given, flag)
    unit = records.unit(role, given, flag)
    if statement is not None and statement.is_its_own:
        return _apply(records, role, statement, unit, f"its title {column.title!r}")
    if unit or not ask or unit_named(column.title, column.field):
        return values, unit
    default = _QUANTITIES[role].default
    mentions = dict(_mentions(records, role))
    for harmless in (assumed, default):
        if set(mentions) == {harmless}:
            return values, harmless
    if not mentions:
        return values, None
    unit = next(unit for unit in mentions if unit != default)
    remedy = f"add {flag} {unit} if that is its unit, or else {flag} {default}"
    if flag is None or unit == "unclear":
        remedy = "state one in the title" + (f", or with {flag}" if flag else "")
    if len(_formats(records, role)) > 1:
        remedy = "its cells show several, so convert them to one, and state it in the title"
    raise InputError(
        f"{records.where}: {column.title!r} has no unit, but {mentions[unit]}; {remedy}"
    )


class _Statement(NamedTuple):
    """A column of units, or an attribute of the whole graph."""

    title: str
    spellings: set[str]
    cells: Cells | None  # None for an attribute
    is_its_own: bool  # its title or its place ties it to the role
    place: int | None = None  # of the column


def _statements(records: Records, role: str) -> Iterator[_Statement]:
    """The filled columns and attributes of units that are for this role, or for none by name."""
    column = records.columns[role]
    words = f"{role}$|{_AXES}|{_DISTANCE}" if role in ("x", "y") else _QUANTITIES[role].words
    found = [(records.titles[n], c.distinct(), c, n) for n, c in records.unit_cells.items()]
    for title, spellings, cells, place in [
        *found,
        *((key, {value}, None, None) for key, value in records.attributes.items()),
    ]:
        subject = unit_subject(title)
        if subject is None or all(map(is_gap, spellings)):
            continue
        if subject in _NO_SUBJECT:
            follows = place == column.number + 1 and role in ("distance", "demand", "power")
            yield _Statement(title, spellings, cells, follows and not column.unit, place)
        elif subject == title_key(column.title) or re.match(f"(link|edge)?({words})", subject):
            yield _Statement(title, spellings, cells, True, place)


def _statement(records: Records, role: str) -> _Statement | None:
    """The best statement of the role's unit. One without a subject must hold units that fit it."""
    others = [column for column in records.columns.values() if column.field.role != role]
    for statement in sorted(_statements(records, role), key=_rank):
        units = _units_in(statement, records.columns[role])
        if unit_subject(statement.title) not in _NO_SUBJECT:
            return statement
        if not units and statement.is_its_own:
            # One unknown word may be a unit, but several are likelier teams or flats.
            words = {title_key(text) for text in statement.spellings if not is_gap(text)}
            if len(words) == 1 and not any(_units_in(statement, other) for other in others):
                return statement
        elif units and not _is_for_another(records, role, statement, units):
            return statement
    return None


def _rank(statement: _Statement) -> tuple[bool, bool, bool]:
    """Those with a subject come first. For x and y, one for distances comes after their own."""
    subject = unit_subject(statement.title) or ""
    return subject in _NO_SUBJECT, not statement.is_its_own, bool(re.match(_DISTANCE, subject))


def _units_in(statement: _Statement, column: Column) -> set[str]:
    return {unit for text in statement.spellings if (unit := unit_named(text, column.field))}


def _is_for_another(records: Records, role: str, statement: _Statement, units: set[str]) -> bool:
    """Whether units without a subject may be those of a rival column, such as a mast's height."""
    if role == "z":
        return not units.isdisjoint(LONG_UNITS)
    before = records.titles[statement.place - 1].casefold() if statement.place else ""
    rivals = _QUANTITIES[role].rivals
    is_rival = before != "z" and any(re.match(rivals, word) for word in _TOKEN.findall(before))
    return is_rival and not statement.is_its_own and units.isdisjoint(LONG_UNITS)


def _apply(
    records: Records, role: str, statement: _Statement, given: str | None, flag: str | None
) -> tuple[Floats, str | None]:
    """`given` is the unit of the rows for which the statement has none that is clear."""
    values, column = records.numbers[role], records.columns[role]
    texts = sorted(statement.spellings)
    index = np.zeros(len(values), np.int64)
    if statement.cells is not None and len(texts) > 1:
        places = {text: place for place, text in enumerate(texts)}
        index = np.fromiter(map(places.__getitem__, statement.cells), np.int64, len(values))
    used = {texts[place]: place for place in np.unique(index[~np.isnan(values)]).tolist()}
    units = {text: unit_named(text, column.field) for text in used}
    clear = {unit for unit in units.values() if unit and unit != "unclear"}
    unclear = [text for text, unit in units.items() if unit not in clear]
    spelt = {text.strip().casefold() for text in unclear if not is_gap(text)}
    if not spelt and clear == {_QUANTITIES[role].default}:
        given = given or _QUANTITIES[role].default
    if unclear and (given is None or len(spelt) > 1):
        known = ", ".join(sorted(set(column.field.units.values()) - {"unclear"}))
        row = int(np.argmax((index == used[unclear[0]]) & ~np.isnan(values)))
        raise InputError(
            f"{records.place(row)}: {statement.title} {unclear[0][:40]!r} is no clear unit of "
            f"{column.title!r}; write one of {known}"
            + (f", or add {flag}" if flag and len(spelt) < 2 else "")
        )
    if given and not unclear and clear - {given}:
        raise InputError(
            f"{records.where}: {statement.title!r} gives {column.title!r} in "
            f"{listing(sorted(clear))}, but {flag} says {given}"
        )
    final = {used[text]: str(given if text in unclear else units[text]) for text in used}
    if len(set(final.values())) < 2:
        return values, next(iter(final.values()), given)
    converted = values.copy()
    for place, unit in final.items():
        with np.errstate(over="ignore"):
            converted[index == place], base = _in_base_unit(values[index == place], unit)
    return converted, base


def _in_base_unit(values: Floats, unit: str) -> tuple[Floats, str]:
    if unit in METRES:
        return values * METRES[unit], "m"
    if unit in MEGABITS:
        return values * MEGABITS[unit], "mbit"
    if unit in ("db", "linear"):
        return 10 ** (values / 10) if unit == "db" else values, "linear"
    return watts(values, unit), "w"


def watts(values: Floats, unit: str) -> Floats:
    with np.errstate(over="ignore"):
        return {"w": values, "mw": values / 1000, "dbm": 10 ** (values / 10) / 1000}[unit]


def _formats(records: Records, role: str) -> dict[str, str]:
    """The units that a workbook shows beside the role's numbers, each with its text."""
    wanted = records.columns[role].field
    texts = sorted(records.formats.get(role, ()))
    return {unit: text for text in texts if (unit := unit_named(text, wanted))}


def _mentions(records: Records, role: str) -> Iterator[tuple[str, str]]:
    """Each unit that the file mentions and that could be the role's, with where it does so."""
    column = records.columns[role]
    for unit, text in _formats(records, role).items():
        yield unit, f"its cells are formatted as {text!r}"
    for statement in _statements(records, role):
        for unit in _units_in(statement, column):
            if role != "z":
                yield unit, f"{statement.title!r} holds {unit}"
    for remark in (*records.remarks, *records.asides):
        for unit in _units_in_remark(remark[:1000], column):
            yield unit, f"the file says {remark.strip()[:80]!r}"


def _units_in_remark(remark: str, column: Column) -> Iterator[str]:
    """The unit of "Distances in km" or "Links (ft)", but not of "5 km away" or "Height in ft"."""
    quantity = _QUANTITIES[column.field.role]
    tokens = _TOKEN.findall(_JOINT.sub(" ", remark.replace("㎞", " km")))
    words = ["", "", *(token.casefold() for token in tokens), ""]
    start = 0  # of the words since the last unit, which say what the next one is for
    for index, token in enumerate(tokens, 2):
        if (unit := unit_named(token, column.field)) is None:
            continue
        subjects, start = words[start:index], index
        is_split = not set(subjects).isdisjoint(_SPLIT_BY)
        if subjects[-3:-1] in (["link", "range"], ["hop", "range"]):
            subjects = []  # the range of a link is its length
        if not any(re.match(f"{quantity.words}|{quantity.rivals}", word) for word in subjects):
            subjects = words[index + 1 : index + 3]  # as in "km distances"
        is_named = any(
            re.match(quantity.words, word) or word == title_key(column.title) for word in subjects
        )
        others = [word for word in subjects if re.match(f"{quantity.rivals}|{_ANYTHING}", word)]
        if not is_named and others and re.match(quantity.rivals, others[-1]):
            continue
        is_place = _BEFORE_PLACE.search(" ".join(words[index - 2 : index]))
        if token in _PLACE_CODES and is_place and not is_named and not is_split:
            continue
        if not is_named and column.field.role == "z" and unit in LONG_UNITS:
            continue
        before, after = words[index - 1], words[index + 1]
        if before[:1].isdigit():  # an amount, unless it is the unit, as in "units of 100 m"
            is_factor = is_named and words[index - 2] in ("in", "x", "(") and before[:2] == "10"
            if is_factor or any(map(is_word_for_unit, words[max(index - 3, 0) : index - 1])):
                yield "unclear"
        elif after.startswith("wave") or before in ("per", "from", "not"):
            continue  # as in "mm wave" and "converted from feet"
        elif token in ("MI", "FT", "MM", "CM") and not is_named and not remark.isupper():
            continue  # an abbreviation, such as Michigan's
        elif before in _BEFORE_UNIT or is_word_for_unit(before):
            yield unit
        elif not after[:1].isdigit() and not _EVERYDAY_WORDS.fullmatch(token):
            is_last = not after and (unit == "km" or not token.istitle())  # Miles is a person
            is_first = not before and not (tokens[index - 1 :] or [""])[0].istitle()
            if is_named or is_last or is_first:
                yield unit
