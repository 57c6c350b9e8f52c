"""Runs a method once on a toy network, so that timed runs find everything loaded."""

import contextlib
import functools
import gc
import warnings
from collections.abc import Iterator
from typing import Any

import filelock

from fastjrra.api import solve
from fastjrra.experiments.fingerprints import build_fingerprint, fingerprint
from fastjrra.experiments.machine import machine_facts
from fastjrra.networks.generators import generate
from fastjrra_kernels.runtime.cache import cache_folder


@functools.cache
def warm_up(*, queueing: bool = False, channels: int | None = None, **options: Any) -> None:
    """Solve a toy problem once with these options. Errors are left for the real run."""
    key = fingerprint(build_fingerprint(), machine_facts(), queueing, channels, options)
    with (
        _turn_to_compile(key),
        warnings.catch_warnings(action="ignore"),
        contextlib.suppress(Exception),
    ):
        solve(
            generate(nodes=10, demands=3, degree=4, queueing=queueing, channels=channels),
            effort=0.01,
            threads=1,
            **options,
        )
    # Or Python would now and then search all that is loaded for garbage, in some run's time.
    gc.collect()
    gc.freeze()


@contextlib.contextmanager
def _turn_to_compile(key: str) -> Iterator[None]:
    """The first worker of a machine compiles, while the others wait for its cache."""
    folder = cache_folder()
    with contextlib.ExitStack() as stack:
        # Without the lock, each worker compiles for itself.
        with contextlib.suppress(OSError, NotImplementedError):
            if folder is not None:
                done = stack.enter_context(open(folder / "warmed-up.txt", "a+"))
                done.seek(0)
                if key not in done.read():
                    stack.enter_context(filelock.FileLock(folder / "warm-up.lock"))
                    stack.callback(print, key, file=done, flush=True)
        yield
