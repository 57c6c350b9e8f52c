"""Finds kernels by name, and compiles them before they are called.

A name is a module of this package, such as "graph.yen", which stands for all its kernels, or one
kernel, such as "allocation.newton:allocate". A kernel's signature is read from its annotations.
"""

import importlib
import typing
from pathlib import Path
from typing import Annotated, Any

import numba
import numpy as np

from .cache import has_cache, is_cached


def module_names() -> list[str]:
    """The names of all modules that have kernels."""
    root = Path(__file__).parents[1]
    files = sorted(file.relative_to(root) for file in root.rglob("[!_]*.py"))
    return [name for file in files if kernels_of(name := ".".join(file.with_suffix("").parts))]


def kernels_of(name: str) -> list[Any]:
    path, _, function = name.partition(":")
    module = importlib.import_module(f"fastjrra_kernels.{path}")
    candidates = [getattr(module, function)] if function else vars(module).values()
    return [each for each in candidates if has_cache(each) and each.__module__ == module.__name__]


def is_compiled(name: str) -> bool:
    """Whether the cache holds all kernels of this name."""
    return all(is_cached(kernel, signature_of(kernel)) for kernel in kernels_of(name))


def compile_kernels(name: str) -> None:
    for kernel in kernels_of(name):
        kernel.compile(signature_of(kernel))


def signature_of(kernel: Any) -> tuple[Any, ...]:
    """Numba's types of a kernel's arguments."""
    return tuple(map(numba.typeof, _examples(kernel.py_func)))


def _examples(annotated: Any) -> list[Any]:
    """A value for each argument of a function, or each field of a named tuple."""
    hints = typing.get_type_hints(annotated, include_extras=True)
    return [_example(hint) for name, hint in hints.items() if name != "return"]


def _example(hint: Any) -> Any:
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if origin is None:
        return hint(*_examples(hint)) if issubclass(hint, tuple) else hint()
    if origin is tuple:
        return tuple(map(_example, parts))
    if origin is Annotated:  # an array, with the type of its records or the number of its axes
        array, detail = parts
        if isinstance(detail, np.dtype):
            return np.zeros(1, detail).view(np.recarray)
        return _example(array).reshape((1,) * detail)
    while typing.get_args(hint):  # an array's annotation ends with the type of its items
        hint = typing.get_args(hint)[-1]
    return np.zeros(1, hint)
