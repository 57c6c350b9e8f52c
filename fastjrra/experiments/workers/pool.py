"""Runs tasks in processes of their own, so that a crash costs one run and not the study."""

import contextlib
import json
import math
import os
import pickle
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import IO, Any

from fastjrra.errors import InputError
from fastjrra.experiments.folder import Result
from fastjrra.experiments.machine import machine_facts
from fastjrra.experiments.own_methods.running import USER_PATH_VARIABLE, ending
from fastjrra.experiments.own_methods.tracked_files import SCRATCH_VARIABLE
from fastjrra_kernels.runtime.threads import available_threads

from . import guard
from .main import COMPILING, UNREADABLE
from .monitor import ALARM, STARTED
from .packing import pack
from .tasks import Task, failure, timed_out

COMPILING_NOTICE = "Compiling kernels. Later studies start at once."
_LONG_SECONDS = 10.0  # a run is named after this, and then each time that its age has tripled
_THREAD_VARIABLES = (
    "NUMBA_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


Say = Callable[[str], None]  # shows a line to the user


class Closed(Exception):
    """The study ended before the task did."""


def worker_environment(threads: int) -> dict[str, str]:
    """Return the environment of a process that imports what this one does, on so many threads."""
    environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, str(threads))
    environment.setdefault(USER_PATH_VARIABLE, os.environ.get("PYTHONPATH", ""))
    environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
    environment.setdefault("PYTHONHASHSEED", "0")  # a user's sets keep one order
    return environment


def cause_of_death(status: int) -> str:
    return f"the run's process {ending(status)}"


class _Worker:
    """A worker process, and the guard that ends it should this process be killed."""

    def __init__(self, threads: int) -> None:
        self._scratch = tempfile.mkdtemp(prefix="fastjrra-")
        options: dict[str, Any] = {
            "stdin": subprocess.PIPE,
            "env": worker_environment(threads) | {SCRATCH_VARIABLE: self._scratch},
            "process_group": 0,  # Ctrl-C is for the study alone to answer
        }
        worker = [sys.executable, "-P", "-m", f"{__package__}.main"]
        self._process = subprocess.Popen(worker, stdout=subprocess.PIPE, **options)
        watcher = [sys.executable, "-P", guard.__file__, str(self._process.pid), self._scratch]
        self._guard = subprocess.Popen(watcher, stdout=subprocess.DEVNULL, **options)
        self._inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, args=[self._process.stdout], daemon=True).start()

    def ask(self, task: Sequence[bytes], say: Say) -> Result | None:
        """Send a packed task, and return its result, or None if the process died."""
        assert self._process.stdin is not None
        try:
            pickle.dump(task, self._process.stdin)
            self._process.stdin.flush()
        except (OSError, ValueError):
            return None
        name, timeout, started, alarm, long = "", 0.0, math.inf, math.inf, _LONG_SECONDS
        while True:
            wait = min(alarm, started + long) - time.monotonic()
            try:
                message = self._inbox.get(timeout=min(max(wait, 0), 3600))
            except queue.Empty:
                if time.monotonic() >= alarm:
                    self.end()
                    return timed_out(timeout) | machine_facts()
                if time.monotonic() >= started + long:
                    say(f"Still running after {long:g} s: {name}")
                    long *= 3
                continue
            if not isinstance(message, list):
                return None if message is None else dict(message)
            kind, *values = message
            if kind == COMPILING:
                say(COMPILING_NOTICE)
            elif kind == STARTED:
                (name, timeout), started = values, time.monotonic()
            elif kind == ALARM:
                alarm = math.inf if values[0] is None else time.monotonic() + values[0]
            elif kind == UNREADABLE:
                software = machine_facts()["software"]
                raise InputError(f"a worker ({software}) cannot read its task: {values[0]}")

    @property
    def has_ended(self) -> bool:
        return self._process.returncode is not None

    def kill(self) -> None:
        if not self.has_ended:
            guard.kill_tree(self._process.pid)

    def end(self) -> int:
        """Kill the process with its children, clean up, and return its exit status."""
        self.kill()
        self._guard.kill()
        for process in (self._guard, self._process):
            assert process.stdin is not None
            with contextlib.suppress(OSError):
                process.stdin.close()
            process.wait()
        shutil.rmtree(self._scratch, ignore_errors=True)
        return self._process.returncode

    def _listen(self, answers: IO[bytes]) -> None:
        with contextlib.suppress(OSError, ValueError), answers:
            for line in answers:
                self._inbox.put(json.loads(line))
        self._inbox.put(None)


class Workers:
    """Starts a process for each thread that calls `run` at the same time, and reuses them."""

    def __init__(self, threads: int, say: Say = lambda _: None) -> None:
        self._threads = threads
        self._say = say
        self._lock = threading.Lock()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._closed = False

    def run(self, task: Sequence[bytes]) -> Result:
        """Return the result of a packed task. If its process dies, try once in a fresh one."""
        for fresh in (False, True):
            worker, result = self._take(fresh), None
            try:
                result = worker.ask(task, self._say)
            finally:
                with self._lock:
                    self._busy.remove(worker)
                    reusable = not (result is None or worker.has_ended or self._closed)
                    if reusable:
                        self._idle.append(worker)
                status = 0 if reusable else worker.end()
            if self._closed:
                raise Closed
            if result is not None:
                return result
        return failure(cause_of_death(status)) | machine_facts()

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


class LocalPool:
    """Runs tasks on this machine's cores. `most_threads` is the most that a run asks for."""

    def __init__(self, workers: int | None, most_threads: int, say: Say) -> None:
        cores = available_threads()
        workers = workers or max(1, cores // most_threads)
        self.threads = max(1, cores // workers)
        self._workers = Workers(min(cores, max(self.threads, most_threads)), say)
        self._callers = ThreadPoolExecutor(workers)

    def run(self, tasks: Mapping[str, Task]) -> Iterator[tuple[str, Result]]:
        keys = {self._callers.submit(self._run_one, task): key for key, task in tasks.items()}
        for future in as_completed(keys):
            yield keys[future], future.result()

    def close(self) -> None:
        self._workers.close()
        self._callers.shutdown(cancel_futures=True)

    def _run_one(self, task: Task) -> Result:
        return self._workers.run(pack(task))
