"""A worker's side of its pipes: pickled requests come in, and lines of JSON go out.

A line is either an answer, as an object, or a message, as a list of its kind and its values.
The old side of `regress` loads this file by its path, so it imports the standard library alone.
"""

import contextlib
import json
import os
import pickle
import sys
import time
from typing import Any

STARTED = "started"  # with the run's name and its timeout
ALARM = "alarm"  # with the seconds that the run has left, or None while its clock is stopped
COMPILING = "compiling"
UNREADABLE = "unreadable"  # with the reason why the task could not be unpacked


class Pipes:
    """Takes over standard input and output, so that a user's method cannot disturb them.

    What the method prints goes to standard error if `keep_prints`, and is otherwise dropped.
    """

    def __init__(self, *, keep_prints: bool) -> None:
        requests, answers = os.dup(0), os.dup(1)
        nothing = os.open(os.devnull, os.O_RDWR)
        os.dup2(nothing, 0)
        os.dup2(2 if keep_prints else nothing, 1)
        if keep_prints:
            sys.stdout = sys.stderr
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=lambda: os.dup2(nothing, answers))
        self._requests = os.fdopen(requests, "rb")
        # The parent kills a worker whose pipe closes. Closing it before the exit would lose the
        # exit status.
        self._answers = os.fdopen(answers, "wb", closefd=False)

    def receive(self) -> Any:
        """Return the next request, or end this process if the parent has gone."""
        try:
            return pickle.load(self._requests)
        except (EOFError, pickle.UnpicklingError):
            time.sleep(2)  # the guard can find this process's children only while it lives
            os._exit(0)

    def send(self, line: object) -> None:
        with contextlib.suppress(OSError):  # the parent has gone, and the guard ends this process
            self._answers.write(json.dumps(line).encode() + b"\n")
            self._answers.flush()
