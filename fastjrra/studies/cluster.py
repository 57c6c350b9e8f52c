"""Spreads tasks over a Dask cluster. A task carries its problem and code, so no file is shared.

A Dask worker hands each task to a process of ours. A crash then spares the Dask worker, and runs
on its several threads share neither a clock nor a user's module.
"""

import contextlib
import itertools
import pickle
import platform
import secrets
import threading
from collections.abc import Iterator, Mapping
from typing import Any

from fastjrra.errors import InputError
from fastjrra.formats.tables.text import note
from fastjrra.studies.execution.tasks import Task, failure
from fastjrra.studies.execution.workers import Workers
from fastjrra.version import __version__

from .fingerprints import build_fingerprint
from .folder import Result

_CONNECT_SECONDS = 10
_IDLE_SECONDS = 60  # for the processes of a study that was killed, and never said goodbye

_lock = threading.Lock()
_workers_of: dict[str, Workers] = {}
_idle_timers: dict[str, threading.Timer] = {}


class ClusterPool:
    threads = 1

    def __init__(self, address: str, most_threads: int) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs Dask: in the source folder, pip install '.[dask]'"
            ) from None
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as fault:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {fault}") from None
        self._address = address
        self._study = secrets.token_hex(8)
        self._most_threads = most_threads
        if not self._client.nthreads():
            note(f"the scheduler has no workers yet; waiting for `dask worker {address}`")

    def run(self, tasks: Mapping[str, Task]) -> Iterator[tuple[str, Result]]:
        """Yield (key, result) as tasks finish. Only a few for each thread are submitted at once."""
        import distributed

        waiting = iter(tasks.items())
        keys: dict[Any, str] = {}
        finished = distributed.as_completed(loop=self._client.loop)
        for _ in tasks:
            with self._cluster_faults():
                room = 8 + 3 * sum(self._client.nthreads().values()) - len(keys)
                for key, task in itertools.islice(waiting, max(0, room)):
                    future = self._submit(key, task)
                    keys[future] = key
                    finished.add(future)
                future = next(finished)
                try:
                    result = future.result()
                except distributed.KilledWorker:
                    result = failure("every Dask worker that tried this run died")
            yield keys.pop(future), result

    def close(self) -> None:
        if self._client.status == "running":
            with contextlib.suppress(Exception):
                self._client.run(_end_study, self._study, on_error="ignore")
        self._client.close()

    def _submit(self, key: str, task: Task) -> Any:
        return self._client.submit(
            _run_task,
            self._study,
            build_fingerprint(),
            self._most_threads,
            pickle.dumps(task),
            key=f"fastjrra-{self._study}-{key}",
        )

    @contextlib.contextmanager
    def _cluster_faults(self) -> Iterator[None]:
        """Turn an exception into an `InputError` on the cluster; a run's faults are results."""
        try:
            yield
        except InputError:
            raise
        except Exception as fault:
            raise InputError(
                f"the cluster at {self._address} failed ({type(fault).__name__}: {fault}). Its "
                "scheduler and workers must be up and have fastjrra; the same command resumes"
            ) from None


def _run_task(study: str, build: str, threads: int, task: bytes) -> Result:
    """Run a pickled task on a Dask worker. Other releases call this by name: keep its form."""
    if build != build_fingerprint():
        raise InputError(
            f"the Dask worker on {platform.node()} has another build of fastjrra ({__version__}); "
            "install the same one everywhere, and restart the workers"
        )
    with _lock:
        workers = _workers_of.setdefault(study, Workers(threads))
    try:
        return workers.run(task)
    finally:
        with _lock:
            if study in _idle_timers:
                _idle_timers[study].cancel()
            timer = _idle_timers[study] = threading.Timer(_IDLE_SECONDS, workers.end_idle)
            timer.daemon = True
            timer.start()


def _end_study(study: str) -> None:
    """End a study's processes on a Dask worker, and refuse its tasks that still arrive."""
    with _lock:
        workers = _workers_of.setdefault(study, Workers(1))
    workers.close()
