"""The step of MF-FW, the paper's Algorithm 1. It costs O(K): the Hessian is never formed."""

import numpy as np

from fastjrra_kernels.arrays import Floats
from fastjrra_kernels.runtime.compiling import kernel

from .objective import Costs, Totals, soft_max

_MAX_TRIALS = 60


@kernel
def slope_and_curvature(
    costs: Costs, epsilon: float, now: Totals, aim: Totals, step: float, beta: Floats
) -> tuple[float, float]:
    """Both derivatives of F + α ε Σ T, a fraction `step` of the way from `now` to `aim`.

    At step 0 they are the paper's -Gap and C. `beta` receives the β of that point.
    """
    for demand in range(len(beta)):
        beta[demand] = (1.0 - step) * now.delay[demand] + step * aim.delay[demand]
    soft_max(beta, costs.mu, beta)
    mean = slope = variance = 0.0
    for demand in range(len(beta)):
        change = aim.delay[demand] - now.delay[demand]
        mean += beta[demand] * change
        slope += costs.alpha * epsilon * change + (aim.energy[demand] - now.energy[demand])
    for demand in range(len(beta)):
        excess = aim.delay[demand] - now.delay[demand] - mean
        variance += beta[demand] * excess * (costs.mu * excess)
    return slope + costs.alpha * mean, costs.alpha * variance


@kernel
def step_size(costs: Costs, epsilon: float, now: Totals, aim: Totals) -> float:
    """The paper's Gap / C, repeated until the slope vanishes, bisecting if it overshoots."""
    beta = np.empty(len(now.delay))
    if slope_and_curvature(costs, epsilon, now, aim, 1.0, beta)[0] <= 0.0:
        return 1.0
    step, low, high = 0.0, 0.0, 1.0
    slope, curvature = slope_and_curvature(costs, epsilon, now, aim, step, beta)
    flat = -1e-3 * slope
    for _ in range(_MAX_TRIALS):
        step -= slope / curvature
        if not low < step < high:
            step = 0.5 * (low + high)
        slope, curvature = slope_and_curvature(costs, epsilon, now, aim, step, beta)
        if -flat <= slope <= flat:
            return step
        if slope < 0.0:
            low = step
        else:
            high = step
    return low
