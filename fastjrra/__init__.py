"""Joint routing and resource allocation for multi-hop wireless networks.

The names in `__all__` are the public interface; every other module is internal. Each is imported
when first used, so that `import fastjrra` loads neither Numba nor matplotlib.
"""

import importlib
from typing import TYPE_CHECKING

from . import parameters
from .errors import InputError, InputWarning, Interrupted
from .settings import METHODS, Settings
from .version import __version__

if TYPE_CHECKING:
    from .checking import check
    from .formats.loading import from_networkx, load
    from .generators import generate
    from .plots.solution import plot
    from .problem import Problem
    from .routes import Route
    from .routing import Routing
    from .solution import Solution
    from .solver import allocate, evaluate, route, solve

__all__ = [
    "METHODS",
    "InputError",
    "InputWarning",
    "Interrupted",
    "Problem",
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
    "Problem": "problem",
    "Route": "routes",
    "Routing": "routing",
    "Solution": "solution",
    "allocate": "solver",
    "check": "checking",
    "evaluate": "solver",
    "from_networkx": "formats.loading",
    "generate": "generators",
    "load": "formats.loading",
    "plot": "plots.solution",
    "route": "solver",
    "solve": "solver",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOME:
            raise AttributeError(f"module 'fastjrra' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f".{_HOME[name]}", __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
