"""The table of methods. Each offers its plans to the run, and returns a status."""

import functools
import importlib
from collections.abc import Callable

from fastjrra.model.plan import Status

from .run import Run

Method = Callable[[Run], Status]

# Modules are imported on demand: setting up kernels that a run never calls costs start-up time.
_METHODS = {
    "bcd-search": ("search.driver", "bcd_search"),
    "bcd-fw": ("bcd", "bcd_fw"),
    "bcd-ipm": ("bcd", "bcd_ipm"),
    "bcd-fw-warm": ("bcd", "bcd_fw_warm"),
    "bcd-ipm-warm": ("bcd", "bcd_ipm_warm"),
    "gg": ("baselines.greedy", "gg"),
    "sp-sca": ("baselines.sca", "sp_sca"),
    "sp-pda": ("baselines.fixed_routes", "sp_pda"),
    "ksp-pda": ("baselines.fixed_routes", "ksp_pda"),
    "sp-sa": ("baselines.fixed_routes", "sp_sa"),
}
OWN_RESOURCES = ("gg", "sp-sa", "sp-sca")  # they use no allocator


@functools.cache
def method_named(name: str) -> Method:
    module, function = _METHODS[name]
    method: Method = getattr(importlib.import_module(f".{module}", __package__), function)
    return method
