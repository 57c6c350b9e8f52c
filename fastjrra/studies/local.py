"""Spreads tasks over the cores of this machine."""

import pickle
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed

from fastjrra_kernels.threads import available_threads

from .folder import Result
from .tasks import Task
from .workers import Workers


class LocalPool:
    """Workers times threads make the cores. `most_threads` is the most that the spec asks for."""

    def __init__(
        self, workers: int | None, most_threads: int, on_compiling: Callable[[], None]
    ) -> None:
        cores = available_threads()
        workers = workers or max(1, cores // most_threads)
        self.threads = max(1, cores // workers)
        self._workers = Workers(min(cores, max(self.threads, most_threads)), on_compiling)
        self._callers = ThreadPoolExecutor(workers)

    def run(self, tasks: Mapping[str, Task]) -> Iterator[tuple[str, Result]]:
        keys = {self._callers.submit(self._run_one, task): key for key, task in tasks.items()}
        for future in as_completed(keys):
            yield keys[future], future.result()

    def close(self) -> None:
        self._workers.close()
        self._callers.shutdown(cancel_futures=True)

    def _run_one(self, task: Task) -> Result:
        return self._workers.run(pickle.dumps(task))
