"""The two ways to use threads: a pool for coarse tasks, and a guard around `prange` kernels.

Numba's parallel layers abort after a fork (OpenMP) or when two threads enter them (workqueue).
"""

import itertools
import multiprocessing
import os
import threading
import types
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Generic, ParamSpec, TypeVar

import numba

from .compiling import compile_lazily, kernel

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def available_threads() -> int:
    """The cores that this process may use, or NUMBA_NUM_THREADS where that is set."""
    return int(numba.config.NUMBA_NUM_THREADS)


class _ProcessState:
    def __init__(self, *, forked: bool) -> None:
        self.forked = forked
        self.inside_prange = threading.Lock()
        self.pool = ThreadPoolExecutor(max(1, available_threads() - 1), "fastjrra")


def _inherited_threading_layer() -> bool:
    """Whether a parent may have started Numba's threads before this module was imported."""
    try:
        numba.threading_layer()
    except ValueError:
        return False
    return multiprocessing.parent_process() is not None


_state = _ProcessState(forked=_inherited_threading_layer())


def _reset_after_fork() -> None:
    global _state
    _state = _ProcessState(forked=True)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_reset_after_fork)


def run_tasks(task: Callable[[int], Result], count: int, threads: int) -> list[Result]:
    """Return [task(0), ..., task(count - 1)], computed on up to `threads` threads."""
    if threads <= 1 or count <= 1:
        return [task(index) for index in range(count)]
    results: dict[int, Result] = {}
    tickets = itertools.count()
    failed = threading.Event()

    def work() -> None:
        try:
            while (index := next(tickets)) < count and not failed.is_set():
                results[index] = task(index)
        except BaseException:
            failed.set()
            raise

    workers = [_state.pool.submit(work) for _ in range(min(threads, count) - 1)]
    try:
        work()
    finally:
        for worker in workers:
            if not worker.cancel():
                worker.result()
    return [results[index] for index in range(count)]


class ParallelKernel(Generic[Arguments, Result]):
    """Decorates a kernel with a `prange` loop, each of whose iterations owns what it writes."""

    def __init__(self, function: Callable[Arguments, Result]) -> None:
        self.serial = kernel(function)
        # The cache tells functions apart by name.
        twin = types.FunctionType(function.__code__, function.__globals__, function.__name__)
        twin.__qualname__ = function.__qualname__ + "_parallel"
        self._parallel: Callable[Arguments, Result] = compile_lazily(
            twin, cached=True, parallel=True
        )

    def __call__(
        self, threads: int, /, *arguments: Arguments.args, **keywords: Arguments.kwargs
    ) -> Result:
        """Run on `threads` threads where that is safe. Callers pass 1 for small work."""
        state = _state
        if threads <= 1 or state.forked or not state.inside_prange.acquire(blocking=False):
            return self.serial(*arguments, **keywords)
        try:
            before = numba.get_num_threads()
            numba.set_num_threads(min(threads, available_threads()))
            try:
                return self._parallel(*arguments, **keywords)
            finally:
                numba.set_num_threads(before)
        finally:
            state.inside_prange.release()
