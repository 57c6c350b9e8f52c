"""A binary min-heap in two arrays. It has no decrease-key: callers skip outdated entries."""

from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Floats, Ints
from fastjrra_kernels.runtime.compiling import inlined


class Heap(NamedTuple):
    key: Floats
    item: Ints


def new_heap(capacity: int) -> Heap:
    return Heap(np.empty(capacity + 1), np.empty(capacity + 1, np.int64))


@inlined
def push(heap: Heap, size: int, key: float, item: int) -> int:
    """Add an entry to a heap of `size` entries, and return the new size."""
    slot = size
    while slot > 0:
        parent = (slot - 1) >> 1
        if heap.key[parent] <= key:
            break
        heap.key[slot] = heap.key[parent]
        heap.item[slot] = heap.item[parent]
        slot = parent
    heap.key[slot] = key
    heap.item[slot] = item
    return size + 1


@inlined
def pop(heap: Heap, size: int) -> int:
    """Remove the least entry, which is at index 0, and return the new size."""
    size -= 1
    key = heap.key[size]
    slot, child = 0, 1
    while child < size:
        child += heap.key[child + 1] < heap.key[child]
        if key <= heap.key[child]:
            break
        heap.key[slot] = heap.key[child]
        heap.item[slot] = heap.item[child]
        slot, child = child, 2 * child + 1
    heap.key[slot] = key
    heap.item[slot] = heap.item[size]
    return size
