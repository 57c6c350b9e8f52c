"""Runs a method once on a toy network, so that timed runs find everything loaded."""

import contextlib
import functools
import warnings
from collections.abc import Iterator

from fastjrra_kernels.cache import cache_folder

from ..generators import generate
from ..solver import solve
from .fingerprints import build_fingerprint, fingerprint
from .locking import lock


@functools.cache
def warm_up(**options: object) -> None:
    """A fault is left for the real run to report."""
    with _turn_to_compile(fingerprint(build_fingerprint(), options)), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with contextlib.suppress(Exception):
            toy = generate(nodes=10, demands=3, degree=4)
            solve(toy, effort=0.01, threads=1, **options)  # type: ignore[arg-type]


@contextlib.contextmanager
def _turn_to_compile(key: str) -> Iterator[None]:
    """The first worker of a machine compiles, while the others wait for its cache."""
    folder = cache_folder()
    with contextlib.ExitStack() as files:
        done = None
        if folder is not None:
            with contextlib.suppress(OSError):
                done = files.enter_context(open(folder / "warmed-up.txt", "a+"))
        if done is not None:
            done.seek(0)
            if key not in done.read():
                lock(done, wait=True)
                files.callback(print, key, file=done)
        yield
