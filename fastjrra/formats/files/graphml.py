"""GraphML.

networkx's reader refuses mixed directions and keys without a name, ignores `directed="1"`, and
drops some defaults, so the elements are read directly.
"""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from fastjrra.errors import InputError
from fastjrra.support import limits
from fastjrra.support.memory import require_memory

from .graphs import GraphDocument
from .xml_tree import comments_in, line_of, parse_xml

_IS_DIRECTED = {"true": True, "1": True, "directed": True}
_IS_DIRECTED |= {"false": False, "0": False, "undirected": False}
_BYTES_PER_VALUE = 50


def read_graphml(name: str, text: str) -> GraphDocument:
    for tag, what, limit in (("node", "nodes", limits.NODES), ("edge", "links", limits.LINKS)):
        limits.check_count(name, what, text.count(f"<{tag} ") + text.count(f"<{tag}/"), limit)
    root = parse_xml(name, text)
    if root.tag != "graphml":
        raise InputError(
            f"{name}, line {line_of(root)}: XML that starts with <{root.tag:.80}> is not GraphML "
            "or KML; convert it to one of them, or to CSV"
        )
    if len(graphs := root.findall("graph")) != 1:
        raise InputError(f"{name} holds {len(graphs)} GraphML graphs, where one is needed")
    keys, members = _Keys(root), dict(_members(name, graphs[0], False))
    defaults = max(map(len, keys.defaults.values()))
    require_memory(len(members) * defaults * _BYTES_PER_VALUE, f"reading {name}", "use a table")
    nodes = [member for member in members if member.tag == "node"]
    edges = [member for member in members if member.tag == "edge"]
    links = [keys.values(edge) | _required(name, edge, "source", "target") for edge in edges]

    directed = [
        # Older versions of Gephi write `type` in a mixed graph.
        _is_directed(name, edge, "directed", _IS_DIRECTED.get(edge.get("type", ""), members[edge]))
        for edge in edges
    ]
    if is_mixed := len(set(directed)) > 1:
        for link, one_way in zip(links, directed, strict=True):
            link["directed"] = str(one_way)
    return GraphDocument(
        name,
        "GraphML",
        [keys.values(node) | _required(name, node, "id") for node in nodes],
        links,
        None if is_mixed else all(directed),
        keys.values(root) | keys.values(graphs[0]),
        {"nodes": list(map(line_of, nodes)), "links": list(map(line_of, edges))},
        comments=[
            *keys.descriptions,
            *comments_in(text),
            *(e.findtext("desc", "") for e in (root, *graphs)),
        ],
    )


class _Keys:
    """The names and defaults that a file declares. A key without a name goes by its id."""

    def __init__(self, root: Element) -> None:
        self._names: dict[str, str] = {}
        self.descriptions: list[str] = []
        self.defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}, "graph": {}}
        # Keys for one kind of element come last, and so win over those for all.
        for key in sorted(root.findall("key"), key=lambda key: key.get("for", "all") != "all"):
            title = key.get("yfiles.type") or key.get("attr.name") or key.get("id", "")
            self._names[key.get("id", "")] = title
            if about := key.get("unit") or key.get("attr.unit"):
                self.descriptions.append(f"{title} in {about}")
            if about := key.findtext("desc"):
                self.descriptions.append(f"{title}: {about}")
            if (default := key.findtext("default", "")).strip():
                for tag, defaults in self.defaults.items():
                    if key.get("for", "all") in (tag, "all"):
                        defaults[title] = default

    def values(self, element: Element) -> dict[str, str]:
        values = dict(self.defaults.get(element.tag, ()))
        for data in element.findall("data"):
            if len(data) == 0:
                values[self._names.get(key := data.get("key", ""), key)] = data.text or ""
                continue
            if (shape := data.find("*/Geometry")) is not None:  # yEd's drawing
                values |= {axis: shape.get(axis, "") for axis in "xy"}
            for tag in ("NodeLabel", "EdgeLabel"):
                if (label := data.findtext(f"*/{tag}")) is not None:
                    values["label"] = label
        return values


def _members(name: str, graph: Element, directed: bool) -> Iterator[tuple[Element, bool]]:
    """The children of a graph and of yEd's groups, each with whether its graph is directed."""
    directed = _is_directed(name, graph, "edgedefault", directed)
    for member in graph:
        if member.tag == "hyperedge":
            raise InputError(f"{name}, line {line_of(member)}: a hyperedge is no link; remove it")
        yield member, directed
        for inner in member.findall("graph"):
            if member.get("yfiles.foldertype") in ("group", "folder"):
                yield from _members(name, inner, directed)
            elif inner.find("node") is not None or inner.find("edge") is not None:
                raise InputError(f"{name}, line {line_of(inner)}: nested graphs; flatten them")


def _required(name: str, element: Element, *attributes: str) -> dict[str, str]:
    try:
        return {attribute: element.attrib[attribute] for attribute in attributes}
    except KeyError as missing:
        where = f"{name}, line {line_of(element)}"
        raise InputError(f"{where}: this {element.tag} has no {missing}") from None


def _is_directed(name: str, element: Element, attribute: str, default: bool) -> bool:
    if not (word := element.get(attribute, "").strip().lower()):
        return default
    if word not in _IS_DIRECTED:
        raise InputError(
            f"{name}, line {line_of(element)}: {attribute}={word!r:.80} says neither directed "
            "nor undirected"
        )
    return _IS_DIRECTED[word]
