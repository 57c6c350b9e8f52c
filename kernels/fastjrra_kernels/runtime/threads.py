"""Runs coarse tasks on a pool of threads. Kernels release the GIL, so the tasks overlap.

Unlike Numba's own threads, the pool is safe across forks, so all parallel work but PDA's uses it.
"""

import contextlib
import functools
import itertools
import math
import os
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

import numba

from .control_groups import cpu_quota

Result = TypeVar("Result")
POOL_THREAD_NAME = "fastjrra"


@functools.cache
def available_threads() -> int:
    """NUMBA_NUM_THREADS if it is set; else the cores of this process, within its CPU quota."""
    cores = int(numba.config.NUMBA_NUM_THREADS)
    return cores if "NUMBA_NUM_THREADS" in os.environ else math.ceil(min(cores, cpu_quota()))


class _Pool:
    """Daemon threads. Python's own pool takes no work once the main thread has ended."""

    def __init__(self) -> None:
        self._requests: queue.SimpleQueue[tuple[Future[None], Callable[[], None]]] = (
            queue.SimpleQueue()
        )
        self._lock, self._threads = threading.Lock(), 0

    def submit(self, work: Callable[[], None]) -> Future[None]:
        """The work may never start, so the caller must be able to do without it."""
        future: Future[None] = Future()
        with self._lock, contextlib.suppress(RuntimeError):  # no thread can be started
            if self._threads < max(1, available_threads() - 1):
                threading.Thread(target=self._serve, name=POOL_THREAD_NAME, daemon=True).start()
                self._threads += 1
        if self._threads:
            self._requests.put((future, work))
        return future

    def _serve(self) -> None:
        while True:
            _fulfil(*self._requests.get())


def _fulfil(future: Future[None], work: Callable[[], None]) -> None:
    if future.set_running_or_notify_cancel():
        try:
            work()
        except BaseException as fault:
            future.set_exception(fault)
        else:
            future.set_result(None)


_pool = _Pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _Pool.__init__(_pool))  # its threads are gone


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

    workers = [_pool.submit(work) for _ in range(min(threads, count) - 1)]
    try:
        work()
    finally:
        for worker in workers:
            if not worker.cancel():
                worker.result()
    return [results[index] for index in range(count)]
