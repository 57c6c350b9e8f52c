"""Node-link JSON, as networkx and D3 write it, and NetJSON.

networkx's reader would drop repeated links and invent misspelt nodes, so the lists are used as
they are.
"""

from typing import Any

from fastjrra.errors import InputError
from fastjrra.formats.tables.text import parse_json

from .graphs import GraphDocument, Item, node_item

_NESTED = ("properties", "location", "position")


def read_node_link(name: str, text: str) -> GraphDocument:
    content = parse_json(name, text)
    if not isinstance(content, dict):
        return GraphDocument(name, "JSON", attributes={"demands": content})
    if content.get("type") == "NetworkCollection":
        content = _only_graph(name, content)
    if "nodes" not in content and {"format", "method", "cost"} <= content.keys():
        raise InputError(f"{name} is a solution file, not a network or a list of demands")
    if "links" in content and "edges" in content:
        raise InputError(f"{name} has both 'links' and 'edges'; remove one")
    directed = content.get("directed")
    if directed not in (True, False, None):
        raise InputError(f"{name}: 'directed' must be true or false, not {directed!r:.80}")
    links = _objects(name, content, "edges" if "edges" in content else "links")
    attributes = content.get("graph")
    return GraphDocument(
        name,
        "NetJSON" if content.get("type") == "NetworkGraph" else "node-link JSON",
        _nodes(name, content, links),
        links,
        None if directed is None else bool(directed),
        content | (attributes if isinstance(attributes, dict) else {}),
    )


def _only_graph(name: str, content: dict[str, Any]) -> dict[str, Any]:
    graphs = [o for o in _objects(name, content, "collection") if o.get("type") == "NetworkGraph"]
    if len(graphs) != 1:
        raise InputError(f"{name} holds {len(graphs)} graphs; save the one to plan by itself")
    return dict(graphs[0])


def _nodes(name: str, content: dict[str, Any], links: list[Item]) -> list[Item]:
    """List the nodes. Without ids, they are known by name if links use names, else by index."""
    if isinstance(listed := content.get("nodes"), list):
        content = {"nodes": [{"id": n} if isinstance(n, str | int) else n for n in listed]}
    nodes = _objects(name, content, "nodes")
    if any("id" in node for node in nodes):
        return [node_item(node.get("id"), node) for node in nodes]
    by_name = not links or any(isinstance(link.get("source"), str) for link in links)
    return [
        node_item(node.get("name", index) if by_name else index, node)
        for index, node in enumerate(nodes)
    ]


def _objects(name: str, content: dict[str, Any], key: str) -> list[Item]:
    entries = content.get(key, [])
    if not isinstance(entries, list):
        raise InputError(f"{name}: {key!r} must be a list, not {entries!r:.80}")
    for number, entry in enumerate(entries, 1):
        if not isinstance(entry, dict):
            raise InputError(f"{name}: entry {number} of {key!r} is no object: {entry!r:.80}")
    return list(map(_flattened, entries))


def _flattened(entry: dict[str, Any]) -> dict[str, Any]:
    for key in _NESTED:
        if isinstance(entry.get(key), dict):
            entry = entry.pop(key) | entry
    return entry
