"""Reads bytes, text and JSON within the limits, in the encodings that editors save."""

import codecs
import contextlib
import io
import json
import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any, BinaryIO

from fastjrra.errors import InputError, InputWarning
from fastjrra.support import limits

from .json_limits import check_json

FilePath = str | os.PathLike[str]

_BLOCK = 2**20
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class TextFile:
    """Bytes that are known to decode, and that can be read as text any number of times."""

    def __init__(self, path: FilePath, content: bytes) -> None:
        self.name = str(path)
        self.content = content
        self._encoding = _encoding(path, content)

    def lines(self) -> io.TextIOWrapper:
        """A stream in which every line ends in a line feed."""
        return io.TextIOWrapper(io.BytesIO(self.content), self._encoding)

    def whole(self) -> str:
        check_size(self.name, len(self.content), limits.DOCUMENT_BYTES)
        return self.lines().read()


def read_text(path: FilePath) -> str:
    return TextFile(shown_name(path), read_bytes(path, limits.DOCUMENT_BYTES)).whole()


def read_json(path: FilePath) -> Any:
    return parse_json(shown_name(path), read_text(path))


def is_standard_input(path: object) -> bool:
    return isinstance(path, str | os.PathLike) and str(path) == "-"


def shown_name(path: FilePath) -> str:
    return "standard input" if is_standard_input(path) else str(path)


def read_bytes(path: FilePath, limit: int) -> bytes:
    """The content of a file, of a pipe, which is opened only once, or of standard input ("-")."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not {type(path).__name__}")
    name, content = shown_name(path), io.BytesIO()
    try:
        with _opened(path, limit) as file:
            while block := file.read(_BLOCK):
                content.write(block)
                check_size(name, content.tell(), limit)
    except InputError:
        raise
    except (OSError, ValueError) as fault:
        raise InputError(f"cannot read {name}: {getattr(fault, 'strerror', fault)}") from None
    if content.tell() == 0:
        raise InputError(f"{name} is empty")
    return content.getvalue()


@contextlib.contextmanager
def _opened(path: FilePath, limit: int) -> Iterator[BinaryIO]:
    if not is_standard_input(path):
        with open(path, "rb") as file:
            check_size(path, os.fstat(file.fileno()).st_size, limit)
            yield file
    elif sys.stdin is None:
        raise InputError("standard input is closed")
    else:
        yield getattr(sys.stdin, "buffer", None) or io.BytesIO(sys.stdin.read().encode())


def check_size(path: FilePath, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"{path} is larger than the limit of {limit // 2**20:,} MiB")


def parse_json(path: FilePath, text: str) -> Any:
    def unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        entries = dict(pairs)
        if len(entries) < len(pairs):
            for key, value in pairs:
                if entries[key] is not value and entries[key] != value:
                    raise InputError(f"an object gives the key {key!r} two different values")
        return entries

    if not text or text.isspace():
        raise InputError(f"{path} is empty")
    check_json(path, text)
    try:
        return json.loads(text, object_pairs_hook=unique_keys)
    except json.JSONDecodeError as fault:
        place = f"{path}, line {fault.lineno}, column {fault.colno}"
        raise InputError(f"{place}: not valid JSON: {fault.msg}") from None
    except ValueError as fault:  # a repeated key, or an integer of thousands of digits
        raise InputError(f"{path}: {fault}") from None


def note(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def _encoding(path: FilePath, content: bytes) -> str:
    declared = _declared_encoding(content)
    if declared is None and 0 in content:
        zero_line = content.count(b"\n", 0, content.index(0)) + 1
        raise InputError(f"{path}, line {zero_line}: a NUL byte, so this is not a text file")
    encoding = declared or "utf-8"
    if (line := _first_undecodable_line(content, encoding)) is None:
        return encoding
    if declared or _first_undecodable_line(content, "cp1252"):
        name = encoding.removesuffix("-sig").upper()
        raise InputError(f"{path}, line {line}: not valid {name} text; save the file as UTF-8")
    note(f"{path}, line {line}: not UTF-8, so the file is read as Windows-1252")
    return "cp1252"


def _declared_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[:256:2], content[1:256:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * high.count(0) > len(high) and 4 * low.count(0) < len(low):
            return encoding
    return None


def _first_undecodable_line(content: bytes, encoding: str) -> int | None:
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    for start in range(0, len(content), _BLOCK):
        try:
            text = decoder.decode(content[start : start + _BLOCK], start + _BLOCK >= len(content))
        except UnicodeDecodeError as fault:
            return line + fault.object[: fault.start].count(b"\n")
        line += text.count("\n")
    return None
