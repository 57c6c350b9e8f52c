"""Unpacks gzip and KMZ files, within the limits on size."""

import gzip
import io
import re
import zipfile
import zlib

from fastjrra.errors import InputError
from fastjrra.formats.tables.streams import check_size
from fastjrra.support import limits
from fastjrra.support.memory import require_memory

_BLOCK, _START = 2**20, 2**16
# XML, GML, or JSON that is not just a line above a table. These have the lower limit.
_DOCUMENT = re.compile(rb"\s*+(<|graph\s*+\[|[\[{](?![^\n]*\}\r?\n\s*+[\w#,\"]))")


def unpack_gzip(name: str, content: bytes, limit: int) -> bytes:
    """The stated size cannot be trusted, so a first pass counts the bytes without keeping them."""
    size = 0
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            while block := file.read(_BLOCK):
                if size == 0 and _DOCUMENT.match(block[:_START]):
                    limit = min(limit, limits.DOCUMENT_BYTES)
                size += len(block)
                check_size(f"{name}, unpacked,", size, limit)
            require_memory(2 * size, f"unpacking {name}", "use a smaller file")
            file.rewind()
            unpacked = file.read(size)
    except (OSError, EOFError, zlib.error) as fault:
        raise InputError(f"{name} is a damaged gzip file: {fault}") from None
    if not unpacked:
        raise InputError(f"{name} is empty")
    return unpacked


def unpack_kmz(name: str, content: bytes) -> bytes | None:
    """The main KML file of a zip archive, or else its layers joined. None if it has no KML."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [m for m in archive.infolist() if m.filename.lower().endswith(".kml")]
            if not members:
                return None
            size = sum(member.file_size for member in members)
            check_size(f"{name}, unpacked,", size, limits.DOCUMENT_BYTES)
            members.sort(key=lambda member: member.filename.count("/"))
            main, *layers = (_unpacked(name, archive, member) for member in members)
    except (InputError, MemoryError):
        raise
    except Exception as fault:  # zipfile lets many kinds through
        raise InputError(f"{name} is not a readable workbook or KMZ file: {fault!s:.200}") from None
    if b"Placemark" in main or not layers:
        return main
    # GDAL puts each layer in a file of its own, to which the main one only links.
    return (
        b"<kml>" + b"".join(re.sub(rb"^[^<]*<\?xml[^>]*>", b"", kml) for kml in layers) + b"</kml>"
    )


def _unpacked(name: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{name} is not packed as a KMZ file is; unpack it first")
    with archive.open(member) as file:
        return file.read(member.file_size)
