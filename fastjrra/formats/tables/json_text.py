"""Parses JSON. Its nesting and the lengths of its lists are checked before any object is built."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from fastjrra.errors import InputError
from fastjrra.support import limits
from fastjrra.support.memory import require_memory
from fastjrra_kernels.arrays import Ints

from .streams import FilePath, shown_name
from .text import read_text

_CHUNK = 2**18
_LEVELS_COUNTED = 4  # down to the nodes of a graph in a NetJSON collection
_BYTES_PER_CHARACTER = 8
_BYTES_PER_CONTAINER = 200
_OTHER, _QUOTE, _COMMA, _OPEN, _CLOSE = range(5)
_KINDS = np.zeros(256, np.int8)
_KINDS[list(b'",[{]}')] = _QUOTE, _COMMA, _OPEN, _OPEN, _CLOSE, _CLOSE
_LAST_KEY = re.compile(r'"(\w+)"\s*:\s*$')


def read_json(path: FilePath) -> Any:
    return parse_json(shown_name(path), read_text(path))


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
    _check_limits(path, text)
    try:
        return json.loads(text, object_pairs_hook=unique_keys)
    except json.JSONDecodeError as fault:
        place = f"{path}, line {fault.lineno}, column {fault.colno}"
        raise InputError(f"{place}: not valid JSON: {fault.msg}") from None
    except ValueError as fault:  # a repeated key, or an integer of thousands of digits
        raise InputError(f"{path}: {fault}") from None


def _check_limits(path: object, text: str) -> None:
    """Refuse text that nests too deeply, lists too much, or would not fit in memory."""
    containers = 0
    # For each level, where its last list or object began, and the commas in it so far.
    last = dict.fromkeys(range(1, _LEVELS_COUNTED + 1), (0, 0))
    for offsets, kinds, depths in _marks(text):
        limits.check_count(path, "levels of nesting", depths.max(initial=0), limits.NESTING)
        opens, commas = kinds == _OPEN, kinds == _COMMA
        containers += int(np.count_nonzero(opens))
        limits.check_count(path, "lists and objects", containers, limits.ELEMENTS)
        for level, (start, count) in last.items():
            starts = np.append(start, offsets[opens & (depths == level)])
            owners = np.searchsorted(starts, offsets[commas & (depths == level)]) - 1
            counts = np.bincount(np.maximum(owners, 0), minlength=len(starts))
            counts[0] += count
            _check_list(path, text, int(starts[counts.argmax()]), int(counts.max()) + 1)
            last[level] = int(starts[-1]), int(counts[-1])
    needed = _BYTES_PER_CHARACTER * len(text) + _BYTES_PER_CONTAINER * containers
    require_memory(needed, f"reading {path}", "use a smaller file")


def _check_list(path: object, text: str, start: int, length: int) -> None:
    key = _LAST_KEY.search(text[max(0, start - 100) : start])
    what = key[1] if key else "entries in a list"
    most = {"nodes": limits.NODES, "demands": limits.DEMANDS}
    if what in ("nodes", "demands", "links", "edges") or length > _CHUNK:
        limits.check_count(path, what, length, most.get(what, limits.LINKS))


def _marks(text: str) -> Iterator[tuple[Ints, Ints, Ints]]:
    """The brackets and commas outside strings, in chunks: offset, kind, and the depth after it."""
    start, depth, in_string = 0, 0, False
    while start < len(text):
        chunk = re.sub(rb"(?s)\\.", b"__", text[start : start + _CHUNK].encode("ascii", "replace"))
        kinds = _KINDS[np.frombuffer(chunk, np.uint8)]
        offsets = np.flatnonzero(kinds)
        quotes = kinds[offsets] == _QUOTE
        offsets = offsets[~((np.logical_xor.accumulate(quotes) ^ in_string) | quotes)]
        steps = (kinds[offsets] == _OPEN).astype(np.int64) - (kinds[offsets] == _CLOSE)
        yield start + offsets, kinds[offsets].astype(np.int64), depth + np.cumsum(steps)
        depth += int(steps.sum())
        in_string ^= bool(np.count_nonzero(quotes) % 2)
        start += len(chunk) + chunk.endswith(b"\\")  # past the character that it escapes
