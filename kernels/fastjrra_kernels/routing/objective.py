"""The objective of the routing subproblem, and a bound on its distance from the optimum.

F = (α / μ) ln Σ_k exp(μ T_k) + Σ_k E_k sees a demand's flow only through its scaled delay T_k
and its weighted energy E_k.
"""

import math
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Floats, Flows
from fastjrra_kernels.runtime.compiling import kernel


class Costs(NamedTuple):
    """What F charges for one Mbit on each link."""

    delay: Floats  # (E,) 1 / (rate * delay_scale)
    energy: Floats  # (E,) (1 - α) power / (rate * energy_scale)
    alpha: float
    mu: float


class Totals(NamedTuple):
    """What each demand's flow adds up to; infinite for a demand without any."""

    delay: Floats  # (K,) T
    energy: Floats  # (K,) E


@kernel
def _add_up(costs: Costs, mbit: Floats, flows: Flows, totals: Totals) -> None:
    for demand in range(len(mbit)):
        first, last = flows.first_path[demand], flows.first_path[demand + 1]
        delay = energy = 0.0 if flows.first_hop[first] < flows.first_hop[last] else np.inf
        for path in range(first, last):
            for hop in range(flows.first_hop[path], flows.first_hop[path + 1]):
                delay += flows.share[path] * costs.delay[flows.link[hop]]
                energy += flows.share[path] * costs.energy[flows.link[hop]]
        totals.delay[demand] = mbit[demand] * delay
        totals.energy[demand] = mbit[demand] * energy


def add_up(costs: Costs, mbit: Floats, flows: Flows) -> Totals:
    totals = Totals(np.empty(len(mbit)), np.empty(len(mbit)))
    _add_up(costs, mbit, flows, totals)
    return totals


@kernel
def soft_max(delay: Floats, mu: float, beta: Floats) -> tuple[float, float]:
    """Fill `beta` with exp(μ T) / Σ exp(μ T); return max T and ln Σ exp(μ (T - max))."""
    worst, total = -np.inf, 0.0
    for demand in range(len(delay)):
        if delay[demand] > worst:
            worst = delay[demand]
    for demand in range(len(delay)):
        beta[demand] = math.exp(mu * (delay[demand] - worst))  # shifted, so it cannot overflow
        total += beta[demand]
    for demand in range(len(delay)):
        beta[demand] /= total
    return worst, math.log(total)


@kernel
def objective_and_gap(
    costs: Costs, now: Totals, beta: Floats, cheapest: Totals
) -> tuple[float, float, float]:
    """F, the cost without smoothing, and a gap that is at least F - min F.

    `beta` is any distribution over the demands, and `cheapest` belongs to the shortest paths
    under α β delay + energy. Their cost plus α / μ times the entropy of β is a lower bound. F less
    that bound is summed here from terms that do not cancel: the Frank-Wolfe gap, and the
    divergence of β from the gradient's own.
    """
    own = np.empty(len(beta))
    worst, log_total = soft_max(now.delay, costs.mu, own)
    energy = gap = divergence = 0.0
    for demand in range(len(beta)):
        energy += now.energy[demand]
        gap += costs.alpha * beta[demand] * (now.delay[demand] - cheapest.delay[demand])
        gap += now.energy[demand] - cheapest.energy[demand]
        if beta[demand] > 1e-300:
            ratio = costs.mu * (now.delay[demand] - worst) - log_total - math.log(beta[demand])
            divergence += beta[demand] * (math.expm1(ratio) - ratio)
        else:
            divergence += own[demand]
    gap += costs.alpha * divergence / costs.mu
    cost = costs.alpha * worst + energy
    return cost + costs.alpha * log_total / costs.mu, cost, 0.0 if gap < 0.0 else gap
