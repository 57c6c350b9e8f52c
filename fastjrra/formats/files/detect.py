"""Detects the format of a file from its content, and opens it with the right reader."""

import dataclasses
import json
import re
from pathlib import PurePath
from typing import Any, Protocol

from fastjrra.formats.tables.columns import listing
from fastjrra.formats.tables.json_text import parse_json
from fastjrra.formats.tables.records import Document
from fastjrra.formats.tables.sheets import Tables
from fastjrra.formats.tables.streams import FilePath, read_bytes, shown_name
from fastjrra.formats.tables.text import TextFile
from fastjrra.support import limits

from . import unread
from .delimited import read_delimited
from .graphs import GraphDocument

_XML_SUFFIXES = (".graphml", ".xml", ".kml")
_JSON_SUFFIXES = (".json", ".geojson")
_PARSED_WHOLE = (*_XML_SUFFIXES, *_JSON_SUFFIXES, ".gml", ".xlsx", ".kmz")
_START = 2**16
_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[\]{])')
_JSON_LINES = re.compile(r"\s*+\{[^\n]*\}[ \t]*\n\s*+\{")  # one object on each line
_XML_START = re.compile(r"\s*<(\?xml|!|graphml|kml|gexf|html|[\w:]+\s[^<>]*xmlns)")
_XML_ROOT = re.compile(r"(?:\s|<!--.*?-->|<[?!][^>]*>)*+<(.{,1000})", re.DOTALL)
_KML_ROOT = re.compile(r"(\w+:)?(kml|Document|Folder|Placemark)\b")
_GML_START = re.compile(r"(?:\s|(?:#|(?i:creator|version|comment)\s)[^\n]*+)*+graph\s*\[")
_XML_ENCODING = re.compile(rb"<\?xml[^>]{,80}encoding=.(?!(?i:utf))([\w-]{1,40})")


class FileOptions(Protocol):
    @property
    def encoding(self) -> str | None: ...
    @property
    def sheet(self) -> tuple[str, ...]: ...
    @property
    def decimal_mark(self) -> str | None: ...


def open_document(path: FilePath, options: FileOptions) -> Document:
    document = _open(path, options.encoding)
    if isinstance(document, Tables):
        document.chosen_sheets, document.decimal_mark = options.sheet, options.decimal_mark
    return document


def _open(path: FilePath, encoding: str | None) -> Document:
    """Readers are imported when they are needed, so that a plain table loads quickly."""
    name = shown_name(path)
    suffix = PurePath(name.lower().removesuffix(".gz")).suffix
    limit = limits.DOCUMENT_BYTES if suffix in _PARSED_WHOLE else limits.TABLE_BYTES
    content = read_bytes(path, limit)
    if content.startswith(b"\x1f\x8b"):
        from .archives import unpack_gzip

        content = unpack_gzip(name, content, limit)
    if content.startswith(b"PK\x03\x04"):
        from .archives import unpack_kmz
        from .xlsx import read_workbook

        if (kml := unpack_kmz(name, content)) is None:
            return read_workbook(name, content)
        content, suffix = kml, ".kml"
    unread.refuse_unread_bytes(name, content)
    if declared := _XML_ENCODING.match(content):
        encoding = encoding or declared[1].decode()
    return _read_text(TextFile(name, content, encoding), suffix)


def _read_text(file: TextFile, suffix: str) -> Document:
    start = file.lines().read(_START)
    if _XML_START.match(start):
        return _read_xml(file, start)
    if _GML_START.match(start):
        return _read_gml(file)
    if _has_json_header(start):
        return read_delimited(file, has_json_header=True)
    if _JSON_START.match(start):
        return _read_json(file, start)
    unread.refuse_unread_text(file.name, start)
    if suffix in _XML_SUFFIXES:
        return _read_xml(file, start)
    if suffix == ".gml" and "graph" in start:
        return _read_gml(file)
    if suffix in _JSON_SUFFIXES:
        return _read_json(file, start)
    return read_delimited(file, missing=unread.by_suffix(file.name, suffix))


def _read_xml(file: TextFile, start: str) -> Document:
    from .graphml import read_graphml
    from .kml import read_kml

    root = found[1] if (found := _XML_ROOT.match(start)) else ""
    unread.refuse_unread_xml(file.name, root)
    return (read_kml if _KML_ROOT.match(root) else read_graphml)(file.name, file.whole())


def _read_gml(file: TextFile) -> Document:
    from .gml import read_gml

    return read_gml(file.name, file.whole())


def _read_json(file: TextFile, start: str) -> Document:
    from .geojson import is_geojson, read_geojson
    from .meshviewer import is_meshviewer, read_meshviewer
    from .node_link import read_node_link, read_records

    name, text = file.name, file.whole()
    if _JSON_LINES.match(start):
        text = "[" + re.sub(r"\}[ \t]*(?=\n\s*\{)", "},", text) + "]"
    content, missing = parse_json(name, text), unread.by_json_key(name, start + text[-_START:])
    if _is_objects(content) and content[0].get("type") == "Feature":
        content = {"type": "FeatureCollection", "features": content}
    elif _is_objects(content):
        content = {"records": content}
    if not isinstance(content, dict) or _is_matrix(content):
        missing = f"{name} has the form of demands; a network needs records with keys, or a graph"
        return GraphDocument(name, "JSON", attributes={"demands": content}, missing=missing)
    if is_geojson(content):
        return read_geojson(name, content)
    unread.refuse_unread_json(name, content)
    if is_meshviewer(content):
        return read_meshviewer(name, content)
    if not content.keys() & {"nodes", "links", "edges", "demands", "collection", "graph"}:
        lists = [key for key, value in content.items() if _is_objects(value)]
        if len(lists) == 1:
            return read_records(name, content, lists[0], missing)
        missing = (
            missing
            or f"{name} has no key 'nodes', 'links' or 'demands', only {listing([*content])}"
        )
    return dataclasses.replace(read_node_link(name, content), missing=missing)


def _is_objects(content: Any) -> bool:
    return isinstance(content, list) and bool(content) and all(isinstance(e, dict) for e in content)


def _is_matrix(content: dict[str, object]) -> bool:
    """Whether JSON has the form {source: {target: Mbit}}."""
    return bool(content) and all(
        isinstance(row, dict) and all(isinstance(mbit, int | float) for mbit in row.values())
        for row in content.values()
    )


def _has_json_header(start: str) -> bool:
    """Whether a line of JSON stands above a table, as in a k7 trace."""
    first, _, rest = start.lstrip().partition("\n")
    if not first.startswith("{") or not re.match(r'\s*[\w"#,]', rest):
        return False
    try:
        return first.count("[") + first.count("{") <= limits.NESTING and bool(json.loads(first))
    except ValueError:
        return False
