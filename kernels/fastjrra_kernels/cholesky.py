"""A dense LDLᵀ factorization for the small systems of the allocation."""

import numpy as np

from .arrays import Floats
from .compiling import inner


@inner
def factor_dense(matrix: Floats, size: int) -> None:
    """Overwrite the upper triangle of a flat, row-major (size, size) matrix with D Lᵀ.

    The diagonal receives 1 / D. A pivot lost to rounding gets a tiny positive value.
    """
    for row in range(size):
        own, width = np.uint64(row * size + row), np.uint64(size - row)
        original, done = matrix[own], 0
        while done + 4 <= row:  # four rows at once spare loads and stores
            a = np.uint64(done * size + row)
            b = a + np.uint64(size)
            c = b + np.uint64(size)
            d = c + np.uint64(size)
            fa = matrix[a] * matrix[done * (size + 1)]
            fb = matrix[b] * matrix[(done + 1) * (size + 1)]
            fc = matrix[c] * matrix[(done + 2) * (size + 1)]
            fd = matrix[d] * matrix[(done + 3) * (size + 1)]
            for j in range(width):
                k = np.uint64(j)
                matrix[own + k] -= (fa * matrix[a + k] + fb * matrix[b + k]) + (
                    fc * matrix[c + k] + fd * matrix[d + k]
                )
            done += 4
        for earlier in range(done, row):
            a = np.uint64(earlier * size + row)
            fa = matrix[a] * matrix[earlier * (size + 1)]
            for j in range(width):
                matrix[own + np.uint64(j)] -= fa * matrix[a + np.uint64(j)]
        least = 1e-15 * original
        matrix[own] = 1.0 / (matrix[own] if matrix[own] > least else least)


@inner
def solve_dense(factor: Floats, size: int, vector: Floats) -> None:
    """Overwrite `vector` with the solution of the factored system."""
    for row in range(size):
        scaled = vector[row] * factor[row * size + row]
        for column in range(row + 1, size):
            vector[np.uint64(column)] -= scaled * factor[np.uint64(row * size + column)]
    for row in range(size - 1, -1, -1):
        total = vector[row]
        for column in range(row + 1, size):
            total -= factor[np.uint64(row * size + column)] * vector[np.uint64(column)]
        vector[row] = total * factor[row * size + row]
