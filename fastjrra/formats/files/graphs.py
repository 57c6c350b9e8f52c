"""Graphs, whose nodes, links and demands are read as tables with a column for each attribute."""

import collections
import dataclasses
import functools
import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastjrra.errors import InputError
from fastjrra.formats.tables.columns import Layout, check_columns, listing, match_columns, title_key
from fastjrra.formats.tables.json_text import parse_json
from fastjrra.formats.tables.records import Block, Records
from fastjrra.formats.tables.rows import BLOCK_ROWS
from fastjrra.formats.tables.sheets import position_in_one_cell
from fastjrra.support import limits

Item = Mapping[Any, Any]

_MOST_ATTRIBUTES = 10_000


@dataclass
class GraphDocument:
    """A graph as lists of attributes. Nodes have an "id", links a "source" and a "target"."""

    name: str
    form: str
    nodes: Sequence[Item] = ()
    links: Sequence[Item] = ()
    directed: bool | None = None  # None where the file does not say
    attributes: Item = field(default_factory=dict)
    lines: Mapping[str, Sequence[int]] = field(default_factory=dict)  # of "nodes" and "links"
    row_word: str = "line"  # what `lines` count
    comments: Sequence[str] = ()
    missing: str | None = None  # replaces the message for links or nodes that are not found
    doubts: Mapping[str, str] = field(default_factory=dict)  # by the option that settles each

    def titles(self, layout: Layout) -> Sequence[str]:
        return self._titles(layout.what, self._items(layout.what))

    def remarks(self, layout: Layout) -> Sequence[str]:
        return [*(f"{key}: {value}" for key, value in _texts(self.attributes)), *self.comments]

    def named_by(self, title: str) -> "GraphDocument":
        """The same graph, with this attribute as the nodes' id. Their former ids become labels."""
        titles = self._titles("nodes", self.nodes)
        alike = [key for key in titles if title_key(key) == title_key(title)]
        if not alike:
            raise InputError(
                f"{self.name}: --node-column names {title!r}, but there is only {listing(titles)}"
            )
        key = title if title in alike else alike[0]
        key = "former id" if key == "id" and "former id" in titles else key
        new = {as_text(node["id"]): as_text(node.get(key)).strip() for node in self.nodes}
        if not is_unique([{key: name} for name in new.values()], key):
            raise InputError(
                f"{self.name}: {key!r} cannot name the nodes, since some lack or share it"
            )
        links = []
        for row, link in enumerate(self.links):
            ends = {end: as_text(link.get(end)) for end in ("source", "target")}
            if unknown := [end for end in ends.values() if end not in new]:
                raise InputError(
                    f"{self._place('links', self.links, row)}: no node has the id {unknown[0]!r}"
                )
            links.append({**link, **{end: new[old] for end, old in ends.items()}})
        nodes = [{**n, "id": new[as_text(n["id"])], "former id": n["id"]} for n in self.nodes]
        return dataclasses.replace(self, nodes=nodes, links=links)

    def records(self, layout: Layout, *, guess: bool = False) -> Records | None:
        items = self._items(layout.what)
        titles = self._titles(layout.what, items)
        columns = match_columns(titles, layout)
        if not items or not layout.is_complete(columns):
            return None
        check_columns(self.name, titles, layout, columns)
        place = functools.partial(self._place, layout.what, items)
        records = Records(self.name, titles, columns, place, header_place=self.name)
        records.remarks = list(self.remarks(layout))
        records.attributes = dict(_texts(self.attributes))
        return records.fill(_blocks(items, titles), layout, None)

    def explain_missing(self, layout: Layout) -> str:
        if self.missing and not (layout.what == "demands" and self.form == "JSON"):
            return self.missing
        if not (items := self._items(layout.what)):
            return f"{self.name} has no {layout.what}"
        texts = [value for value in items[0].values() if isinstance(value, str)]
        if why := position_in_one_cell(texts):
            return f"{self._place(layout.what, items, 0)}: {why}"
        found = listing(self._titles(layout.what, items))
        return f"{self.name}: the {layout.what} need {layout.example}, but have only {found}"

    def _items(self, what: str) -> Sequence[Item]:
        if what == "demands":
            return _demand_items(self.name, self.attributes.get("demands", ()))
        return self.nodes if what == "nodes" else self.links

    def _titles(self, what: str, items: Sequence[Item]) -> list[str]:
        keys = dict.fromkeys(itertools.chain.from_iterable(items))
        limits.check_count(self.name, f"attributes of {what}", len(keys), _MOST_ATTRIBUTES)
        return [key for key in keys if isinstance(key, str)]

    def _place(self, what: str, items: Sequence[Item], row: int) -> str:
        if what in self.lines:
            return f"{self.name}, {self.row_word} {self.lines[what][row]}"
        ends = [as_text(items[row][key]) for key in ("id", "source", "target") if key in items[row]]
        named = f" ({' to '.join(map(repr, ends[-2:]))})" if ends else ""
        return f"{self.name}, {what[:-1]} {row + 1}{named}"


