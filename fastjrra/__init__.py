"""Joint routing and resource allocation for multi-hop wireless networks.

The names in `__all__` are the public interface; every other module is internal. Each is imported
when first used, so that `import fastjrra` loads neither Numba nor matplotlib.
"""

import importlib
from typing import TYPE_CHECKING

from . import parameters
from .errors import InputError, InputWarning
from .model.methods import METHODS
from .model.settings import Settings
from .version import __version__

if TYPE_CHECKING:
    from .api import allocate, evaluate, route
    from .checking.checker import Report, check
    from .formats.loading import from_networkx, load
    from .model.plan import Iteration, Round
    from .model.problem import Problem, Route
    from .model.solution import Interrupted, Metrics, Prices, Routing, Solution
    from .networks.generators import generate
    from .networks.suites.catalog import SuiteNetwork, suite
    from .plots.solution import plot
    from .starts import solve

__all__ = [
    "METHODS",
    "InputError",
    "InputWarning",
    "Interrupted",
    "Iteration",
    "Metrics",
    "Prices",
    "Problem",
    "Report",
    "Round",
    "Route",
    "Routing",
    "Settings",
    "Solution",
    "SuiteNetwork",
    "__version__",
    "allocate",
    "check",
    "evaluate",
    "from_networkx",
    "generate",
    "load",
    "parameters",
    "plot",
    "route",
    "solve",
    "suite",
]

_LAZY = {
    "api": ("allocate", "evaluate", "route"),
    "starts": ("solve",),
    "checking.checker": ("Report", "check"),
    "formats.loading": ("from_networkx", "load"),
    "networks.generators": ("generate",),
    "model.plan": ("Iteration", "Round"),
    "plots.solution": ("plot",),
    "model.problem": ("Problem", "Route"),
    "model.solution": ("Interrupted", "Metrics", "Prices", "Routing", "Solution"),
    "networks.suites.catalog": ("SuiteNetwork", "suite"),
}
_HOME = {name: module for module, names in _LAZY.items() for name in names}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOME:
            raise AttributeError(f"module 'fastjrra' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f".{_HOME[name]}", __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
