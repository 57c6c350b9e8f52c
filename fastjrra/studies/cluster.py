"""Spreads tasks over a Dask cluster. Problems and code are sent along, so no file is shared.

A Dask worker hands each task to a process of ours. A crash then spares the Dask worker, and runs
on its several threads share neither a clock nor a user's module.
"""

import contextlib
import itertools
import platform
import secrets
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fastjrra.errors import InputError
from fastjrra.formats.tables.text import note
from fastjrra.studies.execution.tasks import Task, failure
from fastjrra.studies.execution.workers import Say, Workers
from fastjrra.version import __version__

from .fingerprints import build_fingerprint
from .folder import Result
from .packing import pack

_CONNECT_SECONDS = 10
_IDLE_SECONDS = 60  # for the processes of a study that was killed, and never said goodbye

_lock = threading.Lock()
_workers_of: dict[str, Workers] = {}
_idle_timers: dict[str, threading.Timer] = {}


class ClusterPool:
    threads = 1

    def __init__(self, address: str, most_threads: int, say: Say) -> None:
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
        self._parts: dict[bytes, Any] = {}  # the future of each network or program that is in use
        self._part_numbers = itertools.count()
        self._client.subscribe_topic(_topic(self._study), lambda event: say(event[1]))
        if not self._client.nthreads():
            note(f"the scheduler has no workers yet; waiting for `dask worker {address}`")

    def run(self, tasks: Mapping[str, Task]) -> Iterator[tuple[str, Result]]:
        """Yield (key, result) as tasks finish.

        Only a few for each thread are submitted at once, so the cluster holds few networks.
        """
        import distributed

        waiting = iter(tasks.items())
        running: dict[Any, tuple[str, list[bytes]]] = {}
        finished = distributed.as_completed(loop=self._client.loop)
        for _ in tasks:
            with self._cluster_faults():
                room = 8 + 3 * sum(self._client.nthreads().values()) - len(running)
                for key, task in itertools.islice(waiting, max(0, room)):
                    head, *parts = pack(task)
                    future = self._submit(key, head, parts)
                    running[future] = key, parts
                    finished.add(future)
                self._parts = {p: self._parts[p] for _, parts in running.values() for p in parts}
                future = next(finished)
                try:
                    result = future.result()
                except distributed.KilledWorker:
                    result = failure("every Dask worker that tried this run died")
            yield running.pop(future)[0], result

    def close(self) -> None:
        if self._client.status == "running":
            with contextlib.suppress(Exception):
                self._client.run(_end_study, self._study, on_error="ignore")
        self._client.close()

    def _submit(self, key: str, head: bytes, parts: Sequence[bytes]) -> Any:
        """Submit a packed task. A part goes once, as a task of its own, which outlives a worker."""
        for part in parts:
            if part not in self._parts:
                name = f"fastjrra_part-{self._study}-{next(self._part_numbers)}"
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Sending large graph")
                    self._parts[part] = self._client.submit(bytes, part, key=name)
        return self._client.submit(
            _run_task,
            self._study,
            build_fingerprint(),
            self._most_threads,
            [head, *(self._parts[part] for part in parts)],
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


def _run_task(study: str, build: str, threads: int, task: Sequence[bytes]) -> Result:
    """Run a packed task on a Dask worker. Other releases call this by name: keep its form."""
    if build != build_fingerprint():
        raise InputError(
            f"the Dask worker on {platform.node()} has another build of fastjrra ({__version__}); "
            "install the same one everywhere, and restart the workers"
        )
    with _lock:
        workers = _workers_of.setdefault(study, Workers(threads, _relay(study)))
    try:
        return workers.run(task)
    finally:
        with _lock:
            if study in _idle_timers:
                _idle_timers[study].cancel()
            timer = _idle_timers[study] = threading.Timer(_IDLE_SECONDS, workers.end_idle)
            timer.daemon = True
            timer.start()


def _topic(study: str) -> str:
    return f"fastjrra-{study}"


def _relay(study: str) -> Say:
    """Return a function that passes a line from this Dask worker to the study's user."""
    import distributed

    worker = distributed.get_worker()
    return lambda message: worker.log_event(_topic(study), message)


def _end_study(study: str) -> None:
    """End a study's processes on a Dask worker, and refuse its tasks that still arrive."""
    with _lock:
        workers = _workers_of.setdefault(study, Workers(1))
    workers.close()
