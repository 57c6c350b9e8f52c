"""Writes files so that a failure leaves neither a partial file nor a damaged earlier one."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from fastjrra.errors import InputError


@contextlib.contextmanager
def atomic_file(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once the block has ended without an error."""
    try:
        if _is_stream(Path(path)):
            with open(path, "wb") as stream:
                yield stream
            return
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
        try:
            with open(draft, "xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as fault:
        raise InputError(f"cannot write {path}: {fault.strerror or fault}") from None


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with atomic_file(path) as file:
        file.write(text.encode())


def append_whole(file: BinaryIO, content: bytes) -> None:
    """Add all of `content` to a file that is open for appending, or none of it and raise."""
    descriptor = file.fileno()  # a buffer would try its unwritten rest again when the file closes
    size, written = os.fstat(descriptor).st_size, 0
    try:
        while written < len(content):
            written += os.write(descriptor, content[written:])
        os.fsync(descriptor)
    except BaseException:
        os.ftruncate(descriptor, size)
        raise


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work, outputs that cannot be written or that would replace an input."""
    taken = {os.path.realpath(path): "an input" for path in inputs}
    for path in outputs:
        real = Path(os.path.realpath(path))
        if _is_stream(path):
            continue
        if str(real) in taken:
            raise InputError(f"cannot write {path}: it is also {taken[str(real)]} of this run")
        if real.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if not real.parent.is_dir():
            raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")
        if not os.access(real.parent, os.W_OK) or (real.exists() and not os.access(real, os.W_OK)):
            raise InputError(f"cannot write {path}: permission denied")
        taken[str(real)] = "another output"


def _is_stream(path: Path) -> bool:
    """A device or a pipe is written to, not replaced."""
    return path.is_char_device() or path.is_fifo()
