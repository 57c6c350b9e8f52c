"""Watches one run from inside its worker: its peak memory, and the clock of its timeout.

Compiling and loading kernels count for neither. The study enforces the timeout from outside.
"""

import contextlib
import ctypes
import os
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import psutil
from numba.core import event

from fastjrra_kernels.runtime.compiling import working_seconds

from .pipes import ALARM, STARTED

_COMPILER = "numba:compiler_lock"
_SAMPLE_SECONDS = 0.005

Send = Callable[[list[Any]], None]  # passes a message to the study


class Monitor(event.Listener):  # type: ignore[misc]
    """After `with`, `peak_bytes` is the most that the block added to the resident memory."""

    def __init__(self, send: Send, name: str, timeout: float | None) -> None:
        self._send, self._name, self._timeout = send, name, timeout
        self._lock = threading.Lock()
        self._depth = 0
        self._held = 0  # what the run had added when its clock last stopped
        self.peak_bytes = 0

    def __enter__(self) -> Self:
        _release_free_memory()
        self._pid, self._start = os.getpid(), working_seconds()
        self._send([STARTED, self._name, self._timeout])
        self._resume()
        event.register(_COMPILER, self)
        return self

    def __exit__(self, *_: object) -> None:
        event.unregister(_COMPILER, self)
        self._pause()

    def on_start(self, _: Any) -> None:
        if os.getpid() == self._pid:  # a forked child is not watched
            with self._lock:
                self._depth += 1
                if self._depth == 1:
                    self._pause()

    def on_end(self, _: Any) -> None:
        if os.getpid() == self._pid:
            with self._lock:
                self._depth -= 1
                if self._depth == 0:
                    self._resume()

    def _resume(self) -> None:
        if self._timeout is not None:
            self._send([ALARM, self._timeout - (working_seconds() - self._start)])
        self._peak = _start_peak()
        self._base = _resident_bytes() - self._held

    def _pause(self) -> None:
        self._held = _resident_bytes() - self._base
        self.peak_bytes = max(self.peak_bytes, self._held, self._peak() - self._base)
        if self._timeout is not None:
            self._send([ALARM, None])


def _resident_bytes() -> int:
    return int(psutil.Process().memory_info().rss)


def _start_peak() -> Callable[[], int]:
    """Return a function to call once, for the highest resident memory from now until then."""
    try:
        with open("/proc/self/clear_refs", "r+b", buffering=0) as control:
            control.write(b"5")  # Linux resets its own high-water mark
        _high_water_mark()
    except (OSError, IndexError):
        return _sampled_peak()
    return _high_water_mark


def _high_water_mark() -> int:
    return 1024 * int(Path("/proc/self/status").read_bytes().split(b"VmHWM:")[1].split()[0])


def _sampled_peak() -> Callable[[], int]:
    done, highest = threading.Event(), 0

    def sample() -> None:
        nonlocal highest
        while not done.wait(_SAMPLE_SECONDS):
            highest = max(highest, _resident_bytes())

    def stop() -> int:
        done.set()
        return highest

    threading.Thread(target=sample, daemon=True).start()
    return stop


def _release_free_memory() -> None:
    """Make glibc return what earlier runs freed, or this run could reuse it unmeasured."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError, AttributeError):
            ctypes.CDLL(None).malloc_trim(0)
