"""Runs tasks in processes of their own, so that a crash costs one run and not the study."""

import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed

from fastjrra.experiments.folder import Result
from fastjrra.experiments.machine import machine_facts
from fastjrra_kernels.runtime.threads import available_threads

from .packing import pack
from .process import Say, WorkerProcess, worker_environment
from .tasks import Task, failure

_WORKER = [sys.executable, "-P", "-m", f"{__package__}.main"]


class Closed(Exception):
    """The study ended before the task did."""


class Workers:
    """Starts a process for each thread that calls `run` at the same time, and reuses them."""

    def __init__(self, threads: int, say: Say = lambda _: None) -> None:
        self._threads = threads
        self._say = say
        self._lock = threading.Lock()
        self._idle: list[WorkerProcess] = []
        self._busy: set[WorkerProcess] = set()
        self._closed = False

    def run(self, task: Sequence[bytes]) -> Result:
        """Return the result of a packed task. If its process dies, try once in a fresh one."""
        for fresh in (False, True):
            worker = self._take(fresh)
            try:
                result = worker.ask(task, self._say)
            except BaseException:
                worker.close()  # it may be in the middle of a run
                raise
            with self._lock:
                self._busy.remove(worker)
                if worker.is_running and not self._closed:
                    self._idle.append(worker)
                    return result
            worker.close()
            if self._closed:
                raise Closed
            if "timeout" in result:
                break
        return failure(result["error"]) | result | machine_facts()

    def end_idle(self) -> None:
        with self._lock:
            idle, self._idle = self._idle, []
        for worker in idle:
            worker.close()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.kill()
        self.end_idle()

    def _take(self, fresh: bool) -> WorkerProcess:
        with self._lock:
            if self._closed:
                raise Closed
            if self._idle and not fresh:
                worker = self._idle.pop()
            else:
                worker = WorkerProcess(_WORKER, worker_environment(self._threads))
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
