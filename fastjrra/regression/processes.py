"""Starts a worker of either side, and talks to it."""

import contextlib
import json
import os
import signal
import subprocess
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path

from fastjrra.errors import InputError
from fastjrra.experiments.workers.pool import cause_of_death

from .sessions import Answer, Request

_LOADING_SECONDS = 30.0  # added to the timeout of a method's first run in a process


class WorkerProcess:
    """A program that calls `worker.serve`. One that died is started again for the next request."""

    def __init__(
        self, command: Sequence[str], environment: Mapping[str, str], folder: Path | None = None
    ) -> None:
        self._command, self._environment, self._folder = command, environment, folder
        self._process: subprocess.Popen[bytes] | None = self._start()

    def ask(self, request: Request) -> Answer:
        """The answer, or an "error" if the process dies or outlasts the request's "timeout"."""
        process = self._process = self._process or self._start()
        assert process.stdin is not None
        assert process.stdout is not None
        late, method = threading.Event(), request.get("method")
        grace = 0 if method in self._loaded else _LOADING_SECONDS
        self._loaded.add(method)

        def expire() -> None:
            late.set()
            _kill(process)

        timer = threading.Timer(0, expire)
        try:
            process.stdin.write(json.dumps(request).encode() + b"\n")
            process.stdin.flush()
            for line in process.stdout:
                timer.cancel()  # also by "compiling", which takes what time it takes
                if line == b"started\n" and request.get("timeout"):
                    seconds = min(request["timeout"] + grace, threading.TIMEOUT_MAX)
                    timer = threading.Timer(seconds, expire)
                    timer.start()
                elif line.startswith(b"answer "):
                    return dict(json.loads(line.removeprefix(b"answer ")))
        except OSError:
            pass
        finally:
            timer.cancel()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(1)  # or the status would be that of our own kill
        self.close()
        if late.is_set():
            return {"error": f"it ran longer than the timeout of {request['timeout']:g} s"}
        return {"error": cause_of_death(process.returncode)}

    def close(self) -> None:
        if (process := self._process) is not None:
            self._process = None
            _kill(process)
            with contextlib.suppress(OSError), process:  # closes the pipes
                pass
            process.wait()

    def _start(self) -> "subprocess.Popen[bytes]":
        self._loaded: set[str | None] = set()
        try:
            return subprocess.Popen(
                self._command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=self._environment,
                cwd=self._folder,
                process_group=0,  # Ctrl-C is for the comparison alone to answer
            )
        except OSError as fault:
            raise InputError(f"cannot run {self._command[0]}: {fault.strerror}") from None


def _kill(process: "subprocess.Popen[bytes]") -> None:
    """With all that a user's method started."""
    if process.returncode is None and hasattr(os, "killpg"):
        with contextlib.suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
