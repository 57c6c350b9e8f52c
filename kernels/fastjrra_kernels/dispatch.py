"""Spares a kernel that is called in a tight Python loop the cost of choosing its signature."""

from typing import cast

from .compiling import Function


def direct(kernel: Function) -> Function:
    """The kernel's one compiled form, or the kernel itself until that exists.

    Numba inspects every array of every argument on each call, which for large named tuples takes
    as long as a step on a small network. The result checks no types: they must never vary.
    """
    compiled = list(getattr(kernel, "overloads", {}).values())
    return cast(Function, compiled[0].entry_point) if len(compiled) == 1 else kernel
