"""The Newton step of LR-PDIPM, the paper's Algorithm 2.

With d = M delay, c = M energy and T = dᵀ x for each demand, the central path is

    A x = b      s = α β d + c - Aᵀ y      x s = τ scale
    Σ β = 1      T - ln β / μ + q is the same for all demands      α β q = τ beta_scale

With q = 0, β is the paper's softmax of μ T and the step is the paper's. As a variable of its own,
β cannot vanish or jump when μ T is large. With Θ = x / s and L = A Θ Aᵀ, the two nested
Sherman-Morrison corrections come to

    φ = L⁻¹ A Θ d      y₀ = L⁻¹ (b - A τ scale / s)      e = d - Aᵀ φ
    Δs = η e - Aᵀ y₀      Δx = τ scale / s - x - Θ Δs

where η = α Δβ, one number for each demand, is all that couples them. So a step is a few passes over
the blocks of demands, which threads can share, each followed by a short conclusion.
"""

import math
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Floats, Graph, Ints
from fastjrra_kernels.routing.objective import Costs
from fastjrra_kernels.runtime.compiling import direct, inlined, inner, kernel
from fastjrra_kernels.runtime.lanes import LANES, Lanes, if_positive, load, smaller, spread, store

from .state import IpmState

_BOUNDARY_FRACTION = 0.99  # the share of the way to the boundary that a step may go
_LEAST_LENGTH = 1e-12  # backtracking gives up on a step shorter than this


class IpmRules(NamedTuple):
    """The paper's γ, σ_min, σ_max and c."""

    gamma: float
    sigma_min: float
    sigma_max: float
    backtrack: float


# The passes. FORECAST starts a step, from solved systems.
FORECAST, RECOVER, TRY, MOVE, ASSEMBLE, DONE = range(6)


class Stride(NamedTuple):
    """A step under way. Once it is DONE, `tau` is zero if it cannot stay in the neighbourhood."""

    phase: int  # the pass that is due
    tau: float  # of the systems: the solved ones, and from MOVE on the next
    primal: float = 0.0  # λ for x and q
    dual: float = 0.0  # λ for s and β
    gap: float = math.inf  # the duality gap after the step


@inlined
def _across(graph: Graph, potential: Floats, link: int) -> Lanes:
    """One row of Aᵀ potential."""
    return load(potential, graph.tail[link]) - load(potential, graph.head[link])


@inner
def _assemble_block(
    graph: Graph, costs: Costs, source: Ints, state: IpmState, tau: float, block: int
) -> None:
    """Fill a block's Θ, and its right-hand sides for φ and y₀."""
    point, systems, columns = state.point, state.systems, state.columns
    flow, slack, theta = point.flow[block], point.slack[block], systems.theta[block]
    phi, dual = systems.phi[block], systems.dual[block]
    mbit, product = load(columns.mbit, block), tau * load(columns.scale, block)
    for node in range(len(phi)):
        store(phi, node, spread(0.0))
        store(dual, node, spread(0.0))
    for link in range(len(flow)):
        x, tail, head = load(flow, link), graph.tail[link], graph.head[link]
        inverse = if_positive(x, 1.0 / load(slack, link), 0.0)
        store(theta, link, x * inverse)
        pull, centred = x * inverse * (mbit * costs.delay[link]), product * inverse
        store(phi, tail, load(phi, tail) + pull)
        store(phi, head, load(phi, head) - pull)
        store(dual, tail, load(dual, tail) - centred)
        store(dual, head, load(dual, head) + centred)
    for demand in range(block * LANES, (block + 1) * LANES):
        if demand < len(source):
            dual[source[demand], demand % LANES] += 1.0


@inner
def _forecast_delays(
    graph: Graph, costs: Costs, source: Ints, state: IpmState, tau: float, block: int
) -> None:
    """Reduce each solved system to T + ΔT = forecast - η stiffness."""
    point, columns = state.point, state.columns
    flow, slack, phi = point.flow[block], point.slack[block], state.systems.phi[block]
    mbit, forecast, stiffness = load(columns.mbit, block), spread(0.0), spread(0.0)
    for link in range(len(flow)):
        x, excess = load(flow, link), mbit * costs.delay[link] - _across(graph, phi, link)
        ratio = if_positive(x, excess / load(slack, link), 0.0)
        forecast = forecast + ratio
        stiffness = stiffness + x * ratio * excess
    store(columns.forecast, block, tau * load(columns.scale, block) * forecast)
    store(columns.stiffness, block, stiffness)
    for demand in range(block * LANES, (block + 1) * LANES):
        if demand < len(source):
            columns.forecast[demand] += phi[source[demand], demand % LANES]


