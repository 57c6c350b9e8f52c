"""The program of a worker process: packed tasks come in, and lines of JSON go out.

A line is a task's result, or a list: the kind of a message, and its values.
"""

import contextlib
import json
import os
import pickle
import sys
import time
from typing import BinaryIO

COMPILING = "compiling"
UNREADABLE = "unreadable"  # with why the task could not be unpacked


def main() -> None:
    requests, answers = _take_pipes()

    from fastjrra_kernels.runtime.compiling import on_first_compilation

    from .packing import unpack
    from .tasks import perform

    def send(message: object) -> None:
        with contextlib.suppress(OSError):  # the study has gone, and the guard will end this
            answers.write(json.dumps(message).encode() + b"\n")
            answers.flush()

    on_first_compilation(lambda: send([COMPILING]))
    while True:
        try:
            packed = pickle.load(requests)
        except (EOFError, pickle.UnpicklingError):
            time.sleep(2)  # while this lives, the guard can find all that it started
            os._exit(0)
        try:
            task = unpack(packed)
        except Exception as fault:
            send([UNREADABLE, f"{type(fault).__name__}: {fault}"])
        else:
            send(perform(task, send))


def _take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Return the request and answer pipes, moved out of reach of a user's print, read or fork."""
    requests, answers = os.dup(0), os.dup(1)
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=lambda: os.dup2(nothing, answers))
    return os.fdopen(requests, "rb"), os.fdopen(answers, "wb")


if __name__ == "__main__":
    main()
