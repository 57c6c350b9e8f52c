"""Says where and when a result was computed."""

import datetime
import functools
import os
import platform

import numba
import numpy as np

from fastjrra.version import __version__


@functools.cache
def machine_facts() -> dict[str, str]:
    return {
        "version": __version__,
        "machine": platform.node(),
        "processor": f"{_processor_name()}, {os.cpu_count()} cores",
        "software": (
            f"{platform.system()}, Python {platform.python_version()}, "
            f"NumPy {np.__version__}, Numba {numba.__version__}"
        ),
    }


def utc_now() -> str:
    return datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")


def _processor_name() -> str:
    try:
        with open("/proc/cpuinfo") as lines:
            return next(line for line in lines if "model name" in line).partition(":")[2].strip()
    except (OSError, StopIteration):
        return platform.processor() or platform.machine()
