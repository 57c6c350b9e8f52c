"""Pairwise steps between the paths that a demand already uses, which need no graph search.

A Frank-Wolfe step shrinks all old paths alike, so alone it zigzags, and never quite abandons one.
"""

import math

import numpy as np

from fastjrra_kernels.arrays import Floats, Flows
from fastjrra_kernels.runtime.compiling import inner, kernel

from .objective import Costs, Totals

_SETTLED = 1e-12  # of a share


@inner
def _level_of_others(delay: Floats, mu: float, skipped: int) -> float:
    """ln Σ exp(μ T) / μ over all demands but one."""
    worst, total = -np.inf, 0.0
    for demand in range(len(delay)):
        if demand != skipped and delay[demand] > worst:
            worst = delay[demand]
    for demand in range(len(delay)):
        if demand != skipped:
            total += math.exp(mu * (delay[demand] - worst))
    return worst + math.log(total) / mu


@inner
def _extremes(
    paths: Totals, share: Floats, first: int, last: int, urgency: float
) -> tuple[int, int]:
    """The dearest of these paths that carries flow, and the cheapest."""
    dearest, cheapest, most, least = first, first, -np.inf, np.inf
    for path in range(first, last):
        cost = urgency * paths.delay[path] + paths.energy[path]
        if cost > most and share[path] > 0.0:
            dearest, most = path, cost
        if cost < least:
            cheapest, least = path, cost
    return dearest, cheapest


@inner
def _best_shift(costs: Costs, epsilon: float, delay: float, energy: float, lead: float) -> float:
    """How much to shift, if each unit adds `delay` and `energy`, and T is `lead` above the rest."""
    beta = -energy / (costs.alpha * delay) - epsilon  # where both paths cost the same
    if not 0.0 < beta < 1.0:
        return np.inf
    return (math.log(beta / (1.0 - beta)) / costs.mu - lead) / delay


@inner
def _sweep(costs: Costs, epsilon: float, flows: Flows, paths: Totals, delay: Floats) -> float:
    """An exact step for each demand, from its dearest path to its cheapest; returns the largest."""
    mu, share, largest = costs.mu, flows.share, 0.0
    level = _level_of_others(delay, mu, -1)
    for demand in range(len(delay)):
        first, last = flows.first_path[demand], flows.first_path[demand + 1]
        if last - first == 1:
            continue
        beta = math.exp(mu * (delay[demand] - level))
        giver, taker = _extremes(paths, share, first, last, costs.alpha * (beta + epsilon))
        if giver == taker:
            continue
        if beta < 0.5:
            others = level + math.log1p(-beta) / mu
        else:
            others = _level_of_others(delay, mu, demand)
        slower = paths.delay[taker] - paths.delay[giver]
        dearer = paths.energy[taker] - paths.energy[giver]
        shift = _best_shift(costs, epsilon, slower, dearer, delay[demand] - others)
        shift = max(0.0, min(shift, share[giver]))
        share[giver] -= shift
        share[taker] += shift
        delay[demand] += shift * slower
        apart = abs(delay[demand] - others)
        level = max(delay[demand], others) + math.log1p(math.exp(-mu * apart)) / mu
        largest = max(largest, shift)
    return largest


@kernel
def rebalance(costs: Costs, epsilon: float, mbit: Floats, flows: Flows, sweeps: int) -> None:
    """Lower F + α ε Σ T by changing the shares in place. Some may become zero."""
    paths = Totals(np.empty(len(flows.share)), np.empty(len(flows.share)))
    delay = np.empty(len(mbit))
    for demand in range(len(mbit)):
        delay[demand] = 0.0
        for path in range(flows.first_path[demand], flows.first_path[demand + 1]):
            paths.delay[path] = paths.energy[path] = 0.0
            for hop in range(flows.first_hop[path], flows.first_hop[path + 1]):
                paths.delay[path] += mbit[demand] * costs.delay[flows.link[hop]]
                paths.energy[path] += mbit[demand] * costs.energy[flows.link[hop]]
            delay[demand] += flows.share[path] * paths.delay[path]
    for _ in range(sweeps):
        if _sweep(costs, epsilon, flows, paths, delay) < _SETTLED:
            break
