"""Refuses work that will not fit in memory, before the system would kill the process for it."""

import contextlib
import math
from pathlib import Path
from typing import NamedTuple

from fastjrra.errors import InputError
from fastjrra_kernels.runtime.control_groups import control_groups

_ALWAYS_FITS = 64 * 2**20


class _Layout(NamedTuple):
    """Where one version of Linux control groups keeps its memory figures."""

    limit: str
    usage: str
    reclaimable: tuple[str, ...]  # the file cache, which counts as used but gives way


_VERSION_1 = _Layout(
    "memory.limit_in_bytes",
    "memory.usage_in_bytes",
    ("total_inactive_file", "total_active_file"),
)
_VERSION_2 = _Layout("memory.max", "memory.current", ("inactive_file", "active_file"))
_LAYOUTS = {1: _VERSION_1, 2: _VERSION_2}


def require_memory(needed_bytes: float, what: str, remedy: str) -> None:
    """Raise "WHAT needs about N GiB of memory, but ...; REMEDY" unless that much is free."""
    if needed_bytes > _ALWAYS_FITS and needed_bytes > (free := available_bytes()):
        raise InputError(
            f"{what} needs about {_readable(needed_bytes)} of memory, "
            f"but only {_readable(free)} is available; {remedy}"
        )


def available_bytes() -> float:
    """What the machine, the container or batch job, and `ulimit -v` all leave to this process."""
    import psutil

    room = [
        psutil.virtual_memory().available,
        *(_room(folder, _LAYOUTS[version]) for version, folder in control_groups("memory")),
    ]
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        limit, _ = process.rlimit(psutil.RLIMIT_AS)
        if limit != psutil.RLIM_INFINITY:
            room.append(limit - process.memory_info().vms)
    return float(max(0, min(room)))


def _room(group: Path, layout: _Layout) -> float:
    room = math.inf  # where the group is hidden, or its limit is "max"
    with contextlib.suppress(OSError, ValueError):
        room = int((group / layout.limit).read_text())
        room -= int((group / layout.usage).read_text())
        figures = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
        room += sum(int(figures.get(name, 0)) for name in layout.reclaimable)
    return room


def _readable(size: float) -> str:
    return f"{size / 2**30:,.1f} GiB" if size >= 2**30 else f"{size / 2**20:.0f} MiB"