class RecordList:
    """A JSON list of objects. It is read as a table is, with the objects' keys for titles."""

    form = "JSON list of records"

    def __init__(self, name: str, items: Sequence[Item], attributes: Item, missing: str | None):
        self.name = name
        attributes = {**attributes, "demands": items}
        lists = GraphDocument(name, self.form, items, items, attributes=attributes, missing=missing)
        self.titles, self.remarks = lists.titles, lists.remarks
        self.records, self.explain_missing = lists.records, lists.explain_missing


def graph_from_networkx(graph: Any) -> GraphDocument:
    import networkx

    if not isinstance(graph, networkx.Graph):
        raise InputError(f"expected a networkx graph, not {type(graph).__name__}")
    return GraphDocument(
        "the graph",
        "networkx graph",
        [node_item(node, data) for node, data in graph.nodes(data=True)],
        [{**data, "source": tail, "target": head} for tail, head, data in graph.edges(data=True)],
        graph.is_directed(),
        graph.graph,
    )


def node_item(name: object, attributes: Item) -> Item:
    """A node's attributes, with networkx's `pos` as x, y and z."""
    position = attributes.get("pos")
    position = position.tolist() if isinstance(position, np.ndarray) else position
    if "x" in attributes or not isinstance(position, list | tuple):
        return {**attributes, "id": name}
    return {**attributes, **dict(zip("xyz", position, strict=False)), "id": name}


def as_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return "" if value is None else str(value)


def is_unique(items: Collection[Item], key: str) -> bool:
    """Whether each item has a value for `key`, and one of its own."""
    values = {as_text(item.get(key)).strip() for item in items}
    return len(values) == len(items) > 0 and "" not in values


def addresses(nodes: Sequence[Item]) -> dict[str, str]:
    """The id of the node for each of NetJSON's `local_addresses` that only one node claims."""
    owners = collections.defaultdict(set)
    for node in nodes:
        if isinstance(listed := node.get("local_addresses"), list):
            for address in listed:
                owners[as_text(address)].add(as_text(node["id"]))
    return {address: ids.pop() for address, ids in owners.items() if len(ids) == 1}


def _texts(attributes: Item, path: str = "", depth: int = 2) -> Iterator[tuple[str, str]]:
    """The plain attributes, and those nested as in {"units": {"distance": "km"}}, by their path."""
    for key, value in itertools.islice(attributes.items(), _MOST_ATTRIBUTES):
        if key in ("demands", "setting", "crs", "graph"):
            continue
        if isinstance(value, str | int | float):
            yield f"{path}{key}", str(value)
        elif isinstance(value, Mapping) and depth:
            yield from _texts(
                value, "" if str(key).startswith("meta") else f"{path}{key} ", depth - 1
            )


def _blocks(items: Sequence[Item], titles: Sequence[str]) -> Iterator[Block]:
    def cells(start: int, column: int) -> list[str]:
        return [as_text(item.get(titles[column])) for item in items[start : start + BLOCK_ROWS]]

    return (functools.partial(cells, start) for start in range(0, len(items), BLOCK_ROWS))


def _demand_items(name: str, demands: object) -> list[Item]:
    """List demands given as objects, triples, {source: {target: Mbit}} or {pair: Mbit}."""
    if isinstance(demands, str):  # GraphML attributes cannot nest
        demands = parse_json(f"{name}, attribute 'demands'", demands)
    if isinstance(demands, Mapping):
        demands = list(_triples(demands))
    if not isinstance(demands, Iterable) or isinstance(demands, str | bytes):
        raise InputError(f"{name}: demands must be a list, not {demands!r:.80}")
    items = []
    for number, entry in enumerate(demands, 1):
        if isinstance(entry, list | tuple | np.ndarray) and len(entry) == 3:
            entry = dict(zip(("source", "target", "demand"), entry, strict=True))
        if not isinstance(entry, Mapping):
            raise InputError(
                f"{name}, demand {number}: expected source, target and Mbit, not {entry!r:.80}"
            )
        items.append(entry)
    return items


def _triples(demands: Item) -> Iterator[object]:
    for key, value in demands.items():
        if isinstance(value, Mapping):
            yield from ((key, target, mbit) for target, mbit in value.items())
        else:
            yield (*key, value) if isinstance(key, tuple) else (key, value)
