"""The decorators that compile kernels, and the clock that keeps compiling out of timings."""

import os
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event, types
from numba.core.compiler_lock import global_compiler_lock

from .cache import attach_cache

Function = TypeVar("Function", bound=Callable[..., Any])


def compile_lazily(function: Function, *, cached: bool, **options: bool) -> Function:
    """The one place that sets Numba's options."""
    jit = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    dispatcher = jit(function)
    if dispatcher is function:  # NUMBA_DISABLE_JIT
        # Kernels count on overflow and division by zero being as silent as in compiled code.
        return np.errstate(all="ignore")(function) if cached else function
    if cached:
        attach_cache(dispatcher)
    if template_for := getattr(dispatcher, "get_call_template", None):
        # Numba would compile a callee again for each constant that it is called with.
        dispatcher.get_call_template = lambda arguments, keywords: template_for(
            tuple(types.unliteral(argument) for argument in arguments), keywords
        )
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """A cached kernel that Python or another kernel may call. It releases the GIL."""
    return compile_lazily(function, cached=True)


def inner(function: Function) -> Function:
    """A kernel for other kernels only. It counts no references, so it cannot allocate."""
    return compile_lazily(function, cached=False, no_cpython_wrapper=True, _nrt=False)


def inlined(function: Function) -> Function:
    """An `inner` kernel that is always inlined, for the body of a hot loop."""
    return compile_lazily(
        function, cached=False, no_cpython_wrapper=True, _nrt=False, forceinline=True
    )


class _CompileClock(event.Listener):  # type: ignore[misc]
    """Adds up the wall time in which any thread compiles or loads a kernel."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._depth = 0
        self._since = 0.0
        self._total = 0.0

    def on_start(self, _: Any) -> None:
        with self._lock:
            if self._depth == 0:
                self._since = time.perf_counter()
            self._depth += 1

    def on_end(self, _: Any) -> None:
        with self._lock:
            self._depth = max(0, self._depth - 1)
            if self._depth == 0:
                self._total += time.perf_counter() - self._since

    def working_seconds(self) -> float:
        with self._lock:
            return (self._since if self._depth else time.perf_counter()) - self._total

    def is_stopped(self) -> bool:
        return self._depth > 0

    def forget_other_threads(self) -> None:
        self._lock, self._depth = threading.RLock(), 0


_clock = _CompileClock()
event.register("numba:compiler_lock", _clock)

if hasattr(os, "register_at_fork"):
    # A forked child would wait for ever on a lock that another thread of its parent held.
    os.register_at_fork(after_in_child=_clock.forget_other_threads)
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )


def working_seconds() -> float:
    """A wall clock that stands still while kernels are compiled or loaded."""
    return _clock.working_seconds()


def is_compiling() -> bool:
    return _clock.is_stopped()


_entry_points: dict[object, object] = {}


def direct(kernel: Function) -> Function:
    """The kernel's one compiled form, or the kernel itself until that exists.

    Numba inspects every array of every argument on each call, which for large named tuples takes
    as long as a step on a small network. The result checks no types: they must never vary.
    """
    if kernel not in _entry_points:
        compiled = list(getattr(kernel, "overloads", {}).values())
        if len(compiled) != 1:
            return kernel
        _entry_points[kernel] = compiled[0].entry_point
    return cast(Function, _entry_points[kernel])
