"""The labels and queues of a path search from both ends.

A queue is a row of buckets, each a stack of the labels whose keys fall in its range. A bucket is
taken as a whole, and a vertex that then gets a better label is queued again.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numba import types

from fastjrra_kernels.arrays import Bools, Floats
from fastjrra_kernels.runtime.compiling import inlined
from fastjrra_kernels.runtime.fast_math import instruction

from .arcs import GRADES, Arcs, Words
from .records import Records, new_records, record_type

BUCKETS = 63  # in each of the two queues, so that one integer can hold a bit for each bucket
_LABEL = record_type(vertex="u4", arc="u4", next="u4")  # `next` is the one below in its bucket


class Frontiers(NamedTuple):
    distance: Floats  # (2 V,) between searches infinite, or negative where no path may enter
    # In the order in which they were made, from 1 on; 0 stands for no label.
    labels: Annotated[Records, _LABEL]
    latest: Words  # (2 V,) the label that gave the distance
    top: Words  # (2 BUCKETS,) the label on top of each bucket
    batch: Words  # the vertices of one bucket
    length: Floats  # (2 GRADES,) the length of each kind of arc


def new_frontiers(arcs: Arcs) -> Frontiers:
    vertices = len(arcs.first)
    labels = new_records(2 * len(arcs.link) + 1000, _LABEL)
    latest, batch = np.zeros((2, vertices), np.uint32)
    top, length = np.zeros(2 * BUCKETS, np.uint32), np.zeros(2 * GRADES)
    return Frontiers(np.full(vertices, np.inf), labels, latest, top, batch, length)


def close_nodes(frontiers: Frontiers, closed: Bools) -> None:
    """Keep all paths off these nodes, and open the others."""
    frontiers.distance[: 2 * len(closed)] = np.where(closed, -1.0, np.inf).repeat(2)


def _trailing_zeros(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.cttz(arguments[0], context.get_constant(types.boolean, False))


def _lowest_bit(context: Any, bits: Any) -> Any:
    return types.int64(types.int64), _trailing_zeros


lowest_bit = instruction(_lowest_bit, lambda bits: int(bits & -bits).bit_length() - 1)


@inlined
def add_label(frontiers: Frontiers, number: int, vertex: int, arc: int, distance: float) -> int:
    """Record that `arc` reaches `vertex` at `distance`. Return the number of the next label."""
    label = frontiers.labels[np.uint64(number)]
    label.vertex, label.arc = vertex, arc
    frontiers.distance[label.vertex], frontiers.latest[label.vertex] = distance, number
    return number + 1


@inlined
def enqueue(frontiers: Frontiers, side: int, number: int, key: float) -> int:
    """Put a label in the bucket of `key`, or the nearest there is. Return that bucket's bit."""
    key = key if key > 0 else 0.0
    bucket = int(key if key < BUCKETS - 1 else BUCKETS - 1.0)
    slot = np.uint64(BUCKETS * side + bucket)
    frontiers.labels[np.uint64(number)].next, frontiers.top[slot] = frontiers.top[slot], number
    return 1 << bucket


@inlined
def take_bucket(frontiers: Frontiers, side: int, bucket: int) -> tuple[int, int]:
    """Empty a bucket into `batch`. Return the count of its labels, and of those still valid."""
    slot, taken, valid = np.uint64(BUCKETS * side + bucket), 0, 0
    number, frontiers.top[slot] = frontiers.top[slot], 0
    while number != 0:
        label = frontiers.labels[number]
        frontiers.batch[np.uint64(valid)] = label.vertex
        if frontiers.latest[label.vertex] == number:
            valid += 1
        taken, number = taken + 1, label.next
    return taken, valid


@inlined
def clear(frontiers: Frontiers, labels: int) -> None:
    for number in range(1, labels):
        frontiers.distance[frontiers.labels[np.uint64(number)].vertex] = np.inf
    for slot in range(2 * BUCKETS):
        frontiers.top[slot] = 0
