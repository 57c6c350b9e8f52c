"""The Linux control groups of this process, in which containers and batch jobs set their limits."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

_MEMBERSHIP = Path("/proc/self/cgroup")
_ROOT = Path("/sys/fs/cgroup")


def control_groups(controller: str) -> Iterator[tuple[int, Path]]:
    """The version and folder of each group, and of its ancestors, whose limits also hold."""
    with contextlib.suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                version, top = (1, _ROOT / controller) if controllers else (2, _ROOT)
                group = Path(name.lstrip("/"))
                yield from ((version, top / level) for level in (group, *group.parents))


def cpu_quota() -> float:
    """How many cores' worth of time the process may use; infinite without a quota."""
    cores = math.inf
    for version, folder in control_groups("cpu"):
        names = ["cpu.max"] if version == 2 else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        with contextlib.suppress(OSError, ValueError):  # the group is hidden, or its quota "max"
            quota, period = map(
                int, " ".join((folder / name).read_text() for name in names).split()
            )
            if quota > 0 and period > 0:
                cores = min(cores, quota / period)
    return cores
