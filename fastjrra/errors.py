"""What fastjrra raises and warns of."""

import warnings


class InputError(ValueError):
    """A file, array or option cannot be used. The message names the cause."""


class InputWarning(UserWarning):
    """The input was accepted, in a way that its owner should know of."""


def note(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)
