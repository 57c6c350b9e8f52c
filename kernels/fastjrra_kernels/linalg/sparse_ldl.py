"""A left-looking sparse LDLᵀ without pivoting, for quasi-definite matrices.

Rows and columns are numbered in the order of elimination. Each column holds its diagonal first.
"""

from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Floats, Ints
from fastjrra_kernels.runtime.compiling import kernel


class SparsePattern(NamedTuple):
    first_entry: Ints  # (N + 1,) of each column
    row: Ints  # (entries,) ascending within a column
    first_in_row: Ints  # (N + 1,)
    row_column: Ints  # (entries,) ascending within a row, so that the diagonal is last
    supernode: Ints  # (N,) how many of the next columns have the same rows further down


@kernel
def factor_columns(
    pattern: SparsePattern, value: Floats, cursor: Ints, first: int, end: int
) -> None:
    """Overwrite these columns of the lower triangle with L D, and their diagonal with 1 / D.

    `cursor` (N,) is scratch that lasts from one call to the next.
    """
    first_entry, row, work = pattern.first_entry, pattern.row, np.zeros(len(cursor))
    for column in range(first, end):
        top, bottom = first_entry[column], first_entry[column + 1]
        for entry in range(top, bottom):
            work[row[entry]] = value[entry]
        index, last = pattern.first_in_row[column], pattern.first_in_row[column + 1] - 1
        while index < last:
            source = pattern.row_column[index]
            a, count = np.uint64(cursor[source]), first_entry[source + 1] - cursor[source]
            fa, width = value[a] * value[first_entry[source]], 1
            # Four columns of a supernode are taken at once, which spares loads and stores.
            if pattern.supernode[source] >= 3 and source + 3 < column:
                b, c = np.uint64(cursor[source + 1]), np.uint64(cursor[source + 2])
                d, width = np.uint64(cursor[source + 3]), 4
                fb = value[b] * value[first_entry[source + 1]]
                fc = value[c] * value[first_entry[source + 2]]
                fd = value[d] * value[first_entry[source + 3]]
                for offset in range(count):
                    j = np.uint64(offset)
                    work[np.uint64(row[a + j])] -= (fa * value[a + j] + fb * value[b + j]) + (
                        fc * value[c + j] + fd * value[d + j]
                    )
            else:
                for offset in range(count):
                    j = np.uint64(offset)
                    work[np.uint64(row[a + j])] -= fa * value[a + j]
            for used in range(source, source + width):
                cursor[used] += 1
            index += width
        # A pivot that is lost to rounding takes its unknown out of the system.
        value[top] = 1 / work[column] if work[column] / value[top] > 1e-15 else 0.0
        for entry in range(top + 1, bottom):
            value[entry] = work[row[entry]]
        cursor[column] = top + 1


@kernel
def substitute(pattern: SparsePattern, value: Floats, vector: Floats) -> None:
    """Overwrite the right-hand side `vector` with the solution."""
    first_entry, row = pattern.first_entry, pattern.row
    for column in range(len(vector)):
        scaled = vector[column] * value[first_entry[column]]
        for entry in range(np.uint64(first_entry[column] + 1), np.uint64(first_entry[column + 1])):
            vector[np.uint64(row[entry])] -= scaled * value[entry]
    for column in range(len(vector) - 1, -1, -1):
        total = vector[column]
        for entry in range(np.uint64(first_entry[column] + 1), np.uint64(first_entry[column + 1])):
            total -= value[entry] * vector[np.uint64(row[entry])]
        vector[column] = total * value[first_entry[column]]
