"""Guards Numba's own threads, which run `prange` loops, against the cases that end the process.

Under GNU OpenMP, a forked child dies in its first `prange` loop if its parent had started the
threads. Under Numba's "workqueue" layer, two loops at once abort the process.
"""

import multiprocessing
import os
import threading
from collections.abc import Callable

import numba

from .threads import POOL_THREAD_NAME


def _layer() -> str | None:
    """The name of the threading layer, or None if Numba's threads have not been started."""
    try:
        return str(numba.threading_layer())
    except ValueError:
        return None


def _note_possible_fork() -> None:
    global _may_be_inherited
    _may_be_inherited = _layer() is not None or _one_caller.locked()


_one_caller = threading.Lock()
_may_be_inherited: bool  # whether the threads may have been started in a parent process
_note_possible_fork()  # a fork before this import would have gone unnoticed
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_possible_fork)


def try_prange(loop: Callable[[], None], threads: int) -> bool:
    """Run the parallel kernel `loop` on this many threads. Where that is unsafe, return False."""
    if _may_be_inherited or not _one_caller.acquire(blocking=False):
        return False
    try:
        if not _start() or (_layer() == "workqueue" and _has_other_threads()):
            return False
        users_count = numba.get_num_threads()
        numba.set_num_threads(threads)
        try:
            loop()
        finally:
            numba.set_num_threads(users_count)
        return True
    finally:
        _one_caller.release()


def _start() -> bool:
    """Start Numba's threads if need be. Return False if the chosen layer is not installed."""
    if _layer() is None:
        # Numba fixes multiprocessing's start method as it starts, and the user could not set it.
        start_method = multiprocessing.get_start_method(allow_none=True)
        try:
            numba.get_num_threads()
        except ValueError:
            return False
        finally:
            multiprocessing.set_start_method(start_method, force=True)
    return True


def _has_other_threads() -> bool:
    """Whether the program has another thread, which could run a `prange` loop of its own."""
    return sum(thread.name != POOL_THREAD_NAME for thread in threading.enumerate()) > 1
