"""Starts the exact allocation from the prices of similar routes."""

from fastjrra_kernels.arrays import Duals, Ints
from fastjrra_kernels.runtime.compiling import kernel

from .dual import Dual, Shape, weigh_links

# What is kept of the cold start. Newton steps are slow to raise a price that is nearly zero.
_COLD_SHARE = 0.02


@kernel
def move_to_prices(dual: Dual, shape: Shape, tail: Ints, earlier: Duals) -> None:
    """Move from the cold start nearly to the `earlier` prices, whose θ sum to 1."""
    price, band = dual.price, shape.demands
    for row in range(band + 1 + shape.senders):
        if row < band:
            old = earlier.delay[row]
        elif row == band:
            old = earlier.bandwidth[0]
        else:
            old = earlier.power[tail[dual.usage.link[dual.first_link[row - band - 1]]]]
        price[row] = _COLD_SHARE * price[row] + (1 - _COLD_SHARE) * old
    weigh_links(dual, shape)
