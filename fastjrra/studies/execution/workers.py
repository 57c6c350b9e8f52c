"""Runs tasks in processes of their own, so that a crash costs one run and not the study."""

import contextlib
import json
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed

from fastjrra.errors import InputError
from fastjrra.studies.folder import Result
from fastjrra.studies.machine import machine_facts
from fastjrra_kernels.runtime.threads import available_threads

from .tasks import Task, failure
from .worker_main import COMPILING

_THREAD_VARIABLES = (
    "NUMBA_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


class Closed(Exception):
    """The study ended before the task did."""


class _Worker:
    def __init__(self, threads: int) -> None:
        environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, str(threads))
        environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        environment.setdefault("PYTHONHASHSEED", "0")  # a user's sets keep one order
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.worker_main"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            process_group=0,  # Ctrl-C is for the study alone to answer
        )

    def ask(self, task: bytes, on_compiling: Callable[[], None]) -> Result | None:
        """Send a pickled task, and return its result, or None if the process died."""
        requests, answers = self.process.stdin, self.process.stdout
        assert requests is not None
        assert answers is not None
        with contextlib.suppress(OSError, ValueError):
            pickle.dump(task, requests)
            requests.flush()
            while (answer := json.loads(answers.readline())) == COMPILING:
                on_compiling()
            return dict(answer)
        return None

    def kill(self) -> None:
        if self.process.returncode is None and hasattr(os, "killpg"):
            with contextlib.suppress(OSError):
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.kill()

    def end(self) -> int:
        self.kill()
        with contextlib.suppress(OSError), self.process:  # closes the pipes
            pass
        return self.process.wait()


class Workers:
    """Starts a process for each thread that calls `run` at the same time, and reuses them."""

    def __init__(self, threads: int, on_compiling: Callable[[], None] = lambda: None) -> None:
        self._threads = threads
        self._on_compiling = on_compiling
        self._lock = threading.Lock()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._closed = False

    def run(self, task: bytes) -> Result:
        """Return the result of a pickled task. If its process dies, try once in a fresh one."""
        for fresh in (False, True):
            worker = self._take(fresh)
            result = worker.ask(task, self._on_compiling)
            with self._lock:
                self._busy.remove(worker)
                if result is not None and not self._closed:
                    self._idle.append(worker)
                    return result
            status = worker.end()
            if self._closed:
                raise Closed
        return failure(_cause_of_death(status)) | machine_facts()

    def end_idle(self) -> None:
        with self._lock:
            idle, self._idle = self._idle, []
        for worker in idle:
            worker.end()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.kill()
        self.end_idle()

    def _take(self, fresh: bool) -> _Worker:
        with self._lock:
            if self._closed:
                raise Closed
            try:
                worker = self._idle.pop() if self._idle and not fresh else _Worker(self._threads)
            except OSError as fault:
                raise InputError(f"cannot start a worker ({fault}); use fewer") from None
            self._busy.add(worker)
            return worker


def _cause_of_death(status: int) -> str:
    if status >= 0:
        return f"the run's process ended with exit status {status}"
    hint = ", which may mean too little memory" if -status == signal.SIGKILL else ""
    return f"the run's process died of signal {-status} ({signal.strsignal(-status)}){hint}"


class LocalPool:
    """Runs tasks on this machine's cores. `most_threads` is the most that a run asks for."""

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
