"""The parent's side of a worker process, for studies and for `regress`. See also `pipes`."""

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
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from fastjrra.errors import NO_ROOM, InputError
from fastjrra.experiments.machine import machine_facts
from fastjrra.experiments.own_methods.running import USER_PATH_VARIABLE, ending
from fastjrra.experiments.own_methods.tracked_files import SCRATCH_VARIABLE

from . import guard
from .pipes import ALARM, COMPILING, STARTED, UNREADABLE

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


def worker_environment(threads: int) -> dict[str, str]:
    """Return the environment of a process that imports what this one does, on so many threads."""
    environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, str(threads))
    environment.setdefault(USER_PATH_VARIABLE, os.environ.get("PYTHONPATH", ""))
    environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
    # A user's sets keep one order everywhere. Dask gives its workers a seed of its own.
    environment["PYTHONHASHSEED"] = "0"
    return environment


def timed_out(timeout: float) -> dict[str, Any]:
    return {"error": f"the run was ended at its timeout of {timeout:g} s", "timeout": timeout}


class WorkerProcess:
    """A worker, with a guard process that ends it should this process be killed."""

    def __init__(
        self, command: Sequence[str], environment: Mapping[str, str], folder: Path | None = None
    ) -> None:
        self._command, self._environment, self._folder = command, environment, folder
        self._start()

    @property
    def is_running(self) -> bool:
        return self._process.returncode is None

    def ask(self, request: object, say: Say = lambda _: None) -> dict[str, Any]:
        """Return the answer, or an "error" if the worker dies or the run reaches its timeout.

        A worker that has ended is started again first. A full disk raises `InputError`, since it
        must not pass for a fault of the method.
        """
        if not self.is_running:
            self._start()
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):  # the worker has died, which `_listen` reports
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()
        name, timeout, started, alarm, long = "", 0.0, math.inf, math.inf, _LONG_SECONDS
        while True:
            wait = min(alarm, started + long) - time.monotonic()
            try:
                line = self._inbox.get(timeout=min(max(wait, 0), 3600))
            except queue.Empty:
                if time.monotonic() >= alarm:
                    self.close()
                    return timed_out(timeout)
                if time.monotonic() >= started + long:
                    say(f"Still running after {long:g} s: {name}")
                    long *= 3
                continue
            if line is None:
                self.close()
                return {"error": f"the run's process {ending(self._process.returncode)}"}
            if isinstance(line, dict):
                if any(os.strerror(code) in line.get("error", "") for code in NO_ROOM):
                    raise InputError(f"a run has no room for its files: {line['error']}")
                return line
            kind, *values = line
            if kind == COMPILING:
                say(COMPILING_NOTICE)
            elif kind == STARTED:
                (name, timeout), started = values, time.monotonic()
            elif kind == ALARM:
                alarm = math.inf if values[0] is None else time.monotonic() + values[0]
            elif kind == UNREADABLE:
                software = machine_facts()["software"]
                raise InputError(f"a worker ({software}) cannot read its task: {values[0]}")

    def kill(self) -> None:
        """Kill the worker with all that it started. Another thread may be waiting in `ask`."""
        if self.is_running:
            guard.kill_tree(self._process.pid)

    def close(self) -> None:
        self.kill()
        self._guard.kill()
        for process in (self._guard, self._process):
            assert process.stdin is not None
            with contextlib.suppress(OSError):
                process.stdin.close()
            process.wait()
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _start(self) -> None:
        try:
            self._scratch = tempfile.mkdtemp(prefix="fastjrra-")
        except OSError as fault:
            raise InputError(f"cannot start a worker: {fault}. Set TMPDIR") from None
        # In a process group of its own, a worker leaves Ctrl-C to its parent.
        options: dict[str, Any] = {"stdin": subprocess.PIPE, "process_group": 0}
        environment = {**self._environment, SCRATCH_VARIABLE: self._scratch}
        try:
            self._process = subprocess.Popen(
                self._command, stdout=subprocess.PIPE, env=environment, cwd=self._folder, **options
            )
            command = [sys.executable, "-P", guard.__file__, str(self._process.pid), self._scratch]
            self._guard = subprocess.Popen(
                command, stdout=subprocess.DEVNULL, env=worker_environment(1), **options
            )
        except OSError as fault:
            shutil.rmtree(self._scratch, ignore_errors=True)
            raise InputError(f"cannot start a worker: {fault}") from None
        self._inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        pipe_and_inbox = self._process.stdout, self._inbox
        threading.Thread(target=_listen, args=pipe_and_inbox, daemon=True).start()


def _listen(answers: IO[bytes], inbox: queue.SimpleQueue[Any]) -> None:
    """Put each line of a worker in the inbox, and None once the worker has ended."""
    with contextlib.suppress(OSError), answers:
        for line in answers:
            if line.startswith((b"{", b"[")):  # Python's start-up files may have printed others
                with contextlib.suppress(ValueError):
                    inbox.put(json.loads(line))
    inbox.put(None)