@inner
def _solve_coupling(costs: Costs, state: IpmState, tau: float) -> None:
    """Solve for Δβ = give (level - its weighted mean), which sums to zero, and for Δq."""
    beta, spare, columns = state.point.beta, state.point.spare, state.columns
    give, level = columns.give, columns.level
    product, total_give = tau * state.beta_scale / costs.alpha, 0.0
    for demand in range(len(beta)):
        softness = (1.0 / costs.mu + spare[demand]) / beta[demand]
        give[demand] = 1.0 / (costs.alpha * columns.stiffness[demand] + softness)
        entropy = math.log(beta[demand] * len(beta)) / costs.mu
        level[demand] = columns.forecast[demand] - entropy + product / beta[demand]
        total_give += give[demand]
    # The mean is removed twice, since one very large weight magnifies its first rounding error.
    for _ in range(2):
        mean = 0.0
        for demand in range(len(beta)):
            mean += give[demand] / total_give * level[demand]
        for demand in range(len(beta)):
            level[demand] -= mean
    for demand in range(len(beta)):
        change = give[demand] * level[demand]
        columns.eta[demand] = costs.alpha * change
        state.step.beta[demand] = change / beta[demand]
        centring = product / (beta[demand] * spare[demand]) - 1.0
        state.step.spare[demand] = centring - change / beta[demand]


@inner
def _recover_step(graph: Graph, costs: Costs, state: IpmState, tau: float, block: int) -> None:
    """Fill Δx / x and Δs / s, and leave the least of each in `least` and `total`."""
    point, step, columns = state.point, state.step, state.columns
    flow, slack = point.flow[block], point.slack[block]
    flow_step, slack_step = step.flow[block], step.slack[block]
    phi, dual = state.systems.phi[block], state.systems.dual[block]
    mbit, product = load(columns.mbit, block), tau * load(columns.scale, block)
    eta, least_of_flow, least_of_slack = load(columns.eta, block), spread(0.0), spread(0.0)
    for link in range(len(flow)):
        x, excess = load(flow, link), mbit * costs.delay[link] - _across(graph, phi, link)
        inverse = 1.0 / (x * load(slack, link))
        change = eta * excess - _across(graph, dual, link)
        of_slack = if_positive(x, change * (x * inverse), 0.0)
        of_flow = if_positive(x, product * inverse - 1.0 - of_slack, 0.0)
        store(slack_step, link, of_slack)
        store(flow_step, link, of_flow)
        least_of_flow = smaller(of_flow, least_of_flow)
        least_of_slack = smaller(of_slack, least_of_slack)
    store(columns.least, block, least_of_flow)
    store(columns.total, block, least_of_slack)


@inner
def _longest(least: Floats, others: Floats) -> float:
    """λ_max."""
    worst = -1.0
    for demand in range(len(others)):
        for value in least[demand], others[demand]:
            if value < worst:
                worst = value
    return -1.0 / worst


@inner
def _try_step(state: IpmState, primal: float, dual: float, block: int) -> None:
    """Leave the least x s after steps of these lengths in `least`, and their sum in `total`."""
    flow, slack = state.point.flow[block], state.point.slack[block]
    flow_step, slack_step = state.step.flow[block], state.step.slack[block]
    lowest, summed = spread(np.inf), spread(0.0)
    for link in range(len(flow)):
        x = load(flow, link)
        growths = (1.0 + primal * load(flow_step, link)) * (1.0 + dual * load(slack_step, link))
        products = x * load(slack, link) * growths
        lowest, summed = smaller(if_positive(x, products, np.inf), lowest), summed + products
    store(state.columns.least, block, lowest)
    store(state.columns.total, block, summed)


