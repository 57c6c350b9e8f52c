"""A sparse symmetric linear system whose pattern is analysed once, and factored many times."""

import math
from collections.abc import Callable

import numpy as np

from fastjrra.support.memory import require_memory
from fastjrra_kernels.arrays import Floats, Ints, build_graph, offsets
from fastjrra_kernels.linalg.minimum_degree import minimum_degree
from fastjrra_kernels.linalg.sparse_ldl import Pattern, factor_columns, substitute

_BYTES_PER_ENTRY = 64  # at the peak of the analysis
_WORK_PER_CALL = 2e8


class TooDense(Exception):
    """The factor would have more entries than the caller allows."""


class SparseSystem:
    """Terms are given as (row, column) in either triangle, and those of one cell add up.

    The last `dense` unknowns may meet all others, and are eliminated last. `checkpoint` is called
    during long work, and may raise to stop it.
    """

    def __init__(
        self,
        size: int,
        rows: Ints,
        columns: Ints,
        dense: int,
        checkpoint: Callable[[], None],
        most_entries: float = math.inf,
    ) -> None:
        self._checkpoint, self._most_entries, inner = checkpoint, most_entries, size - dense
        low, high = np.minimum(rows, columns), np.maximum(rows, columns)
        pairs = np.sort((low * inner + high)[(low < high) & (high < inner)])
        pairs = pairs[np.diff(pairs, prepend=-1) > 0]
        order, first, entry = minimum_degree(
            build_graph(inner, *np.divmod(pairs, inner)), self._grow
        )
        self._grow(len(entry))
        rank = self._rank = np.arange(size)
        rank[order] = np.arange(inner)

        every = np.arange(size)
        cells = [np.repeat(every[:inner], np.diff(first)) * size + rank[entry], every * (size + 1)]
        cells += [every[:row] * size + row for row in range(inner, size)]
        cell = np.sort(np.concatenate(cells))
        low, high = np.minimum(rank[rows], rank[columns]), np.maximum(rank[rows], rank[columns])
        self._entry_of_term = np.searchsorted(cell, low * size + high)
        self._pattern = _pattern(size, cell)
        work = np.cumsum(np.diff(self._pattern.first_entry) ** 2.0)
        self._cuts = [0, *np.searchsorted(work, np.arange(0, work[-1], _WORK_PER_CALL)[1:]), size]
        self._value: Floats = np.zeros(0)

    def _grow(self, entries: int) -> None:
        self._checkpoint()
        if entries > self._most_entries:
            raise TooDense
        if entries > 1e6:
            advice = "plan without queueing, or merge demands"
            require_memory(_BYTES_PER_ENTRY * entries, "the allocation for these queues", advice)

    def factor(self, terms: Floats) -> None:
        self._value = np.asarray(
            np.bincount(self._entry_of_term, terms, len(self._pattern.row)), np.float64
        )
        cursor = np.empty_like(self._rank)
        for first, end in zip(self._cuts, self._cuts[1:], strict=False):
            self._checkpoint()
            factor_columns(self._pattern, self._value, cursor, first, end)

    def solve(self, right_side: Floats) -> Floats:
        vector = np.empty_like(right_side)
        vector[self._rank] = right_side
        substitute(self._pattern, self._value, vector)
        return vector[self._rank]


def _pattern(size: int, cell: Ints) -> Pattern:
    """The pattern of the factor's cells, which are given as column * size + row, ascending."""
    column, row = np.divmod(cell, size)
    heights = np.bincount(column, minlength=size)
    first_entry, every = offsets(heights), np.arange(size)
    is_twin = (heights[:-1] == heights[1:] + 1) & (row[first_entry[:-2] + 1] == every[1:])
    ends = np.flatnonzero(~np.append(is_twin, False))
    return Pattern(
        first_entry,
        row,
        offsets(np.bincount(row, minlength=size)),
        np.sort(row * size + column) % size,
        ends[np.searchsorted(ends, every)] - every,
    )
