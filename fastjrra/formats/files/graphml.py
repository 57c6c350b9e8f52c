"""GraphML, through networkx, after a pass that checks the limits and notes each line."""

import collections
import re
import warnings
from collections.abc import Iterator
from typing import Any
from xml.parsers import expat

from fastjrra.errors import InputError
from fastjrra.support import limits
from fastjrra.support.memory import require_memory

from .graphs import GraphDocument, Item

_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
_BYTES_PER_ELEMENT = 900


def read_graphml(name: str, text: str) -> GraphDocument:
    outline = _Outline(name)
    outline.scan(text := text.lstrip())
    require_memory(outline.elements * _BYTES_PER_ELEMENT, f"reading {name}", "use a link table")
    if not outline.has_namespace:
        text = re.sub(r"<graphml\b", f'<graphml xmlns="{_NAMESPACE}"', text, count=1)
    graph = _parse(name, text)
    if graph.number_of_edges() != len(outline.links) or not all(
        node in graph for node in outline.nodes
    ):
        raise InputError(f"{name} has nested graphs, or edges that share an id; flatten it")
    default = graph.graph["node_default"]
    return GraphDocument(
        name,
        "GraphML",
        [{**default, **graph.nodes[node], "id": node} for node in outline.nodes],
        list(_links_in_file_order(graph, outline.links)),
        graph.is_directed(),
        graph.graph,
        outline.lines,
    )


class _Outline:
    """The nodes and edges of a file, in its order."""

    def __init__(self, name: str) -> None:
        self.nodes: list[str] = []
        self.links: list[tuple[str, str]] = []
        self.lines: dict[str, list[int]] = {"nodes": [], "links": []}
        self.elements = 0
        self.has_namespace = False
        self._name = name
        self._open: list[str] = []
        self._parser = expat.ParserCreate(namespace_separator=" ")
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = lambda _: self._open.pop()
        self._parser.EntityDeclHandler = self._parser.AttlistDeclHandler = self._declaration

    def scan(self, text: str) -> None:
        try:
            self._parser.Parse(text, True)
        except expat.ExpatError as fault:
            reason = expat.ErrorString(fault.code)
            raise InputError(f"{self._here()}: not valid XML: {reason}") from None

    def _here(self) -> str:
        return f"{self._name}, line {self._parser.CurrentLineNumber}"

    def _declaration(self, name: str, *_: object) -> None:
        raise InputError(
            f"{self._here()}: declares {name!r:.80}, but XML entities and defaults are not expanded"
        )

    def _start(self, qualified: str, attributes: dict[str, str]) -> None:
        namespace, _, tag = qualified.rpartition(" ")
        if not self._open:
            if tag != "graphml":
                raise InputError(f"{self._here()}: XML that starts with <{tag:.80}> is not GraphML")
            self.has_namespace = bool(namespace)
        elif self._open[-1] == "graph" and tag in ("node", "edge"):
            self._add(tag, attributes)
        self.elements += 1
        self._open.append(tag)
        limits.check_count(self._name, "levels of nesting", len(self._open), limits.NESTING)

    def _add(self, tag: str, attributes: dict[str, str]) -> None:
        try:
            if tag == "node":
                self.nodes.append(attributes["id"])
            else:
                self.links.append((attributes["source"], attributes["target"]))
        except KeyError as missing:
            raise InputError(f"{self._here()}: this {tag} has no {missing}") from None
        self.lines["nodes" if tag == "node" else "links"].append(self._parser.CurrentLineNumber)
        limits.check_count(self._name, "nodes", len(self.nodes), limits.NODES)
        limits.check_count(self._name, "links", len(self.links), limits.LINKS)


def _parse(name: str, text: str) -> Any:
    from networkx.readwrite.graphml import GraphMLReader

    reader = GraphMLReader(force_multigraph=True)
    # Values stay text, so that a bad one is reported with its line, and only if it is used.
    reader.python_type = collections.defaultdict(lambda: str)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="networkx")
            graphs = list(reader(string=text))
    except MemoryError:
        raise
    except Exception as fault:  # networkx lets many kinds through
        raise InputError(f"{name} is not valid GraphML: {fault!s:.200}") from None
    if len(graphs) != 1:
        raise InputError(f"{name} holds {len(graphs)} GraphML graphs, where one is needed")
    return graphs[0]


def _links_in_file_order(graph: Any, links: list[tuple[str, str]]) -> Iterator[Item]:
    default = graph.graph["edge_default"]
    for source, target in links:
        parallel = graph.get_edge_data(source, target)
        yield {**default, **parallel.pop(next(iter(parallel))), "source": source, "target": target}
