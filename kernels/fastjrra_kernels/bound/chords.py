"""What a unit of rate costs at the best spectral efficiency y, as a table that never overstates.

With f(y) = (eʸ − 1) / y, that cost is H(z) = min over y of 1 / y + z f(y), where z is the price of
power relative to bandwidth. H is concave, so its chords lie below it.
"""

import functools
import math

import numpy as np

from fastjrra_kernels.arrays import Floats, Floats2D
from fastjrra_kernels.runtime.compiling import inlined, inner, kernel
from fastjrra_kernels.runtime.fast_math import bits_of, exp_terms

_STEP_BITS = 6  # 64 knots an octave: the chords are within 1e-5 of H
_OCTAVES = 160  # on each side of z = 1
_SHIFT = 52 - _STEP_BITS
_FIRST_KNOT = (1023 - _OCTAVES) << _STEP_BITS
_LAST_ROW = (2 * _OCTAVES << _STEP_BITS) + 1


@inlined
def chord(table: Floats, z: float) -> tuple[float, float]:
    """The line under H at z. Its intercept is about 1 / y, and its slope about f(y)."""
    # The exponent and the leading mantissa bits of z number its interval.
    row = min(max((bits_of(z) >> _SHIFT) - _FIRST_KNOT + 1, 0), _LAST_ROW)
    return table[row, 0], table[row, 1]


@inner
def _log_growth(y: float) -> tuple[float, float]:
    """Return ln f(y) and its derivative."""
    if y < 1e-3:
        return y / 2 + y * y / 24, 0.5 + y / 12
    kept = -math.expm1(-y)
    return y + math.log(kept / y), 1 / kept - 1 / y


@inner
def efficiency_at(growth: float) -> float:
    """Solve f(y) = growth from above: ln f is convex, so Newton's steps never undershoot."""
    wanted = math.log(max(growth, 1.0)) + 1e-15
    y = min(2 * wanted, wanted + math.log(2 * wanted + 2))
    for _ in range(3):
        value, slope = _log_growth(y)
        y -= (value - wanted) / slope
    return y


@inner
def _excess(z: float) -> float:
    """Return H(z) − z, which is z (eʸ − 1) at the root of y eʸ − eʸ + 1 = 1 / z."""
    y = math.sqrt(2 / z) if z > 1 else 1 + math.log1p(1 / z)
    for _ in range(12):
        growth, left = exp_terms(y)
        step = math.log(left * z) * left / (y * (growth + 1))
        y -= step
        if abs(step) < 1e-14 * y:
            break
    return z * math.expm1(y)


@kernel
def _fill_chords(knots: Floats, table: Floats2D) -> None:
    left = below = 0.0
    for row in range(len(knots)):
        excess = _excess(knots[row])
        slope = (excess - below) / (knots[row] - left)
        table[row, 0], table[row, 1] = below - slope * left, 1 + slope
        left, below = knots[row], excess
    # H(z) − z only rises, so beyond the last knot a line of slope 1 stays below H.
    table[len(knots), 0], table[len(knots), 1] = below, 1.0


@functools.cache
def chord_table() -> Floats:
    knots = ((_FIRST_KNOT + np.arange(_LAST_ROW)) << _SHIFT).view(np.float64)
    table = np.empty((_LAST_ROW + 1, 2))
    _fill_chords(knots, table)
    return table
