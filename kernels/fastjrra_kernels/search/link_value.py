"""Φ, the value of a link with its resources re-optimised, from tables: a few nanoseconds each.

Values are in units of ω. `energy` is A / ω, and `root` is √(W / ω), for the link's weights on
energy and on delay. The tables only supply a good efficiency y. Φ is stationary in y, so its error
is near 1e-5.
"""

import functools
import math

import numpy as np

from fastjrra_kernels.arrays import Floats
from fastjrra_kernels.runtime.compiling import inlined, inner
from fastjrra_kernels.runtime.fast_math import bits_of

# The best y depends on one ratio. The table's cell for a ratio is given by its binary exponent and
# the first bits of its mantissa, so finding the cell takes no logarithm.
_BITS, _LOWEST_EXPONENT, _EXPONENTS = 5, -280, 360  # enough exponents for any y up to 99
_CELLS = _EXPONENTS << _BITS
_COLUMNS = 7
_GROWTH, _JOULES, _ROOT, _ELASTICITY, _CAPPED_JOULES, _CAPPED_BAND, _CAPPED_ELASTICITY = (
    np.uint64(column) for column in range(_COLUMNS)
)


@functools.lru_cache(maxsize=8)
def value_table(max_nats: float = math.inf) -> Floats:
    """The terms of Φ at each cell's best y up to `max_nats`, without and with a binding cap."""
    cell = np.arange(_CELLS)
    ratio = np.log(
        np.ldexp(1 + (cell % 2**_BITS + 0.5) / 2**_BITS, (cell >> _BITS) + _LOWEST_EXPONENT)
    )
    y = np.geomspace(100, 1e-20, 4000)
    excess = np.where(y < 1e-4, y * y / 2, y * np.exp(y) - np.expm1(y))
    capped_ratio = y * y * np.exp(y) / (excess * np.expm1(y) ** 2)
    free, capped = (
        np.minimum(np.exp(np.interp(ratio, np.log(optimal_at), np.log(y))), max_nats)
        for optimal_at in (np.sqrt(y) / excess, capped_ratio)
    )
    growth, capped_growth = np.expm1(free), np.expm1(capped)
    columns = (
        growth,
        growth / free,
        free**-0.5,
        0.5 - np.gradient(np.log(free), ratio) / 4,
        capped_growth / capped,
        1 / capped_growth,
        np.abs(np.gradient(np.log(capped_growth / capped), ratio)),
    )
    return np.column_stack(columns).ravel()


@inlined
def _cell(ratio: float) -> np.uint64:
    cell = (bits_of(ratio) >> (52 - _BITS)) - ((1023 + _LOWEST_EXPONENT) << _BITS)
    cell = cell if cell > 0 else 0
    return np.uint64((cell if cell < _CELLS else _CELLS - 1) * _COLUMNS)


@inlined
def capped_link(
    table: Floats, energy: float, root: float, noise: float, cap: float
) -> tuple[float, float, float, float, float]:
    """The optimum of a link that may send `cap` watts.

    Returns Φ, its derivative ∂Φ/∂W (the time per Mbit, over ln 2), that time's elasticity in W,
    the power, and the price of the cap.
    """
    cell = _cell(energy / root)
    mhz = root * table[cell + _ROOT]
    watts = mhz * table[cell + _GROWTH] * noise
    if watts <= cap:
        value = energy * table[cell + _JOULES] + 2 * mhz
        return value, table[cell + _ROOT] / root, table[cell + _ELASTICITY], watts, 0.0
    headroom = cap / noise
    delay = root * root / headroom
    cell = _cell((energy + delay) / headroom)
    joules, mhz = table[cell + _CAPPED_JOULES], headroom * table[cell + _CAPPED_BAND]
    elasticity = table[cell + _CAPPED_ELASTICITY] * delay / (energy + delay)
    price = (delay * joules - mhz) / cap
    value = (energy + delay) * joules + mhz
    return value, joules / headroom, elasticity, cap, price if price > 0 else 0.0


@inlined
def capped_value(table: Floats, energy: float, root: float, headroom: float) -> float:
    """Φ of a link whose cap, over its noise, is `headroom`."""
    return capped_link(table, energy, root, 1.0, headroom)[0]


@inner
def priced_link(
    table: Floats, energy: float, root: float, noise: float, price: float
) -> tuple[float, float]:
    """Φ and the power of a link that pays `price`, which is π / ω, for each watt."""
    ratio, power_ratio = energy / root, price * noise
    cell = _cell(ratio + power_ratio)
    for _ in range(3):  # a fixed-point step cuts the error in y to a third or less
        spread = math.sqrt(1 + power_ratio * table[cell + _GROWTH])
        cell = _cell(ratio * spread + power_ratio / table[cell + _ROOT])
    spread = math.sqrt(1 + power_ratio * table[cell + _GROWTH])
    mhz = root * table[cell + _ROOT]
    value = energy * table[cell + _JOULES] + 2 * mhz * spread
    return value, noise * table[cell + _GROWTH] * mhz / spread
