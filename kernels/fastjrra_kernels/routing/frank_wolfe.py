"""The steps of MF-FW, the paper's Algorithm 1. Each costs O(K): the Hessian is never formed.

A Frank-Wolfe step shrinks all old paths alike, so alone it zigzags, and never quite abandons one.
Pairwise steps between the paths that a demand already uses mend that, without a graph search.
"""

import math

import numpy as np

from fastjrra_kernels.arrays import Floats, Flows, Ints, new_flows, trimmed
from fastjrra_kernels.runtime.compiling import inner, kernel

from .objective import Costs, Totals, soft_max

_MAX_TRIALS = 60  # steps of the line search: enough for bisection to reach full precision
_FLAT = 1e-3  # the line search ends once the slope is this share of its first value
_SETTLED = 1e-12  # rebalancing ends once no path's share moves by more than this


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
    flat = -_FLAT * slope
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


@inner
def _same_path(one: Flows, path: int, other: Flows, other_path: int) -> bool:
    first, other_first = one.first_hop[path], other.first_hop[other_path]
    hops = one.first_hop[path + 1] - first
    if hops != other.first_hop[other_path + 1] - other_first:
        return False
    for hop in range(hops):
        if one.link[first + hop] != other.link[other_first + hop]:
            return False
    return True


@inner
def _append(flows: Flows, path: int, share: float, out: Flows, count: int) -> int:
    if share <= 0.0:
        return count
    end = out.first_hop[count]
    for hop in range(flows.first_hop[path], flows.first_hop[path + 1]):
        out.link[end] = flows.link[hop]
        end += 1
    out.first_hop[count + 1] = end
    out.share[count] = share
    return count + 1


@kernel
def _blend(flows: Flows, single: Flows, step: Floats, out: Flows) -> None:
    count = 0
    for demand in range(len(step)):
        moved = step[demand]
        for path in range(flows.first_path[demand], flows.first_path[demand + 1]):
            share = (1.0 - step[demand]) * flows.share[path]
            if _same_path(flows, path, single, demand):
                share, moved = share + moved, 0.0
            count = _append(flows, path, share, out, count)
        count = _append(single, demand, moved, out, count)
        out.first_path[demand + 1] = count


def blend(flows: Flows, single: Flows, step: Floats) -> Flows:
    """(1 - step) flows + step single, with a step for each demand."""
    demands = len(step)
    out = new_flows(demands, len(flows.share) + demands, len(flows.link) + len(single.link))
    _blend(flows, single, step, out)
    return trimmed(out)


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
def _sweep(
    costs: Costs, epsilon: float, flows: Flows, paths: Totals, split: Ints, delay: Floats
) -> float:
    """An exact step for each split demand, from its dearest path to its cheapest.

    `delay` holds their T, and then one for the others together. Returns the largest step.
    """
    mu, share, largest = costs.mu, flows.share, 0.0
    level = _level_of_others(delay, mu, -1)
    for demand in range(len(split)):
        first, last = flows.first_path[split[demand]], flows.first_path[split[demand] + 1]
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
    delay, split = np.empty(len(mbit)), np.empty(len(mbit), np.int64)
    count, others = 0, len(mbit)
    for demand in range(len(mbit)):
        first, last, total = flows.first_path[demand], flows.first_path[demand + 1], 0.0
        for path in range(first, last):
            seconds = energy = 0.0
            for hop in range(flows.first_hop[path], flows.first_hop[path + 1]):
                seconds += mbit[demand] * costs.delay[flows.link[hop]]
                energy += mbit[demand] * costs.energy[flows.link[hop]]
            paths.delay[path], paths.energy[path] = seconds, energy
            total += flows.share[path] * seconds
        if last - first > 1:
            split[count], delay[count] = demand, total
            count += 1
        else:
            others -= 1
            delay[others] = total
    if count < len(mbit):
        delay[count] = _level_of_others(delay[count:], costs.mu, -1)
    for _ in range(sweeps):
        if _sweep(costs, epsilon, flows, paths, split[:count], delay[: count + 1]) < _SETTLED:
            break
