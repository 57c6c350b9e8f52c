"""Pickles problems and tasks for other processes, whose NumPy may be of another major version."""

import io
import pickle
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_SHARED_BYTES = 2048  # smaller values are not worth a transfer of their own


def portable_pickle(value: object) -> bytes:
    """Pickle `value` with its arrays as raw bytes. NumPy 1 cannot read NumPy 2's own pickles."""
    content = io.BytesIO()
    _PortablePickler(content, protocol=5).dump(value)
    return content.getvalue()


def pack(task: object) -> list[bytes]:
    """Return a task's pickle, followed by its large byte strings, which many tasks share."""
    content = io.BytesIO()
    pickler = _SplittingPickler(content)
    pickler.dump(task)
    return [content.getvalue(), *pickler.parts]


def unpack(packed: Sequence[bytes]) -> Any:
    """Return the task that `pack` was given."""

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, place: int) -> bytes:
            return packed[place]

    return Unpickler(io.BytesIO(packed[0])).load()


class _PortablePickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return _array, (value.tobytes(), value.dtype.str, value.shape, value.flags.writeable)
        if isinstance(value, np.generic):
            return type(value.item()), (value.item(),)
        return NotImplemented


class _SplittingPickler(_PortablePickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=5)
        self.parts: list[bytes] = []

    def persistent_id(self, value: Any) -> int | None:
        if type(value) is not bytes or len(value) < _SHARED_BYTES:
            return None
        self.parts.append(value)
        return len(self.parts)


def _array(content: bytes, dtype: str, shape: tuple[int, ...], writeable: bool) -> NDArray[Any]:
    array = np.frombuffer(content, dtype).reshape(shape).copy()
    array.flags.writeable = writeable
    return array
