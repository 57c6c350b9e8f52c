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


# Unsigned indices need no check for negative ones.


@inlined
def push(heap: Heap, size: int, key: float, item: int) -> int:
    """Add an entry to a heap of `size` entries, and return the new size."""
    slot, one = np.uint64(size), np.uint64(1)
    while slot >= one:
        parent = (slot - one) >> one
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
    last, one = np.uint64(size - 1), np.uint64(1)
    key = heap.key[last]
    slot, child = np.uint64(0), one
    while child < last:
        child += np.uint64(heap.key[child + one] < heap.key[child])
        if key <= heap.key[child]:
            break
        heap.key[slot] = heap.key[child]
        heap.item[slot] = heap.item[child]
        slot, child = child, child + child + one
    heap.key[slot] = key
    heap.item[slot] = heap.item[last]
    return size - 1
