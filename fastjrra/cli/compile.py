"""`fastjrra compile`, and how the other commands compile what they need."""

import contextlib
from collections.abc import Callable, Iterable

import click

from fastjrra.errors import InputError
from fastjrra.model.problem import Problem
from fastjrra.model.settings import Settings, settings_from

from .options import flags
from .progress import counting, say

_NO_CACHE = "No cache folder can be written: set NUMBA_CACHE_DIR to keep them."
_NOT_STORED = "Not all kernels were stored."


@click.command("compile")
@flags(Settings, "threads")
def command(threads: int | None) -> None:
    """Compile every kernel now, so that no later command has to.

    Use it while building an image, or once on each kind of machine in a cluster.

    \b
    Example:
      fastjrra compile
    """
    from fastjrra_kernels.runtime.catalog import is_compiled, module_names

    settings_from({"threads": threads})
    names = module_names()
    if not names:
        raise InputError("nothing can be compiled while NUMBA_DISABLE_JIT is set")
    faults = _compile(names, _processes(threads))
    if not all(map(is_compiled, names)):
        raise InputError(f"{_NOT_STORED} {faults[0] if faults else _NO_CACHE}")
    click.echo("All kernels are compiled.")


def compile_when_needed(problem: Problem, runs: Callable[[], Iterable[Settings]]) -> None:
    """Once a kernel is missing from the cache, compile all that these runs need, and say so."""
    from fastjrra_kernels.runtime.cache import cache_folder, on_first_miss

    def prepare() -> None:
        from fastjrra.experiments.design.networks import sizes_of
        from fastjrra.solvers.needs import needed_kernels

        say(f"Compiling kernels. {'Later runs start at once.' if cache_folder() else _NO_CACHE}")
        facts, every = vars(problem) | sizes_of(problem), list(runs())
        names = [name for each in every for name in needed_kernels(each, facts)]
        if (processes := _processes(every[0].threads)) > 1:
            # If no worker can start, this process compiles each kernel when it is called.
            with contextlib.suppress(InputError):
                if faults := _compile(names, processes):
                    say(f"{_NOT_STORED} {faults[0]}")

    on_first_miss(prepare)


def _processes(threads: int | None) -> int:
    from fastjrra_kernels.runtime.threads import available_threads

    return min(threads or available_threads(), available_threads())


def _compile(names: Iterable[str], processes: int) -> list[str]:
    from fastjrra.experiments.workers.compiling import compile_missing
    from fastjrra.experiments.workers.pool import LocalPool

    with contextlib.closing(LocalPool(processes, 1, lambda _: None)) as pool:
        return compile_missing(names, pool, counting)
