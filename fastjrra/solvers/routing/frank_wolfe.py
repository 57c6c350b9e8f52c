"""MF-FW, the paper's Algorithm 1."""

import functools

import numpy as np

from fastjrra.model.plan import Status
from fastjrra_kernels.arrays import Flows
from fastjrra_kernels.routing.decomposition import loop_free_paths
from fastjrra_kernels.routing.frank_wolfe import blend, rebalance, slope_and_curvature, step_size
from fastjrra_kernels.routing.objective import Totals, soft_max

from .subproblem import RoutingResult, Subproblem

_LEAST_SHARE = 1e-12  # smaller ones are the rounding errors of the decomposition


def frank_wolfe(subproblem: Subproblem, start: Flows | None) -> RoutingResult:
    """Minimise F by Frank-Wolfe steps towards shortest paths, from `start` if given."""
    costs, options = subproblem.costs, subproblem.run.settings.fw
    flows = _first_paths(subproblem) if start is None else start
    beta, epsilon, steps = np.empty(subproblem.demand_count), options.epsilon, 0
    stopped: Status | None = None
    record = subproblem.run.recorder("mf-fw")
    while True:
        now = subproblem.totals(flows)
        worst, _ = soft_max(now.delay, costs.mu, beta)
        paths = subproblem.cheapest(beta + epsilon)
        aim = subproblem.totals(paths)
        gap = -slope_and_curvature(costs, epsilon, now, aim, 0.0, beta)[0]
        if record:
            record(steps, functools.partial(_figures, subproblem, now, gap))
        stopped = stopped or subproblem.run.clock.stop_reason()
        close = gap <= options.tolerance * (costs.alpha * worst + now.energy.sum())
        finished = close or stopped or steps == options.max_iterations
        step = 0.0 if finished else step_size(costs, epsilon, now, aim)
        if step > 0:
            flows = blend(flows, paths, np.full(len(beta), step))
            rebalance(costs, epsilon, subproblem.demands.mbit, flows, options.sweeps)
            steps += 1
        elif epsilon > 0:
            epsilon = 0.0  # only the gap of F itself bounds the distance to its optimum
        else:
            break
    if len(flows.share) > len(beta):
        flows = loop_free_paths(subproblem.graph, subproblem.demands, flows, _LEAST_SHARE)
    best = subproblem.judge(flows, beta, aim)
    converged = best.is_within(options.tolerance)
    return RoutingResult(best, steps, "converged" if converged else stopped or "iteration-limit")


def _figures(subproblem: Subproblem, now: Totals, gap: float) -> tuple[float, float]:
    return subproblem.objective(now), max(gap, 0.0)


def _first_paths(subproblem: Subproblem) -> Flows:
    """The cheapest paths when all demands weigh the same."""
    paths = subproblem.cheapest(np.full(subproblem.demand_count, 1 / subproblem.demand_count))
    subproblem.require_paths(subproblem.totals(paths).delay)
    return paths
