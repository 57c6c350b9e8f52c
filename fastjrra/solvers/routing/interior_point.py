"""LR-PDIPM, the paper's Algorithm 2."""

import functools

import numpy as np

from fastjrra.model.plan import Status
from fastjrra_kernels.arrays import Floats, Flows, Ints
from fastjrra_kernels.routing.decomposition import loop_free_paths
from fastjrra_kernels.routing.frank_wolfe import blend
from fastjrra_kernels.routing.ipm.flows import link_flows
from fastjrra_kernels.routing.ipm.state import IpmState, Point, first_state
from fastjrra_kernels.routing.ipm.step import (
    DONE,
    FORECAST,
    IpmRules,
    Stride,
    assemble,
    conclude,
    ipm_step,
    pass_over,
)
from fastjrra_kernels.routing.objective import Totals, soft_max
from fastjrra_kernels.runtime.compiling import direct

from .factorization import prepare_factorization
from .presolve import presolve
from .subproblem import RoutingResult, ScoredFlows, Subproblem

_FIRST_TAU = 0.05  # the barrier parameter τ of the starting point
_LEAST_TAU = 1e-24  # the steps end at this τ, far below what double precision resolves
_VERTEX_GAP = 1e-3  # from here β is usually close enough to pick the optimal paths
# Rounding to paths drops flows below the first share, or the second if that spoils the accuracy.
_LEAST_SHARES = (1e-6, 1e-12)
# The size of one thread's task, in links times blocks of demands
_ROWS_PER_TASK = 5_000  # when it factors
_PASSED_ROWS_PER_TASK = 20_000  # when it makes one of the step's cheaper passes


def interior_point(subproblem: Subproblem, start: Flows | None) -> RoutingResult:
    """Minimise F by primal-dual interior-point steps, and round the last iterate to paths.

    `start` serves only the presolve: the steps begin at a centred point.
    """
    graph, costs = subproblem.graph, subproblem.costs
    order, demands, certain = presolve(subproblem, start)
    place = np.argsort(order)
    options, clock = subproblem.run.settings.ipm, subproblem.run.clock
    factorization = prepare_factorization(subproblem, len(demands.mbit))
    state = first_state(graph, costs, demands, _FIRST_TAU, certain)
    subproblem.require_paths(state.columns.scale[place])
    least_cost = state.columns.scale.sum()  # the optimum is no lower
    rules = IpmRules(*(float(getattr(options, name)) for name in IpmRules._fields))
    solve_blocks = functools.partial(factorization.solve, state.systems)
    take_step = functools.partial(direct(ipm_step), graph, costs)
    if len(state.point.flow) * len(graph.head) > _PASSED_ROWS_PER_TASK:
        take_step = functools.partial(_step_in_parts, subproblem)

    tau, steps = rules.sigma_max * _FIRST_TAU, 0
    assemble(graph, costs, demands.source, state, tau)
    best: ScoredFlows | None = None
    record = subproblem.run.recorder("lr-pdipm")
    while True:
        subproblem.in_parts(solve_blocks, len(state.point.flow), _ROWS_PER_TASK)
        tau, gap = take_step(demands.source, state, rules, tau)
        steps += 1
        if record:
            record(steps, functools.partial(_figures, subproblem, state, certain, gap))
        exhausted = steps == options.max_iterations or tau < _LEAST_TAU
        stopped: Status | None = "iteration-limit" if exhausted else clock.stop_reason()
        finishing = stopped is not None or gap <= options.tolerance * least_cost
        if not finishing and gap > _VERTEX_GAP * least_cost:
            continue
        best = best or _vertex(subproblem, state.point.beta[place])
        if finishing:
            for least_share in _LEAST_SHARES:
                if best.is_within(options.tolerance):
                    break
                rounded = _rounded(subproblem, state.point, place, least_share)
                best = rounded if rounded.gap < best.gap else best
        if best.is_within(options.tolerance):
            return RoutingResult(best, steps, "converged")
        if stopped:
            return RoutingResult(best, steps, stopped)


def _figures(
    subproblem: Subproblem, state: IpmState, certain: Totals, gap: float
) -> tuple[float, float]:
    """F of the iterate's link flows, which need not yet add up to paths, and its gap."""
    carried = subproblem.demand_count - len(certain.delay)
    per_mbit = np.einsum("ce,bel->cbl", subproblem.costs[:2], state.point.flow).reshape(2, -1)
    totals = per_mbit[:, :carried] * state.columns.mbit[:carried]
    return subproblem.objective(Totals(*np.hstack((totals, certain)))), gap


def _step_in_parts(
    subproblem: Subproblem, source: Ints, state: IpmState, rules: IpmRules, tau: float
) -> tuple[float, float]:
    """`ipm_step`, with its passes on threads."""
    graph, costs, stride = subproblem.graph, subproblem.costs, Stride(FORECAST, tau)
    while stride.phase != DONE:
        task = functools.partial(direct(pass_over), graph, costs, source, state, stride)
        subproblem.in_parts(task, len(state.point.flow), _PASSED_ROWS_PER_TASK)
        stride = direct(conclude)(costs, state, rules, stride)
    return stride.tau, stride.gap


def _rounded(subproblem: Subproblem, point: Point, place: Ints, least_share: float) -> ScoredFlows:
    """Feasible paths near `point`, judged by a bound that holds however wrong the point is."""
    demands, beta = subproblem.demands, point.beta[place] / point.beta.sum()
    paths = subproblem.cheapest(beta)
    cheapest = subproblem.totals(paths)
    pieces = link_flows(
        point.flow, place, least_share, subproblem.costs, demands.mbit, paths, cheapest
    )
    flows = loop_free_paths(subproblem.graph, demands, pieces, least_share)
    if (lost := flows.first_path[1:] == flows.first_path[:-1]).any():
        flows = blend(flows, paths, lost.astype(np.float64))
    return subproblem.judge(flows, beta, cheapest)


def _vertex(subproblem: Subproblem, estimate: Floats) -> ScoredFlows:
    """One path a demand, with its gap: zero, if the `estimate` of β is close and none splits."""
    paths = subproblem.cheapest(estimate)
    beta = np.empty(subproblem.demand_count)
    soft_max(subproblem.totals(paths).delay, subproblem.costs.mu, beta)
    return subproblem.judge(paths, beta, subproblem.totals(subproblem.cheapest(beta)))
