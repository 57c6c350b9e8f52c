"""LR-PDIPM, the paper's Algorithm 2."""

import functools
from collections.abc import Callable

import numpy as np

from fastjrra.model.plan import Status
from fastjrra_kernels.arrays import Floats, Flows, Ints, offsets
from fastjrra_kernels.routing.decomposition import loop_free_paths
from fastjrra_kernels.routing.frank_wolfe import blend
from fastjrra_kernels.routing.ipm.state import Group, IpmState, first_states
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
from fastjrra_kernels.runtime.lanes import LANES

from .factorization import prepare_factorizations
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


class _Iterate:
    """The point of all groups, and the steps that move it."""

    def __init__(self, subproblem: Subproblem, start: Flows | None) -> None:
        self._subproblem, options = subproblem, subproblem.run.settings.ipm
        self._order, groups, self._certain = presolve(subproblem, start)
        self._place = np.argsort(self._order)
        self._factorizations = prepare_factorizations(subproblem.run, groups)
        self._groups, self._states = groups, first_states(groups, _FIRST_TAU, self._certain)
        self._rules = IpmRules(*(float(getattr(options, name)) for name in IpmRules._fields))
        scale = self._states[0].columns.scale
        subproblem.require_paths(scale[self._place])
        self.least_cost = float(scale.sum())  # the optimum is no lower
        self.tau = options.sigma_max * _FIRST_TAU
        for (_, graph, costs, demands), state in zip(groups, self._states, strict=True):
            assemble(graph, costs, demands.source, state, self.tau)

    @property
    def beta(self) -> Floats:
        return self._states[0].point.beta[self._place]

    def step(self) -> float:
        """Take one step, and return the duality gap after it."""
        in_parts, state = self._subproblem.in_parts, self._states[0]
        blocks, links, _ = state.point.flow.shape
        for factorization, own in zip(self._factorizations, self._states, strict=True):
            in_parts(functools.partial(factorization.solve, own.systems), blocks, _ROWS_PER_TASK)
        _, graph, costs, demands = self._groups[0]
        if len(self._groups) == 1 and blocks * links <= _PASSED_ROWS_PER_TASK:
            arguments = graph, costs, demands.source, state, self._rules, self.tau
            self.tau, gap = direct(ipm_step)(*arguments)
            return gap
        # The loop of `ipm_step`, with its passes over all groups and on threads
        stride = Stride(FORECAST, self.tau)
        while stride.phase != DONE:
            for group, own in zip(self._groups, self._states, strict=True):
                in_parts(_pass_of(group, own, stride), blocks, _PASSED_ROWS_PER_TASK)
            stride = direct(conclude)(costs, state, self._rules, stride)
        self.tau = stride.tau
        return stride.gap

    def link_flows(self, least_share: float) -> tuple[Ints, Ints, Floats]:
        """The demand, link and value of each x above `least_share`."""
        found, first = [], 0
        for group, state in zip(self._groups, self._states, strict=True):
            block, link, lane = where = np.nonzero(state.point.flow > least_share)
            demand = self._order[first + LANES * block + lane]
            found.append((demand, group.links[link], state.point.flow[where]))
            first += len(group.demands.mbit)
        demands, links, shares = map(np.concatenate, zip(*found, strict=True))
        return demands, links, shares

    def figures(self, gap: float) -> tuple[float, float]:
        """F of the link flows, which need not yet add up to paths, and the gap, for a trace."""
        totals = [
            np.einsum("ce,bel->cbl", costs[:2], state.point.flow).reshape(2, -1)[:, : len(mbit)]
            * mbit
            for (_, _, costs, (_, _, mbit)), state in zip(self._groups, self._states, strict=True)
        ]
        return self._subproblem.objective(Totals(*np.hstack((*totals, self._certain)))), gap


def _pass_of(group: Group, state: IpmState, stride: Stride) -> Callable[[int, int], None]:
    arguments = group.graph, group.costs, group.demands.source, state, stride
    return functools.partial(direct(pass_over), *arguments)


def interior_point(subproblem: Subproblem, start: Flows | None) -> RoutingResult:
    """Minimise F by primal-dual interior-point steps, and round the last iterate to paths.

    `start` serves only the presolve: the steps begin at a centred point.
    """
    options, clock = subproblem.run.settings.ipm, subproblem.run.clock
    iterate, steps = _Iterate(subproblem, start), 0
    best: ScoredFlows | None = None
    record = subproblem.run.recorder("lr-pdipm")
    while True:
        gap = iterate.step()
        steps += 1
        if record:
            record(steps, functools.partial(iterate.figures, gap))
        exhausted = steps == options.max_iterations or iterate.tau < _LEAST_TAU
        stopped: Status | None = "iteration-limit" if exhausted else clock.stop_reason()
        finishing = stopped is not None or gap <= options.tolerance * iterate.least_cost
        if not finishing and gap > _VERTEX_GAP * iterate.least_cost:
            continue
        best = best or _vertex(subproblem, iterate.beta)
        if finishing:
            for least_share in _LEAST_SHARES:
                if best.is_within(options.tolerance):
                    break
                rounded = _rounded(subproblem, iterate, least_share)
                best = rounded if rounded.gap < best.gap else best
        if best.is_within(options.tolerance):
            return RoutingResult(best, steps, "converged")
        if stopped:
            return RoutingResult(best, steps, stopped)


def _rounded(subproblem: Subproblem, iterate: _Iterate, least_share: float) -> ScoredFlows:
    """Feasible paths near the iterate, judged by a bound that holds however wrong that is.

    A demand that hardly matters to F is still spread over its links at the end. So a demand takes
    its shortest path if that is no slower and no dearer than its flow, or if it has no flow left.
    """
    demands, count = subproblem.demands, subproblem.demand_count
    beta = iterate.beta / iterate.beta.sum()
    paths = subproblem.cheapest(beta)
    cheapest = subproblem.totals(paths)
    demand, link, share = iterate.link_flows(least_share)
    delay, energy = (
        demands.mbit * np.bincount(demand, share * cost[link], count)
        for cost in subproblem.costs[:2]
    )
    (kept,) = ((delay < cheapest.delay) | (energy < cheapest.energy))[demand].nonzero()
    kept = kept[demand[kept].argsort(kind="stable")]
    first_piece = offsets(np.bincount(demand[kept], minlength=count))
    pieces = Flows(first_piece, np.arange(len(kept) + 1), link[kept], share[kept])
    flows = loop_free_paths(subproblem.graph, demands, pieces, least_share)
    flows = blend(flows, paths, (np.diff(flows.first_path) == 0).astype(np.float64))
    return subproblem.judge(flows, beta, cheapest)


def _vertex(subproblem: Subproblem, estimate: Floats) -> ScoredFlows:
    """One path a demand, with its gap: zero, if the `estimate` of β is close and none splits."""
    paths = subproblem.cheapest(estimate)
    beta = np.empty(subproblem.demand_count)
    soft_max(subproblem.totals(paths).delay, subproblem.costs.mu, beta)
    return subproblem.judge(paths, beta, subproblem.totals(subproblem.cheapest(beta)))
