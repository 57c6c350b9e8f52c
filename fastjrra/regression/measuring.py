"""Measures the time, memory and cost of one run.

`worker.py` loads this file by its path, so it imports nothing of fastjrra.
"""

import contextlib
import functools
import math
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

Facts = dict[str, Any]

_WORTHLESS_BOUND = 1e9  # stands for cost / 0, so that losing the bound is a regression
_MOST_SCORING = 0.8  # of a run's time; a scoring that took longer has probably waited


def move_to_core(number: int, *, stay: bool) -> None:
    """Cores differ in speed from moment to moment, so both sides of a pair use the same one."""
    if hasattr(os, "sched_setaffinity"):
        cores = _cores()
        with contextlib.suppress(OSError):
            os.sched_setaffinity(0, [cores[number % len(cores)]])
            if not stay:
                os.sched_setaffinity(0, cores)


@functools.cache
def _cores() -> list[int]:
    return sorted(os.sched_getaffinity(0))


def measure(call: Callable[[], Any]) -> tuple[Facts, Any]:
    """The "time" and "memory" of a call with its "wall" time, and what it returned.

    The time leaves out what this thread spent waiting for a free core, where Linux tells that.
    """
    with contextlib.suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # starts the peak afresh
    children = os.times().children_user
    start = time.perf_counter()
    waited = _waiting_seconds()
    result = call()
    waited = _waiting_seconds() - waited
    wall = time.perf_counter() - start
    memory = peak_mib(with_children=os.times().children_user > children)
    return {"time": max(wall - waited, 1e-9), "wall": wall, "memory": memory}, result


def without_scoring(facts: Facts, own_wall: float) -> float:
    """Return the "time" of a call less its scoring. `own_wall` is the wall time of the rest.

    Only the whole call's wait for a core is known, and in a short run it falls in one part alone.
    """
    time, scoring = facts["time"], max(facts["wall"] - own_wall, 0)
    waited = facts["wall"] - time
    if scoring < min(waited, _MOST_SCORING * time):  # too short to have held the wait
        return float(time - scoring)
    return float(min(time, own_wall))


def busy_seconds() -> float:
    """A wall clock that stops while this thread waits for a free core."""
    return time.perf_counter() - _waiting_seconds()


def _waiting_seconds() -> float:
    try:
        with open("/proc/thread-self/schedstat", "rb", buffering=0) as file:
            return int(file.read().split()[1]) / 1e9
    except (OSError, IndexError):
        return 0.0


def peak_mib(*, with_children: bool) -> float:
    """Return the peak memory of this process, or of a finished child if that was larger."""
    if sys.platform == "win32":
        import psutil

        return float(psutil.Process().memory_info().peak_wset / 2**20)
    import resource

    unit = 2**20 if sys.platform == "darwin" else 2**10
    own, child = (
        resource.getrusage(who).ru_maxrss / unit
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    with contextlib.suppress(OSError, IndexError):  # getrusage never forgets a peak
        own = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 2**10
    return max(own, child) if with_children else own


def figures_of(solution: Any) -> Facts:
    """The cost, and cost / lower bound where the run certifies."""
    if not math.isfinite(solution.cost):
        raise ValueError(f"the cost is {solution.cost}")
    if getattr(solution, "lower_bound", None) is None:
        return {"cost": solution.cost}
    has_gap = solution.gap is not None and math.isfinite(solution.gap)
    return {"cost": solution.cost, "gap": 1 + solution.gap if has_gap else _WORTHLESS_BOUND}
