"""Fills the kernel cache from several processes, since Numba compiles on one core in each."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from functools import partial

from fastjrra_kernels.runtime.cache import cache_folder
from fastjrra_kernels.runtime.catalog import compile_kernels, is_compiled

from .pool import LocalPool
from .tasks import CheckTask

Counting = Callable[[str, int, int], AbstractContextManager[Callable[[], object]]]


def compile_missing(names: Iterable[str], pool: LocalPool, counting: Counting) -> list[str]:
    """Compile the named kernels that the cache lacks. Returns the errors of those that failed.

    It gives up at the first that is compiled but not stored, since the others would be lost too.
    """
    if cache_folder() is None:  # nothing would reach the other processes
        return []
    missing = [name for name in dict.fromkeys(names) if not is_compiled(name)]
    tasks = {name: CheckTask(partial(compile_kernels, name)) for name in missing}
    faults = []
    with counting("Kernels", 0, len(tasks)) as advance:
        for name, result in pool.run(tasks):
            if "error" in result:
                faults.append(f"{name}: {result['error']}")
            elif not is_compiled(name):
                return [f"Is {cache_folder()} full?"]
            advance()
    return faults
