"""Node-link JSON, as networkx and D3 write it, and NetJSON.

networkx's reader would drop repeated links and invent misspelt nodes, so the lists are used as
they are.
"""

from typing import Any

from fastjrra.errors import InputError, note

from .graphs import GraphDocument, Item, RecordList, addresses, as_text, is_unique, node_item

_NESTED = ("properties", "location", "position")
_NAMES = ("id", "name", "label", "node_id", "key")
_ENDS = ("source", "target")


def read_node_link(name: str, content: dict[str, Any]) -> GraphDocument:
    if content.get("type") == "NetworkCollection":
        content = _only_graph(name, content)
    if "nodes" not in content and {"format", "method", "cost"} <= content.keys():
        raise InputError(f"{name} is a solution file, not a network or a list of demands")
    if "links" in content and "edges" in content:
        raise InputError(f"{name} has both 'links' and 'edges'; remove one")
    directed = content.get("directed")
    if directed not in (True, False, None):
        raise InputError(f"{name}: 'directed' must be true or false, not {directed!r:.80}")
    links = objects(name, content, "edges" if "edges" in content else "links")
    nodes = _nodes(name, content, links)
    attributes = content.get("graph")
    return GraphDocument(
        name,
        "NetJSON" if content.get("type") == "NetworkGraph" else "node-link JSON",
        nodes,
        _with_ids(name, nodes, links),
        None if directed is None else bool(directed),
        content | (attributes if isinstance(attributes, dict) else {}),
    )


def _only_graph(name: str, content: dict[str, Any]) -> dict[str, Any]:
    graphs = [o for o in objects(name, content, "collection") if o.get("type") == "NetworkGraph"]
    if len(graphs) != 1:
        raise InputError(f"{name} holds {len(graphs)} graphs; save the one to plan by itself")
    return dict(graphs[0])


def _nodes(name: str, content: dict[str, Any], links: list[Item]) -> list[Item]:
    """List the nodes. Without ids, they are known by name if links use names, else by index."""
    if isinstance(listed := content.get("nodes"), list):
        content = {"nodes": [{"id": n} if isinstance(n, str | int) else n for n in listed]}
    nodes = objects(name, content, "nodes")
    if any("id" in node for node in nodes):
        return [node_item(node.get("id"), node) for node in nodes]
    if nodes and "nodeinfo" in nodes[0]:
        raise InputError(
            f"{name} is Freifunk's nodes.json, which has no links; use its meshviewer.json"
        )
    if links and not any(isinstance(link.get("source"), str | dict) for link in links):
        return [node_item(index, node) for index, node in enumerate(nodes)]
    key = "name"
    if links and not any(key in node for node in nodes):
        key = next((key for key in _NAMES if is_unique(nodes, key)), key)
    return [node_item(node.get(key, index), node) for index, node in enumerate(nodes)]


def _with_ids(name: str, nodes: list[Item], links: list[Item]) -> list[Item]:
    """The links, with ends that are objects, indices or NetJSON's other addresses turned to ids."""
    ids = {as_text(node["id"]) for node in nodes}
    ends = [link[end] for link in links for end in _ENDS if end in link]
    if not any(isinstance(end, dict) or (nodes and as_text(end) not in ids) for end in ends):
        return links
    places = {str(index): node["id"] for index, node in enumerate(nodes)}
    written = set(map(as_text, ends))
    # If some ends are ids, the others are likelier missing nodes than indices. Ids that count
    # from 1 are the exception, since they overlap with the indices.
    is_clear = not written & ids or ids == {str(index + 1) for index in range(len(nodes))}
    if by_index := is_clear and written <= places.keys():
        note(f"{name}: the ends of links are read as places in the list of nodes, from 0")
    owner = {address: node for address, node in addresses(nodes).items() if address not in ids}

    def node_id(end: Any) -> object:
        if by_index:
            return places[as_text(end)]
        if isinstance(end, dict):  # D3's layout puts the node itself in place of its id
            key = next((key for key in _NAMES if key in end), None)
            index = end.get("index")
            if key is None and type(index) is int and 0 <= index < len(nodes):
                return nodes[index]["id"]
            return end.get(key)
        return owner.get(as_text(end), end)

    return [{**link, **{end: node_id(link[end]) for end in _ENDS if end in link}} for link in links]


def read_records(name: str, content: dict[str, Any], key: str, missing: str | None) -> RecordList:
    """The list of objects under `key`, as a table. What they nest moves up by one level."""
    items = []
    for item in objects(name, content, key):
        nested = [pair for v in item.values() if isinstance(v, dict) for pair in v.items()]
        items.append({**dict(nested), **item, **_coordinates(item)})
    return RecordList(name, items, content, missing)


def _coordinates(item: Item) -> dict[str, Any]:
    return {axis: value for axis, value in node_item(None, item).items() if axis in ("x", "y", "z")}


def objects(name: str, content: dict[str, Any], key: str) -> list[Item]:
    """The list under `key`. What an entry nests under `properties` or `location` moves up."""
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
