"""Detects the format of a file from its content, and opens it with the right reader."""

import re
from pathlib import PurePath

from fastjrra.errors import InputError
from fastjrra.formats.tables.records import Document
from fastjrra.formats.tables.text import FilePath, TextFile, read_bytes
from fastjrra.support import limits

from .delimited import read_delimited

_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file; save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"\xfd7zXZ": "compressed with xz; unpack it first",
    b"%PDF-": "a PDF file; save the table as CSV",
}
_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[\]{])')
_XML_START = re.compile(r"\s*<(\?xml|!|graphml)")
_XML_ENCODING = re.compile(rb"<\?xml[^>]{,80}encoding=.(?!(?i:utf))([\w-]{1,40})")


def open_document(path: FilePath) -> Document:
    suffix = PurePath(str(path)).suffix.lower()
    is_whole = suffix in (".json", ".graphml", ".xml", ".xlsx")
    content = read_bytes(path, limits.DOCUMENT_BYTES if is_whole else limits.TABLE_BYTES)
    for start, what in _UNREAD.items():
        if content.startswith(start):
            raise InputError(f"{path} is {what}")
    if content.startswith(b"PK\x03\x04"):
        from .xlsx import read_workbook

        return read_workbook(str(path), content)
    file = TextFile(path, _as_declared(path, content))
    start_text = file.lines().read(1000)
    if _XML_START.match(start_text) or suffix in (".graphml", ".xml"):
        from .graphml import read_graphml

        return read_graphml(file.name, file.whole())
    if _JSON_START.match(start_text) or suffix == ".json":
        from .node_link import read_node_link

        return read_node_link(file.name, file.whole())
    return read_delimited(file)


def _as_declared(path: FilePath, content: bytes) -> bytes:
    """Convert XML that declares another encoding to UTF-8; return other content unchanged."""
    if (declared := _XML_ENCODING.match(content)) is None:
        return content
    encoding = declared[1].decode()
    try:
        return content.decode(encoding).encode()
    except (LookupError, ValueError):
        raise InputError(f"{path} is not in the encoding that it declares, {encoding}") from None
