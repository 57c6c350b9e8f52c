"""Reads bytes, text and JSON within the limits, in the encodings that editors save."""

import codecs
import io
import json
import os
import re
import warnings
from typing import Any

import numpy as np

from fastjrra.errors import InputError, InputWarning
from fastjrra.support import limits
from fastjrra.support.memory import require_memory

FilePath = str | os.PathLike[str]

_BLOCK = 2**20
_JSON_GROWTH = 12  # bytes of Python objects for a character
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
    return TextFile(path, read_bytes(path, limits.DOCUMENT_BYTES)).whole()


def read_json(path: FilePath) -> Any:
    return parse_json(path, read_text(path))


def read_bytes(path: FilePath, limit: int) -> bytes:
    """The content of a file or a pipe, which is opened only once."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not {type(path).__name__}")
    content = io.BytesIO()
    try:
        with open(path, "rb") as file:
            check_size(path, os.fstat(file.fileno()).st_size, limit)
            while block := file.read(_BLOCK):
                content.write(block)
                check_size(path, content.tell(), limit)
    except InputError:
        raise
    except (OSError, ValueError) as fault:
        raise InputError(f"cannot read {path}: {getattr(fault, 'strerror', fault)}") from None
    if content.tell() == 0:
        raise InputError(f"{path} is empty")
    return content.getvalue()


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

    if not text.strip():
        raise InputError(f"{path} is empty")
    require_memory(_JSON_GROWTH * len(text), f"reading {path}", "use a smaller file")
    limits.check_count(path, "levels of nesting", _json_depth(text), limits.NESTING)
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


def _json_depth(text: str) -> int:
    """The deepest nesting, found without recursion."""
    unescaped = re.sub(rb"\\.", b"", text.encode(errors="replace"))
    others = bytes(set(range(256)) - set(b'[]{}"'))
    marks = np.frombuffer(unescaped.translate(None, others), np.uint8)
    quotes = marks == ord('"')
    brackets = marks[~(np.logical_xor.accumulate(quotes) | quotes)]
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    return int(np.cumsum(steps, dtype=np.int32).max(initial=0))
