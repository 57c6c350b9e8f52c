"""GML, through networkx, after a pass that checks the limits and rewrites its dialects."""

import re
from collections.abc import Iterator
from typing import Any

from fastjrra.errors import InputError
from fastjrra.support import limits
from fastjrra.support.memory import require_memory

from .graphs import GraphDocument, Item, is_unique, node_item

_SPACE = r"(?:\s|#[^\n]*+)*+"
_ENTRY = re.compile(rf'{_SPACE}(?:(\]|\Z)|([^\s\[\]"]++){_SPACE}(\[|"[^"]*+"|[^\s\[\]"]++))')
_START = 2**16  # comments are looked for in so many characters
_BYTES_PER_LIST = 1500
# Attributes for what networkx would lose: the order of edges, and which end is the source.
_ORDER, _SOURCE = "fastjrra_order", "fastjrra_source"


def read_gml(name: str, text: str) -> GraphDocument:
    """Nodes are named by their labels if these are unique, as in networkx, and else by id."""
    import networkx

    limits.check_count(name, "lists", text.count("["), limits.ELEMENTS)
    for key, what, limit in (("node", "nodes", limits.NODES), ("edge", "links", limits.LINKS)):
        limits.check_count(name, what, text.count(f"{key} [") + text.count(f"{key}["), limit)
    require_memory(text.count("[") * _BYTES_PER_LIST, f"reading {name}", "use a text table")
    lines: dict[str, list[int]] = {"nodes": [], "links": []}
    try:
        graph = networkx.parse_gml(_plain_gml(name, text, lines), label=None)
    except (InputError, MemoryError):
        raise
    except Exception as fault:  # networkx lets many kinds through
        raise InputError(f"{name} is not valid GML: {fault!s:.200}") from None
    nodes = [node_item(node, _flattened(data)) for node, data in graph.nodes(data=True)]
    links = sorted(map(_link, graph.edges(data=True)), key=lambda link: int(link.pop(_ORDER)))
    if (len(nodes), len(links)) != (len(lines["nodes"]), len(lines["links"])):
        raise InputError(f"{name} is not valid GML: a node or an edge is no list of attributes")
    directed: bool | None = graph.is_directed()
    if any("directed" in link for link in links):  # Gephi says it of each edge
        links, directed = [{"directed": directed} | link for link in links], None
    comments = re.findall(r"(?im)^[ \t]*(?:#|comment\b)(.*)", text[:_START])
    document = GraphDocument(
        name, "GML", nodes, links, directed, graph.graph, lines, comments=comments
    )
    return document.named_by("label") if is_unique(nodes, "label") else document


def _plain_gml(name: str, text: str, lines: dict[str, list[int]]) -> Iterator[str]:
    """Yield the entries with every value as a string, and record the lines of nodes and edges.

    networkx would read 1e3 as 1, and refuse bare words and repeated edges, which are common.
    """
    path: list[str] = []
    position, counted, line = 0, 0, 1
    while entry := _ENTRY.match(text, position):
        (close, key, value), position = entry.groups(), entry.end()
        if close == "" and not path:
            return
        if close is not None:
            if not close or not path:
                break
            path.pop()
            yield "]"
            continue
        key = re.sub(r"\W", "_", key, flags=re.ASCII).lstrip("_0123456789") or "unnamed"
        if value != "[":
            yield from _plain_entry(path, key, " ".join(value.strip('"').splitlines()))
            continue
        path.append(key)
        limits.check_count(name, "levels of nesting", len(path), limits.NESTING)
        yield f"{key} [ multigraph 1" if path == ["graph"] else f"{key} ["
        if path in (["graph", "node"], ["graph", "edge"]):
            line, counted = line + text.count("\n", counted, entry.start(2)), entry.start(2)
            lines["nodes" if key == "node" else "links"].append(line)
            if key == "edge":
                yield f"{_ORDER} {len(lines['links'])}"
    line = text.count("\n", 0, len(text) - len(text[position:].lstrip())) + 1
    raise InputError(f"{name}, line {line}: not valid GML: a value, quote or bracket is missing")


def _plain_entry(path: list[str], key: str, value: str) -> Iterator[str]:
    if (path, key) == (["graph"], "directed"):
        yield f"directed {int(value.lower() not in ('0', 'false'))}"
    elif (path, key) == (["graph", "edge"], "source"):
        yield f'source "{value}" {_SOURCE} "{value}"'
    elif key not in ("multigraph", "key"):
        yield f'{key} "{value}"'


def _flattened(attributes: dict[str, Any]) -> Item:
    drawing = attributes.get("graphics")
    if not isinstance(drawing, dict):
        return attributes
    return {axis: drawing[axis] for axis in "xyz" if axis in drawing} | attributes


def _link(edge: tuple[Any, Any, dict[str, Any]]) -> dict[str, Any]:
    one, other, attributes = edge
    source, target = (one, other) if attributes.pop(_SOURCE) == one else (other, one)
    return attributes | {"source": source, "target": target}
