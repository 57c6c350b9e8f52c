"""Arrays of records, which keep a kernel's arguments few and each item's fields together."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

Records = Any  # a one-dimensional np.recarray
Record = Any  # one of its items; writing to a field writes to the array

# Index fields are unsigned, which spares Numba's check for a negative index. Arithmetic that mixes
# them with signed integers needs this cast.
signed = cast(Callable[[Any], int], np.int64)


def record_type(**fields: str) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


def new_records(count: int, kind: np.dtype[Any]) -> Records:
    """Records that are all zero. Memory is taken only as they are written."""
    return np.zeros(count, kind).view(np.recarray)