@inner
def _judge_trial(
    costs: Costs, state: IpmState, primal: float, dual: float
) -> tuple[float, float, float]:
    """The least and the mean scaled product after the steps just tried, and the duality gap."""
    point, step, columns = state.point, state.step, state.columns
    least, total, gap = np.inf, 0.0, 0.0
    for demand in range(len(point.beta)):
        growth = (1.0 + primal * step.spare[demand]) * (1.0 + dual * step.beta[demand])
        product = costs.alpha * point.beta[demand] * point.spare[demand] * growth
        for value in columns.least[demand] / columns.scale[demand], product / state.beta_scale:
            if value < least:
                least = value
        total += columns.total[demand] / columns.scale[demand] + product / state.beta_scale
        # Where μ q is small, β is nearly the softmax, and its error counts only to second order.
        spare = point.spare[demand] * (1.0 + primal * step.spare[demand])
        gap += columns.total[demand] + product * min(1.0, costs.mu * spare)
    return least, total / state.pairs, gap


@inner
def _move(values: Floats, relative_step: Floats, length: float) -> None:
    for row in range(len(values)):
        store(values, row, load(values, row) * (1.0 + length * load(relative_step, row)))


@kernel
def pass_over(
    graph: Graph, costs: Costs, source: Ints, state: IpmState, stride: Stride, first: int, end: int
) -> None:
    """The pass that is due, on some blocks."""
    for block in range(first, end):
        if stride.phase == FORECAST:
            _forecast_delays(graph, costs, source, state, stride.tau, block)
        elif stride.phase == RECOVER:
            _recover_step(graph, costs, state, stride.tau, block)
        elif stride.phase == TRY:
            _try_step(state, stride.primal, stride.dual, block)
        else:
            if stride.phase == MOVE:
                _move(state.point.flow[block], state.step.flow[block], stride.primal)
                _move(state.point.slack[block], state.step.slack[block], stride.dual)
            _assemble_block(graph, costs, source, state, stride.tau, block)


@kernel
def conclude(costs: Costs, state: IpmState, rules: IpmRules, stride: Stride) -> Stride:
    """What follows once all blocks have had their pass."""
    point, step, columns = state.point, state.step, state.columns
    phase, tau, primal, dual, gap = stride
    if phase == FORECAST:
        _solve_coupling(costs, state, tau)
        return Stride(RECOVER, tau, primal, dual, gap)
    if phase == RECOVER:
        primal = _BOUNDARY_FRACTION * _longest(columns.least, step.spare)
        dual = _BOUNDARY_FRACTION * _longest(columns.total, step.beta)
        return Stride(TRY, tau, primal, dual, gap)
    if phase != TRY:
        return Stride(DONE, tau, primal, dual, gap)
    least, mean, gap = _judge_trial(costs, state, primal, dual)
    if not least >= rules.gamma * mean:
        primal, dual = rules.backtrack * primal, rules.backtrack * dual
        if primal + dual < _LEAST_LENGTH:
            return Stride(DONE, 0.0, primal, dual, np.inf)
        return Stride(TRY, tau, primal, dual, gap)
    for demand in range(len(point.beta)):
        point.spare[demand] *= 1.0 + primal * step.spare[demand]
        point.beta[demand] *= 1.0 + dual * step.beta[demand]
    sigma = max(rules.sigma_min, min(rules.sigma_max, (1.0 - min(primal, dual)) ** 2))
    return Stride(MOVE, sigma * mean, primal, dual, gap)


@kernel
def ipm_step(
    graph: Graph, costs: Costs, source: Ints, state: IpmState, rules: IpmRules, tau: float
) -> tuple[float, float]:
    """From systems solved for `tau`: find the Newton step, take it, and assemble the next systems.

    Returns their τ and the new duality gap.
    """
    stride = Stride(FORECAST, tau, 0.0, 0.0, np.inf)
    while stride.phase != DONE:
        pass_over(graph, costs, source, state, stride, 0, len(state.point.flow))
        stride = conclude(costs, state, rules, stride)
    return stride.tau, stride.gap


def assemble(graph: Graph, costs: Costs, source: Ints, state: IpmState, tau: float) -> None:
    direct(pass_over)(graph, costs, source, state, Stride(ASSEMBLE, tau), 0, len(state.point.flow))
