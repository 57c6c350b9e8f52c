"""The files that a user's method depends on: part of its fingerprint, and sent to workers."""

import contextlib
import glob
import os
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from fastjrra.errors import InputError
from fastjrra.experiments.fingerprints import fingerprint
from fastjrra.support.memory import require_memory

SCRATCH_VARIABLE = "FASTJRRA_SCRATCH"  # a worker's folder, which is removed however it ends

_copies: dict[str, tempfile.TemporaryDirectory[str]] = {}


@dataclass(frozen=True)
class TrackedFiles:
    folder: str  # the spec's
    contents: dict[str, bytes]  # by relative path; a file named by an absolute path is not sent
    executables: tuple[str, ...]
    fingerprint: str

    def place(self) -> Path:
        """Return the spec's folder if it holds these very files here, and else a copy of them."""
        folder = Path(self.folder)
        with contextlib.suppress(OSError):
            same = ((folder / name).read_bytes() == data for name, data in self.contents.items())
            if folder.is_dir() and all(same):
                return folder
        if self.fingerprint not in _copies:
            copy = scratch_folder()
            for name, data in self.contents.items():
                path = self._within(copy.name) / name
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(data)
                path.chmod(0o700 if name in self.executables else 0o600)
            _copies[self.fingerprint] = copy
        return self._within(_copies[self.fingerprint].name)

    def _within(self, root: str) -> Path:
        """Make a folder so deep in `root` that paths which start with .. stay inside."""
        depth = max((name.split("/").count("..") for name in self.contents), default=0)
        folder = Path(root, *["spec"] * depth)
        folder.mkdir(parents=True, exist_ok=True)
        return folder


def scratch_folder() -> tempfile.TemporaryDirectory[str]:
    """Return a new temporary folder, inside the worker's own where there is one."""
    parent = os.environ.get(SCRATCH_VARIABLE)
    return tempfile.TemporaryDirectory(prefix="fastjrra-", dir=parent, ignore_cleanup_errors=True)


def track_files(patterns: Iterable[str], folder: Path) -> TrackedFiles:
    """Read the files, folders and glob patterns that are named relative to `folder`."""
    folder = folder.absolute()
    names = sorted({name for pattern in patterns for name in _files_named(pattern, folder)})
    try:
        size = sum((folder / name).stat().st_size for name in names)
        require_memory(4 * size, "sending these files", "name fewer in depends")
        contents = {name: (folder / name).read_bytes() for name in names}
    except OSError as fault:
        raise InputError(f"cannot read {fault.filename}: {fault.strerror}") from None
    executables = tuple(name for name in names if os.access(folder / name, os.X_OK))
    digest = fingerprint(names, executables, *contents.values())
    sent = {name: data for name, data in contents.items() if not os.path.isabs(name)}
    return TrackedFiles(str(folder), sent, executables, digest)


def _files_named(pattern: str, folder: Path) -> list[str]:
    exists = os.path.exists(folder / pattern)
    found = [pattern] if exists else glob.glob(pattern, root_dir=folder, recursive=True)
    for name in list(found):
        if os.path.isdir(folder / name):
            found += glob.glob(
                os.path.join(glob.escape(name), "**"), root_dir=folder, recursive=True
            )
    paths = [Path(os.path.normpath(name)) for name in found if os.path.isfile(folder / name)]
    if not paths:
        raise InputError(f"depends names {pattern!r}, but {folder} has no such file")
    return [path.as_posix() for path in paths if "__pycache__" not in path.parts]
