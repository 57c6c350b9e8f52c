"""Distinct directed links, from rows that may stand for both directions, or from a range."""

import re
from typing import NamedTuple

import numpy as np

from fastjrra.errors import note
from fastjrra.formats.tables.columns import title_key
from fastjrra.formats.tables.records import Records
from fastjrra.support import limits
from fastjrra.support.memory import require_memory
from fastjrra.topology.geometry import Places
from fastjrra_kernels.arrays import Bools, Floats, Ints

from .layouts import DIRECTIONS

_BYTES_PER_LINK = 130
_WEAKEST_DB = 180.0  # beyond the budget of any terrestrial radio, LoRa and NB-IoT included
_BOTH_WAYS = re.compile(r"undirected|mutual|bidirect(ional|ed)|both(ways)?|twoway|symmetric")
YES, NO = {"true", "yes", "y", "1"}, {"false", "no", "n", "0"}


class ParsedLinks(NamedTuple):
    source: Ints
    target: Ints
    loss_db: Floats
    distance_m: Floats | None

    def only(self, kept: Bools | Ints) -> "ParsedLinks":
        distance = None if self.distance_m is None else self.distance_m[kept]
        return ParsedLinks(self.source[kept], self.target[kept], self.loss_db[kept], distance)


def pairs_in_range(name: str, places: Places, range_m: float) -> tuple[Ints, Ints]:
    """Every ordered pair of nodes with a position that are at most `range_m` apart."""
    places = places.of(placed := np.flatnonzero(~places.unplaced))
    where = f"{name} with --range-m {range_m:g}"
    for count in places.counts_within(range_m):
        limits.check_count(where, "links; use a shorter range", count, limits.LINKS)
    require_memory(count * _BYTES_PER_LINK, where, "use a shorter range")
    one, other = places.pairs_within(range_m)
    return placed[one], placed[other]


def two_way_rows(records: Records, unmarked: bool) -> Bools:
    """Which rows stand for both directions by a column such as Gephi's Type, or else `unmarked`."""
    two_way = np.full(records.count, unmarked)
    for title, cells in records.texts.items():
        if not DIRECTIONS.fullmatch(title_key(title)):
            continue
        says = {cell: _says_two_way(title_key(title), title_key(cell)) for cell in cells.distinct()}
        if any(answer not in (None, unmarked) for answer in says.values()):
            two_way[[says[cell] == (not unmarked) for cell in cells]] = not unmarked
    return two_way


def _says_two_way(title: str, word: str) -> bool | None:
    if _BOTH_WAYS.fullmatch(word) or word in ("directed", "oneway"):
        return word not in ("directed", "oneway")
    if word not in YES | NO or title.endswith(("type", "direction")):
        return None
    return (word in YES) == bool(_BOTH_WAYS.fullmatch(title.removeprefix("is")))


def note_weak_links(where: str, links: ParsedLinks, names: list[str]) -> None:
    if count := np.count_nonzero(links.loss_db > _WEAKEST_DB):
        link = int(links.loss_db.argmax())
        span = "" if links.distance_m is None else f" over {links.distance_m[link] / 1000:,.1f} km"
        note(
            f"{where}: {count:,} of {len(links.source):,} links lose more than {_WEAKEST_DB:g} dB, "
            f"too weak to be real radio links; the weakest, {names[links.source[link]]!r} to "
            f"{names[links.target[link]]!r}, loses {links.loss_db[link]:.0f} dB{span}; check "
            "positions, units and the path-loss model"
        )


def directed_links(
    records: Records, rows: ParsedLinks, node_count: int, two_way: Bools, *, symmetric: bool
) -> ParsedLinks:
    """Turn rows into distinct directed links. A `two_way` row gets a reverse unless one is listed.

    With `symmetric`, it always gets one, which a listed reverse must agree with.
    """
    row = np.arange(records.count)
    links = rows
    if two_way.any():
        forward = rows.source * node_count + rows.target
        backward = rows.target * node_count + rows.source
        mirrored = two_way if symmetric else two_way & ~np.isin(backward, forward)
        row = np.repeat(row, 1 + mirrored)
        is_mirror = np.append(False, row[1:] == row[:-1])
        source, target = np.divmod(np.where(is_mirror, backward[row], forward[row]), node_count)
        links = rows.only(row)._replace(source=source, target=target)
        limits.check_count(records.where, "links", len(row), limits.LINKS)

    pairs = links.source * node_count + links.target
    order = np.argsort(pairs, kind="stable")
    repeats = np.flatnonzero(np.diff(pairs[order]) == 0)
    if len(repeats) == 0:
        return links
    earlier, later = row[order[repeats]], row[order[repeats + 1]]
    _refuse_disagreement(records, rows, earlier, later)
    same_way = np.unique(later[rows.source[earlier] == rows.source[later]]).tolist()
    if same_way and "rssi" not in records.columns:
        note(f"{records.place(same_way[0])}: a link is repeated; {len(same_way):,} in all, merged")
    return links.only(np.sort(np.delete(order, repeats + 1)))


def _refuse_disagreement(records: Records, rows: ParsedLinks, earlier: Ints, later: Ints) -> None:
    for role, values in (("distance", rows.distance_m), ("loss", rows.loss_db)):
        if values is None or role not in records.columns:
            continue
        differ = np.flatnonzero(~np.isclose(values[earlier], values[later], rtol=1e-9, atol=0))
        if len(differ):
            index = differ[later[differ].argmin()]
            first, second = int(earlier[index]), int(later[index])
            ends = " to ".join(repr(records.text(end, second)) for end in ("source", "target"))
            remedy = "keep one of them"
            if rows.source[first] != rows.source[second]:
                remedy = "read as undirected, a link is the same in both directions"
            records.refuse(
                role,
                second,
                f"of the repeated link {ends} disagrees with {records.text(role, first)!r} "
                f"({records.place(first)}); {remedy}",
            )
