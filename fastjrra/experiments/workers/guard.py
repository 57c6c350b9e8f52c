"""The program that ends a worker, with all that it started, once its parent has gone.

It is a process of its own, since no thread of a worker can act while a run holds the GIL.
"""

import contextlib
import os
import shutil
import signal
import sys


def kill_tree(pid: int) -> None:
    """Kill a worker, its process group, and its descendants that have left the group."""
    import psutil

    family = []
    with contextlib.suppress(psutil.Error):
        worker = psutil.Process(pid)
        family.append(worker)
        worker.suspend()  # so that it starts no further child
        family += worker.children(recursive=True)
    if hasattr(os, "killpg"):
        with contextlib.suppress(OSError):
            os.killpg(pid, signal.SIGKILL)
    for process in family:
        with contextlib.suppress(psutil.Error):
            process.kill()


if __name__ == "__main__":
    sys.stdin.buffer.read()  # the pipe closes when the parent ends, however it does
    kill_tree(int(sys.argv[1]))
    shutil.rmtree(sys.argv[2], ignore_errors=True)
