"""Where compiled kernels are kept, and when they are stale.

Numba's own cache misses a change in a callee's file, refuses to import without a writable folder,
and runs whatever a damaged file holds. This one keeps each kernel in one file, which is named by
the machine and by all sources that its module imports, and starts with its checksum. It relies on
private parts of Numba; where they have changed, kernels are compiled without it, and a warning says
so.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba import config

_SOURCES = Path(__file__).resolve().parents[1]  # the whole package, not this subfolder
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_STALE_SECONDS = 24 * 3600  # another version that shares the folder may still be in use
_IMPORT = re.compile(rb"^from (\.|fastjrra_kernels\.)([\w.]+) import ", re.MULTILINE)

_awaiting_a_miss: list[Callable[[], None]] = []


def _short_hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


@functools.cache
def _source_digest(file: Path) -> str:
    """A digest of a module of this package, and of all that it imports from the package."""
    source = file.read_bytes()
    imported = [
        (file.parent if start == b"." else _SOURCES) / f"{name.decode().replace('.', '/')}.py"
        for start, name in _IMPORT.findall(source)
    ]
    return _short_hash(source + "".join(map(_source_digest, imported)).encode())


def _candidate_folders() -> Iterator[Path]:
    install = "fastjrra-" + _short_hash(os.fsencode(_SOURCES))
    if config.CACHE_DIR:
        yield Path(config.CACHE_DIR).absolute() / install
    yield _SOURCES / "__pycache__"
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    with contextlib.suppress(RuntimeError):  # no home folder
        yield Path(user_cache or Path.home() / ".cache").absolute() / install


@functools.cache
def cache_folder() -> Path | None:
    """The first folder that can be written, or None: then every process compiles anew."""
    for folder in _candidate_folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            probe = (
                folder / f"probe.nbc.{os.urandom(8).hex()}"
            )  # on Windows, os.access always agrees
            probe.touch()
            probe.unlink()
            return folder
    return None


def _folders_to_read() -> Iterator[Path]:
    """Read-only folders come first: an image can hold the kernels of its own build."""
    for folder in _candidate_folders():
        yield folder
        if folder == cache_folder():
            return


@functools.cache
def _remove_stale_files(folder: Path) -> None:
    for path in folder.glob("*.nbc*"):
        with contextlib.suppress(OSError):
            is_old = time.time() - path.stat().st_mtime > _STALE_SECONDS
            current = map(_source_digest, _SOURCES.rglob("*.py"))
            if is_old and not any(digest in path.name for digest in current):
                path.unlink()


def _write_atomically(path: Path, content: bytes) -> None:
    draft = path.with_name(f"{path.name}.{os.urandom(8).hex()}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@functools.cache
def _warn_once() -> None:
    warnings.warn(
        f"fastjrra's kernel cache does not work with Numba {numba.__version__}, so every process "
        "compiles anew; update fastjrra, or install an earlier Numba",
        RuntimeWarning,
        stacklevel=1,
    )


@contextlib.contextmanager
def _private_interface() -> Iterator[None]:
    try:
        yield
    except Exception:
        _warn_once()


def attach_cache(dispatcher: Any) -> None:
    """Make a compiled function load from the cache, and save to it."""
    with _private_interface():
        dispatcher._cache = _KernelCache(dispatcher.py_func, dispatcher._cache)


def has_cache(dispatcher: Any) -> bool:
    return isinstance(getattr(dispatcher, "_cache", None), _KernelCache)


def is_cached(dispatcher: Any, signature: tuple[Any, ...]) -> bool:
    with _private_interface():
        return dispatcher._cache.read(signature, dispatcher.targetctx) is not None
    return False


def on_first_miss(action: Callable[[], None]) -> None:
    """Call `action` once, when a kernel is next missing from the cache. It may fill the cache."""
    _awaiting_a_miss.append(action)


class _KernelCache:
    """A cache whose faults (a full disk, a damaged file) cost a compilation, never the run."""

    def __init__(self, function: Callable[..., Any], no_cache: Any) -> None:
        self._function, self._no_cache = function, no_cache
        # The sources are read on import, in case they are replaced during the run.
        self._sources = _source_digest(Path(function.__code__.co_filename).resolve())

    def __getattr__(self, name: str) -> Any:
        return getattr(self._no_cache, name)

    def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
        while True:
            with _private_interface():
                if compiled := self._load(*arguments, **keywords):
                    return compiled
            if not _awaiting_a_miss:
                return None
            _awaiting_a_miss.pop(0)()

    def save_overload(self, *arguments: Any, **keywords: Any) -> None:
        with _private_interface():
            self._save(*arguments, **keywords)

    def _file_name(self, signature: Any, codegen: Any) -> str:
        """A name made of everything that the machine code depends on."""
        function, versions = self._function, (sys.version, numba.__version__, np.__version__)
        machine = (codegen.magic_tuple(), config.BOUNDSCHECK, config.OPT)
        variant = repr((function.__code__.co_code, str(signature), versions, machine))
        stem = f"{function.__module__}.{function.__qualname__}"
        return f"{stem}-{self._sources}-{_short_hash(variant.encode())}.nbc"

    def read(self, signature: Any, context: Any) -> bytes | None:
        """The compiled form, if a folder holds it undamaged."""
        name = self._file_name(signature, context.codegen())
        for folder in _folders_to_read():
            with contextlib.suppress(OSError):
                content = (folder / name).read_bytes()
                checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if hashlib.sha256(payload).digest() == checksum:
                    return payload
        return None

    def _load(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult
        from numba.core.runtime import rtsys

        payload = self.read(signature, context)
        if payload is None:
            return None
        # Numba would load its whole compiler here, and with it SciPy's BLAS and its threads.
        # Compiled code needs only the memory allocator.
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *pickle.loads(payload))

    def _save(self, signature: Any, compiled: Any) -> None:
        from numba.core import serialize

        folder = cache_folder()
        if folder is None or compiled.library.has_dynamic_globals:  # addresses of this process
            return
        payload = serialize.dumps(compiled._reduce())
        with contextlib.suppress(OSError):
            _remove_stale_files(folder)
            path = folder / self._file_name(signature, compiled.codegen)
            _write_atomically(path, hashlib.sha256(payload).digest() + payload)
