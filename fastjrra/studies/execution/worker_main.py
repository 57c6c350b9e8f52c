"""The program of a worker process: pickled tasks come in, and lines of JSON go out."""

import json
import os
import pickle
import queue
import signal
import sys
import threading
from typing import BinaryIO

COMPILING = "compiling"


def main() -> None:
    requests, answers = _take_pipes()
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()

    from fastjrra_kernels.runtime.compiling import on_first_compilation

    from .tasks import perform

    def answer(message: object) -> None:
        try:
            answers.write(json.dumps(message).encode() + b"\n")
            answers.flush()
        except OSError:
            _die()

    on_first_compilation(lambda: answer(COMPILING))
    while True:
        answer(perform(pickle.loads(inbox.get())))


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


def _listen(requests: BinaryIO, inbox: queue.SimpleQueue[bytes]) -> None:
    """Queue incoming tasks, and end this process when the study closes the pipe."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        _die()


def _die() -> None:
    if hasattr(os, "killpg") and os.getpgrp() == os.getpid():
        os.killpg(os.getpid(), signal.SIGKILL)  # with all that a user's method started
    os._exit(0)


if __name__ == "__main__":
    main()
