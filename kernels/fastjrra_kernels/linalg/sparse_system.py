"""A sparse symmetric linear system whose pattern is analysed once, and factored many times."""

import itertools
from collections.abc import Callable

import numpy as np

from fastjrra_kernels.arrays import Floats, Ints, build_graph, offsets

from .minimum_degree import minimum_degree
from .sparse_ldl import SparsePattern, factor_columns, substitute

_WORK_PER_CALL = 2e8  # multiplications between two calls of `checkpoint`


class SparseSystem:
    """Terms are given as (row, column) in either triangle, and those of one cell add up.

    The last `dense` unknowns may be coupled with all others, and are eliminated last. The analysis
    tells `check_size` the factor's entries as they grow, and it may raise to stop the work.
    """

    def __init__(
        self, size: int, rows: Ints, columns: Ints, dense: int, check_size: Callable[[int], None]
    ) -> None:
        inner = size - dense
        low, high = np.minimum(rows, columns), np.maximum(rows, columns)
        pairs = np.sort((low * inner + high)[(low < high) & (high < inner)])
        pairs = pairs[np.diff(pairs, prepend=-1) > 0]
        order, first, entry = minimum_degree(
            build_graph(inner, *np.divmod(pairs, inner)), check_size
        )
        check_size(len(entry))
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

    def factor(self, terms: Floats, checkpoint: Callable[[], None]) -> None:
        """`checkpoint` is called during long work, and may raise to stop it."""
        self._value = np.asarray(
            np.bincount(self._entry_of_term, terms, len(self._pattern.row)), np.float64
        )
        cursor = np.empty_like(self._rank)
        for first, end in itertools.pairwise(self._cuts):
            checkpoint()
            factor_columns(self._pattern, self._value, cursor, first, end)

    def solve(self, right_side: Floats) -> Floats:
        vector = np.empty_like(right_side)
        vector[self._rank] = right_side
        substitute(self._pattern, self._value, vector)
        return vector[self._rank]


def _pattern(size: int, cell: Ints) -> SparsePattern:
    """The pattern of the factor's cells, which are given as column * size + row, ascending."""
    column, row = np.divmod(cell, size)
    heights = np.bincount(column, minlength=size)
    first_entry, every = offsets(heights), np.arange(size)
    joins_next = (heights[:-1] == heights[1:] + 1) & (row[first_entry[:-2] + 1] == every[1:])
    ends = np.flatnonzero(~np.append(joins_next, False))
    return SparsePattern(
        first_entry,
        row,
        offsets(np.bincount(row, minlength=size)),
        np.sort(row * size + column) % size,
        ends[np.searchsorted(ends, every)] - every,
    )
