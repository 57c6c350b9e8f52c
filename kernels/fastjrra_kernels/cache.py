"""Where compiled kernels are kept, and when they are stale.

Numba stamps a cached function with its own file alone, so it misses a change in a callee, and it
refuses to import when it finds no writable folder. This cache mends both.
"""

import contextlib
import functools
import hashlib
import os
import pickle
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from numba.core import caching, config

_SOURCES = Path(__file__).resolve().parent


@functools.cache
def _source_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(_SOURCES.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _candidate_folders() -> Iterator[Path]:
    install = "fastjrra-" + hashlib.sha256(os.fsencode(_SOURCES)).hexdigest()[:12]
    if config.CACHE_DIR:
        yield Path(config.CACHE_DIR) / install
    yield _SOURCES / "__pycache__"
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    with contextlib.suppress(RuntimeError):  # no home folder
        yield Path(user_cache or Path.home() / ".cache") / install


@functools.cache
def cache_folder() -> Path | None:
    """The first folder that can be written, or None: then every process compiles anew."""
    for folder in _candidate_folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file = file
        self._line = function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> str:
        return _source_digest()

    def get_disambiguator(self) -> str:
        # With the digest in the file name, no index can point at another version's code.
        return f"{self._line}-{self.get_source_stamp()[:12]}"


class _Implementation(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """A cache whose faults (a full disk, a damaged file) cost a compilation, never the run."""

    _impl_class = _Implementation

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except (OSError, EOFError, pickle.UnpicklingError):
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)
