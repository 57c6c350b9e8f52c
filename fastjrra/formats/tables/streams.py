"""Reads the bytes of a file, a pipe or standard input, within a limit on their size."""

import contextlib
import io
import os
import sys
from collections.abc import Iterator
from typing import BinaryIO

from fastjrra.errors import InputError

FilePath = str | os.PathLike[str]

_BLOCK = 2**20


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
