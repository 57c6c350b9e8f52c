"""PDA's projected gradient step on the prices, with the residuals of its stopping test."""

from fastjrra_kernels.arrays import Duals, Floats
from fastjrra_kernels.runtime.compiling import inner

from .simplex import project_onto_simplex
from .subnetwork import Subnetwork

_TINY = 1e-300  # ε_num: prices that stay at zero have not moved


@inner
def copy_duals(source: Duals, target: Duals) -> None:
    target.bandwidth[0] = source.bandwidth[0]
    for demand in range(len(source.delay)):
        target.delay[demand] = source.delay[demand]
    for node in range(len(source.power)):
        target.power[node] = source.power[node]


@inner
def fill_excess(network: Subnetwork, bandwidth: Floats, power: Floats, gradient: Duals) -> float:
    """Fill the gradients of ω and φ, and return Δ_prim: the largest relative excess."""
    first_out, mhz, worst = network.graph.first_out, 0.0, 0.0
    for node in range(len(gradient.power)):
        watts = 0.0
        for link in range(first_out[node], first_out[node + 1]):
            mhz += bandwidth[link]
            watts += power[link]
        gradient.power[node] = watts / network.radio.max_power[node] - 1
        worst = max(worst, gradient.power[node])
    gradient.bandwidth[0] = mhz / network.radio.bandwidth - 1
    return float(max(worst, gradient.bandwidth[0]))


@inner
def _ascend(prices: Floats, units: Floats, gradient: Floats, step: float, total: float) -> float:
    """Step one kind of price, and return its relative change. `gradient` is overwritten.

    The prices are projected onto the simplex of sum `total`, or clipped at zero if that is 0.
    """
    for index in range(len(prices)):
        gradient[index] = prices[index] + step * units[index] * gradient[index]
    if total > 0:
        project_onto_simplex(gradient, total)
    change = size = 0.0
    for index in range(len(prices)):
        stepped = max(gradient[index], 0.0)
        change, size = max(change, abs(stepped - prices[index])), max(size, prices[index])
        prices[index] = stepped
    return change / (size + _TINY)


@inner
def step_prices(prices: Duals, units: Duals, gradient: Duals, step: float, total: float) -> float:
    """Move every price by `step` along its gradient, keeping Σθ = `total`; return Δ_dual."""
    return max(
        _ascend(prices.bandwidth, units.bandwidth, gradient.bandwidth, step, 0.0),
        _ascend(prices.power, units.power, gradient.power, step, 0.0),
        _ascend(prices.delay, units.delay, gradient.delay, step, total),
    )
