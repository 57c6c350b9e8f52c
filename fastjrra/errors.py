"""What fastjrra raises and warns of."""

import errno
import warnings

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)  # a full disk, a quota, a limit on file size


class InputError(ValueError):
    """A file, array or option cannot be used. The message names the cause."""


class InputWarning(UserWarning):
    """The input was accepted, in a way that its owner should know of."""


def note(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)
