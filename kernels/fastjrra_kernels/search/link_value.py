"""Φ, the value of a link with its resources re-optimised, from tables: a few nanoseconds each.

The tables only supply a good efficiency y. Φ is stationary in y, so its error is near 1e-5.
"""

import functools
import math

import numpy as np

from fastjrra_kernels.arrays import Floats
from fastjrra_kernels.runtime.compiling import inlined
from fastjrra_kernels.runtime.fast_math import bits_of

# A cell is the exponent and the first bits of a ratio, so finding it takes no logarithm.
_BITS, _LOWEST_TWO, _TWOS = 5, -112, 192
_CELLS = _TWOS << _BITS
_GROWTH, _JOULES, _ROOT, _CAPPED_JOULES, _CAPPED_BAND = range(5)
_COLUMNS = 5


@functools.cache
def value_table() -> Floats:
    """For each cell, at its best y: eʸ - 1, (eʸ - 1) / y, 1 / √y, then two terms for a cap."""
    cell = np.arange(_CELLS)
    ratio = np.log(np.ldexp(1 + (cell % 2**_BITS + 0.5) / 2**_BITS, (cell >> _BITS) + _LOWEST_TWO))
    y = np.geomspace(100, 1e-20, 4000)
    excess = np.where(y < 1e-4, y * y / 2, y * np.exp(y) - np.expm1(y))
    free = np.exp(np.interp(ratio, np.log(np.sqrt(y) / excess), np.log(y)))
    capped_ratio = y * y * np.exp(y) / (excess * np.expm1(y) ** 2)
    capped = np.exp(np.interp(ratio, np.log(capped_ratio), np.log(y)))
    growth, capped_growth = np.expm1(free), np.expm1(capped)
    columns = growth, growth / free, free**-0.5, capped_growth / capped, 1 / capped_growth
    return np.column_stack(columns).ravel()


@inlined
def _cell(ratio: float) -> np.uint64:
    cell = (bits_of(ratio) >> (52 - _BITS)) - ((1023 + _LOWEST_TWO) << _BITS)
    cell = cell if cell > 0 else 0
    return np.uint64((cell if cell < _CELLS else _CELLS - 1) * _COLUMNS)


@inlined
def capped_value(table: Floats, energy: float, root: float, headroom: float) -> float:
    """Φ / ω of a link that has its sender's whole cap P to itself.

    The arguments are A / ω, √(W / ω) and P / c.
    """
    cell = _cell(energy / root)
    mhz = root * table[cell + np.uint64(_ROOT)]
    if mhz * table[cell + np.uint64(_GROWTH)] <= headroom:
        return float(energy * table[cell + np.uint64(_JOULES)] + 2 * mhz)
    energy += root * root / headroom
    cell = _cell(energy / headroom)
    joules, band = table[cell + np.uint64(_CAPPED_JOULES)], table[cell + np.uint64(_CAPPED_BAND)]
    return float(energy * joules + headroom * band)


@inlined
def priced_value(table: Floats, energy: float, root: float, power_ratio: float) -> float:
    """Φ / ω of a link that pays π for power. The arguments are A / ω, √(W / ω) and π c / ω."""
    ratio = energy / root
    cell = _cell(ratio + power_ratio)
    for _ in range(3):  # a fixed-point step cuts the error in y to a third or less
        spread = math.sqrt(1 + power_ratio * table[cell + np.uint64(_GROWTH)])
        cell = _cell(ratio * spread + power_ratio / table[cell + np.uint64(_ROOT)])
    spread = math.sqrt(1 + power_ratio * table[cell + np.uint64(_GROWTH)])
    mhz = root * table[cell + np.uint64(_ROOT)]
    return float(energy * table[cell + np.uint64(_JOULES)] + 2 * mhz * spread)
