"""Spreads tasks over a Dask cluster. Problems and code are sent along, so no file is shared.

A Dask worker hands each task to a process of ours. A crash then spares the Dask worker, and runs
on its several threads share neither a clock nor a user's module.
"""

import contextlib
import functools
import itertools
import platform
import secrets
import threading
import time
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from fastjrra.errors import InputError, note
from fastjrra.experiments.fingerprints import build_fingerprint
from fastjrra.experiments.folder import Result
from fastjrra.version import __version__

from .packing import pack
from .pool import Workers
from .process import Say
from .tasks import Task, failure

_CONNECT_SECONDS = 10
_IDLE_SECONDS = 60  # idle processes end after this, in case their study was killed
_SAME_DASK = "install one version of dask and distributed everywhere"

_workers_of: dict[str, Workers] = {}
_idle_timers: dict[str, threading.Timer] = {}


class _Submitted(NamedTuple):
    key: str
    parts: list[bytes]
    worker: str | None  # the one that is preferred


class ClusterPool:
    threads = 1

    def __init__(self, address: str, most_threads: int, say: Say) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs Dask: in the source folder, pip install '.[dask]'"
            ) from None
        # In two steps: a client that failed halfway must be closed, or Python never exits.
        self._client = distributed.Client.__new__(distributed.Client)
        try:
            self._client.__init__(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as fault:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {fault}") from None
        except Exception as fault:
            with contextlib.suppress(Exception):
                self._client.close(timeout=2)
            raise InputError(
                f"the scheduler at {address} does not understand this machine's Dask "
                f"{distributed.__version__} ({type(fault).__name__}: {fault}); {_SAME_DASK}"
            ) from None
        self._address = address
        self._study = f"fastjrra-{secrets.token_hex(8)}"
        self._most_threads = most_threads
        self._parts: dict[bytes, Any] = {}  # the future of each network or program that is in use
        self._part_numbers = itertools.count()
        with self._cluster_faults():
            self._client.subscribe_topic(self._study, lambda event: say(event[1]))

    def run(self, tasks: Mapping[str, Task]) -> Iterator[tuple[str, Result]]:
        """Yield (key, result) as tasks finish.

        Only a few for each thread are submitted at once, so the cluster holds few networks.
        """
        import distributed

        waiting = iter(tasks.items())
        running: dict[Any, _Submitted] = {}
        finished = distributed.as_completed(loop=self._client.loop)
        for _ in tasks:
            with self._cluster_faults():
                threads = self._client.nthreads()
                if not threads and not running:
                    threads = self._wait_for_workers()
                room = 8 + 3 * sum(threads.values()) - len(running)
                load = Counter(one.worker for one in running.values())
                for key, task in itertools.islice(waiting, max(0, room)):
                    # Left to itself, Dask would queue a network's runs on the worker that has it.
                    worker = min(threads, key=lambda w: load[w] / threads[w], default=None)
                    load[worker] += 1
                    head, *parts = pack(task)
                    future = self._submit(key, head, parts, worker)
                    running[future] = _Submitted(key, parts, worker)
                    finished.add(future)
                self._parts = {p: self._parts[p] for one in running.values() for p in one.parts}
                future = next(finished)
                try:
                    result = future.result()
                except distributed.KilledWorker:
                    result = failure("every Dask worker that tried this run died")
            yield running.pop(future).key, result

    def close(self) -> None:
        if self._client.status == "running":
            with contextlib.suppress(Exception):
                self._client.run(_end_study, self._study, on_error="ignore")
        self._client.close()

    def _wait_for_workers(self) -> Any:
        note(f"the scheduler has no workers yet; waiting for `dask worker {self._address}`")
        while not (threads := self._client.nthreads()):
            time.sleep(0.2)
        return threads

    def _submit(self, key: str, head: bytes, parts: Sequence[bytes], worker: str | None) -> Any:
        """Submit a packed task. A part goes once, as a task of its own, which outlives a worker."""
        for part in parts:
            if part not in self._parts:
                name = f"part-{self._study}-{next(self._part_numbers)}"
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Sending large graph")
                    self._parts[part] = self._client.submit(bytes, part, key=name)
        return self._client.submit(
            _run_task,
            self._study,
            build_fingerprint(),
            self._most_threads,
            [head, *(self._parts[part] for part in parts)],
            key=f"{self._study}-{key}",
            workers=worker,
            allow_other_workers=worker is not None,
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
                f"scheduler and workers must be up and have fastjrra; {_SAME_DASK}. "
                "The same command resumes"
            ) from None


def _run_task(study: str, build: str, threads: int, task: Sequence[bytes]) -> Result:
    """Run a packed task on a Dask worker, which passes what it has to say to the study."""
    import distributed

    if build != build_fingerprint():
        raise InputError(
            f"the Dask worker on {platform.node()} has another build of fastjrra ({__version__}); "
            "install the same one everywhere, and restart the workers"
        )
    say = functools.partial(distributed.get_worker().log_event, study)
    workers = _workers_of.setdefault(study, Workers(threads, say))
    try:
        return workers.run(task)
    finally:
        if earlier := _idle_timers.get(study):
            earlier.cancel()
        timer = _idle_timers[study] = threading.Timer(_IDLE_SECONDS, workers.end_idle)
        timer.daemon = True
        timer.start()


def _end_study(study: str) -> None:
    """End a study's processes on a Dask worker, and refuse its tasks that still arrive."""
    _workers_of.setdefault(study, Workers(1)).close()
