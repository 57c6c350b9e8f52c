"""The largest inputs that are read. Past them, a file is refused before its memory is taken."""

from fastjrra.errors import InputError

TABLE_BYTES = 2**30  # a text table, which is parsed as a stream
DOCUMENT_BYTES = 2**28  # JSON, XML, GML, TOML and an unpacked workbook, which are parsed whole
SMALL_PROOF_BYTES = 2**24  # a proof that unpacks to more than this
PROOF_COMPRESSION = 100  # may be at most so many times the size of its file
LINE_BYTES = 2**16
NESTING = 64
ELEMENTS = 20_000_000  # lists and objects in JSON or GML, and elements in XML
NODES = 2_000_000
LINKS = 10_000_000
DEMANDS = 1_000_000
CHANNELS = 4096  # a link looks at every channel each time that it moves


def check_count(where: object, what: str, count: int, limit: int) -> None:
    if count > limit:
        raise InputError(f"{where}: more than the limit of {limit:,} {what}")
