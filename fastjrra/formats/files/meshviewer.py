"""Freifunk's meshviewer.json, of which only the radio links are read."""

import collections
from typing import Any

from fastjrra.errors import InputError, note
from fastjrra.formats.tables.columns import title_key

from .graphs import GraphDocument, Item, as_text
from .node_link import objects

_RADIO = ("wifi", "wireless")


def is_meshviewer(content: dict[str, Any]) -> bool:
    nodes = content.get("nodes")
    first = nodes[0] if isinstance(nodes, list) and nodes and isinstance(nodes[0], dict) else {}
    return (
        "node_id" in first and "id" not in first and bool({"hostname", "is_online"} & first.keys())
    )


def read_meshviewer(name: str, content: dict[str, Any]) -> GraphDocument:
    nodes = [{**node, "id": node.get("node_id")} for node in objects(name, content, "nodes")]
    known = {as_text(node["id"]) for node in nodes}
    links, listed = [], objects(name, content, "links")
    left_out: collections.Counter[str] = collections.Counter()
    for link in listed:
        if (kind := _kind(link)) not in _RADIO:
            left_out[f"of type {kind!r:.40}"] += 1
        elif not {as_text(link.get("source")), as_text(link.get("target"))} <= known:
            left_out["to nodes that are not listed"] += 1
        else:
            links.append(link)
    causes = ", ".join(f"{count:,} {cause}" for cause, count in left_out.most_common(5))
    if listed and not links:
        raise InputError(f"{name} has no radio links, only {causes}")
    if left_out:
        note(f"{name}: only radio links are read, which leaves out {causes}")
    return GraphDocument(name, "meshviewer JSON", nodes, links, None, content)


def _kind(link: Item) -> str:
    """Early versions have no type, and only mark tunnels."""
    return title_key(as_text(link.get("type", "vpn" if link.get("vpn") else "wifi")))
