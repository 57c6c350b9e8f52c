"""The table of methods. Each offers its plans to the run, and returns a status."""

import importlib
from collections.abc import Callable

from ..plan import Status
from ..run import Run

Method = Callable[[Run], Status]

# Modules are imported on demand: setting up kernels that a run never calls costs start-up time.
_MODULES = {
    "bcd-search": "search",
    "bcd-fw": "paper_bcd",
    "bcd-ipm": "paper_bcd",
    "bcd-fw-warm": "paper_bcd",
    "bcd-ipm-warm": "paper_bcd",
    "gg": "greedy",
    "sp-sca": "sca",
    "sp-pda": "fixed_routes",
    "ksp-pda": "fixed_routes",
    "sp-sa": "fixed_routes",
}


def method_named(name: str) -> Method:
    module = importlib.import_module(f".{_MODULES[name]}", __name__)
    method: Method = getattr(module, name.replace("-", "_"))
    return method
