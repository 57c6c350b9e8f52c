"""A dense LDLᵀ factorization for the small systems of the allocation.

The matrix is flat and row-major, with `size` rows of `size + SIDES` entries: its upper triangle,
then the right-hand sides, which so get their forward substitution for free.
"""

import numpy as np

from fastjrra_kernels.arrays import Floats
from fastjrra_kernels.runtime.compiling import inner

SIDES = 2  # right-hand sides


@inner
def factor_dense(matrix: Floats, size: int) -> None:
    """Overwrite the triangle with D Lᵀ, its diagonal with 1 / D, and each side r with L⁻¹ r."""
    stride, diagonal = np.uint64(size + SIDES), size + SIDES + 1
    for row in range(size):
        own, width = np.uint64(row * diagonal), size + SIDES - row
        least, a = 1e-15 * matrix[own], np.uint64(row)  # for a pivot that is lost to rounding
        for done in range(0, row - 3, 4):  # four rows at once spare loads and stores
            b = a + stride
            c = b + stride
            d = c + stride
            fa = matrix[a] * matrix[done * diagonal]
            fb = matrix[b] * matrix[(done + 1) * diagonal]
            fc = matrix[c] * matrix[(done + 2) * diagonal]
            fd = matrix[d] * matrix[(done + 3) * diagonal]
            for column in range(width):
                j = np.uint64(column)
                matrix[own + j] -= (fa * matrix[a + j] + fb * matrix[b + j]) + (
                    fc * matrix[c + j] + fd * matrix[d + j]
                )
            a = d + stride
        for done in range(row - row % 4, row):
            fa = matrix[a] * matrix[done * diagonal]
            for column in range(width):
                matrix[own + np.uint64(column)] -= fa * matrix[a + np.uint64(column)]
            a += stride
        matrix[own] = 1.0 / (matrix[own] if matrix[own] > least else least)


@inner
def substitute_back(factor: Floats, size: int, vector: Floats) -> None:
    """Overwrite `vector`, which holds L⁻¹ r, with the solution for r."""
    for row in range(size - 1, -1, -1):
        first, total = row * (size + SIDES), vector[row]
        for column in range(size - 1, row, -1):  # the newest entry last, so that rows overlap
            total -= factor[np.uint64(first + column)] * vector[np.uint64(column)]
        vector[row] = total * factor[first + row]
