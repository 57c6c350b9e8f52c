"""File locks, which the system lifts when their holder dies."""

import errno
import sys
import time
from typing import IO, Any


def lock(file: IO[Any], *, wait: bool) -> bool:
    """Hold `file` until it is closed. False if another process does, and `wait` is off."""
    while True:
        try:
            _try_lock(file)
        except OSError as fault:
            if fault.errno not in (errno.EAGAIN, errno.EACCES):
                return True  # some network file systems have no locks
            if not wait:
                return False
            time.sleep(0.05)
        else:
            return True


def _try_lock(file: IO[Any]) -> None:
    if sys.platform == "win32":
        import msvcrt

        file.seek(2**30)  # Windows would also keep readers from a locked byte
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
