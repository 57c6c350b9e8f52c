"""Joint routing and resource allocation for multi-hop wireless networks.

The names in `__all__` are the public interface; every other module is internal. Each is imported
when first used, so that `import fastjrra` loads neither Numba nor matplotlib.
"""

import importlib
from typing import TYPE_CHECKING

from . import parameters
from .errors import InputError, InputWarning
from .settings import METHODS, Settings
from .version import __version__

if TYPE_CHECKING:
    from .api import allocate, evaluate, route, solve
    from .checker import Report, check
    from .formats.loading import from_networkx, load
    from .generators import generate
    from .plan import Round
    from .plots.solution import plot
    from .problem import Problem, Route
    from .solution import Interrupted, Metrics, Prices, Routing, Solution

__all__ = [
    "METHODS",
    "InputError",
    "InputWarning",
    "Interrupted",
    "Metrics",
    "Prices",
    "Problem",
    "Report",
    "Round",
    "Route",
    "Routing",
    "Settings",
    "Solution",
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
]

_HOME = {
    "Interrupted": "solution",
    "Metrics": "solution",
    "Prices": "solution",
    "Problem": "problem",
    "Report": "checker",
    "Round": "plan",
    "Route": "problem",
    "Routing": "solution",
    "Solution": "solution",
    "allocate": "api",
    "check": "checker",
    "evaluate": "api",
    "from_networkx": "formats.loading",
    "generate": "generators",
    "load": "formats.loading",
    "plot": "plots.solution",
    "route": "api",
    "solve": "api",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOME:
            raise AttributeError(f"module 'fastjrra' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f".{_HOME[name]}", __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
