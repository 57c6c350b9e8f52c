"""Euclidean projection onto a simplex."""

from fastjrra_kernels.arrays import Floats
from fastjrra_kernels.runtime.compiling import inner


@inner
def project_onto_simplex(values: Floats, total: float) -> None:
    """Replace `values` by the nearest vector that is not negative and sums to `total`.

    Michelot's method finds the same threshold as sorting does: it drops the values below the
    threshold that the others imply, until none is left to drop.
    """
    largest = values[0]
    for index in range(len(values)):
        largest = max(largest, values[index])
    for index in range(len(values)):
        values[index] -= largest  # keeps `total` from being lost beside large values
    threshold, kept = -total, len(values) + 1
    while True:
        above, mass = 0, 0.0
        for index in range(len(values)):
            if values[index] >= threshold:
                above += 1
                mass += values[index]
        if above >= kept:
            break
        threshold, kept = (mass - total) / above, above
    for index in range(len(values)):
        values[index] = max(values[index] - threshold, 0.0)
