"""Pickles a task in parts, so that a network which many tasks share goes to a cluster once."""

import io
import pickle
from collections.abc import Sequence
from typing import Any

_SHARED_BYTES = 2048  # smaller values are not worth a transfer of their own


def pack(task: object) -> list[bytes]:
    """Return a task's pickle, followed by its large byte strings."""
    content, parts = io.BytesIO(), []

    class Pickler(pickle.Pickler):
        def persistent_id(self, value: Any) -> int | None:
            if type(value) is not bytes or len(value) < _SHARED_BYTES:
                return None
            parts.append(value)
            return len(parts)

    Pickler(content).dump(task)
    return [content.getvalue(), *parts]


def unpack(packed: Sequence[bytes]) -> Any:
    """Return the task that `pack` was given."""

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, place: int) -> bytes:
            return packed[place]

    return Unpickler(io.BytesIO(packed[0])).load()
