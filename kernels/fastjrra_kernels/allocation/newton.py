"""The exact allocation: primal-dual barrier Newton steps that maximise the dual function g.

g is a lower bound on the cost of the routes, so a feasible cost close to it proves optimality.
"""

from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import LN2, BySender, Floats, Ints, Radio, Resources, Usage
from fastjrra_kernels.model.usage import gather, scatter
from fastjrra_kernels.runtime.compiling import inner, kernel
from fastjrra_kernels.runtime.fast_math import exp_terms, rough_log

from .dual import (
    Dual,
    Shape,
    dual_value,
    feasible_cost,
    load_links,
    new_dual,
    repair_factors,
    weigh_links,
)
from .hessian import Hessian, eliminate_senders, new_hessian, recover_senders, solve_directly
from .link_subproblem import BLOCK, solve_block

# Entries of Barrier.state
COST, VALUE, TARGET, STEPS, SHRINK = range(5)
# The least share that a step leaves of ν and of each price: after a short step, and a long one.
_CAREFUL, _BOLD = 0.1, 0.03
# A sender this share below its cap is given the price 0, which the barrier itself never reaches.
_SLACK_CAP = 0.05


class Barrier(NamedTuple):
    dual: Dual
    hessian: Hessian
    slack: BySender  # s
    state: Floats  # a feasible cost (or inf), g, the barrier's ν, steps taken, _CAREFUL or _BOLD


class Goal(NamedTuple):
    """When the Newton steps stop."""

    tolerance: float  # done once cost - g <= tolerance * cost,
    ceiling: float  # or once g shows that the cost cannot be below this


def new_barrier(usage: Usage, demands: int, senders: int, *, dense: bool = True) -> Barrier:
    dual = new_dual(usage, demands, senders)
    hessian = new_hessian(dual, demands, dense=dense)
    return Barrier(dual, hessian, np.empty(len(dual.price)), np.empty(5))


@inner
def guess_prices(barrier: Barrier, shape: Shape) -> None:
    """Set the first prices: those at which equal bandwidths and equal powers would be optimal."""
    dual, band = barrier.dual, shape.demands
    usage, links, price = dual.usage, dual.links, dual.price
    barrier.state[STEPS], barrier.state[SHRINK] = 0.0, _CAREFUL
    mhz, total = dual.budget[band] / shape.links, 0.0
    for demand in range(band + 1):
        price[demand] = 0.0
    for sender in range(shape.senders):
        first, end = dual.first_link[sender], dual.first_link[sender + 1]
        watts = dual.budget[band + 1 + sender] / (end - first)
        for index in range(first, end):
            snr = watts / (links.noise[index] * mhz)
            y = snr if snr < 1e-3 else rough_log(1 + snr if snr < 150 else 150.0)
            y = links.nats[index] = min(y, shape.max_nats)
            total += usage.load[index] / y
            scatter(usage, index, 1 / y, price)
    for demand in range(band):
        price[demand] /= total
    for sender in range(shape.senders):
        row = band + 1 + sender
        price[row] = 0.0
        for index in range(dual.first_link[sender], dual.first_link[sender + 1]):
            y = links.nats[index]
            worth = (LN2 * gather(usage, index, price) + links.circuit_weight[index]) / (mhz * y)
            growth, excess = exp_terms(y)
            for_band = excess / (y * (growth + 1))
            price[band] += worth * for_band / dual.budget[band]
            price[row] += worth * (1 - for_band) / dual.budget[row]


@inner
def begin(
    barrier: Barrier, demands: int, count: int, tail: Ints, radio: Radio, energy_weight: float
) -> Shape:
    """Start on the first `count` links of the barrier's usage, and pose their subproblems."""
    shape = load_links(barrier.dual, demands, count, tail, radio, energy_weight)
    guess_prices(barrier, shape)
    weigh_links(barrier.dual, shape)
    return shape


@inner
def assess(barrier: Barrier, shape: Shape, goal: Goal) -> bool:
    """Return whether the solved subproblems meet the goal; if not, set up the Newton system."""
    dual, hessian, slack, state = barrier.dual, barrier.hessian, barrier.slack, barrier.state
    rows = shape.demands + 1 + shape.senders
    value = state[VALUE] = dual_value(dual, shape)
    cost = state[COST] = np.inf
    if not value <= goal.ceiling:
        return True
    gap = 0.0
    if state[STEPS] > 0:
        for row in range(rows):
            gap += dual.price[row] * slack[row]
    if gap <= 10 * goal.tolerance * abs(value):
        cost = state[COST] = feasible_cost(dual, shape, hessian.spare)
        if cost - value <= goal.tolerance * cost:
            return True
    if state[STEPS] == 0:
        target = _CAREFUL * (cost - value if value > 0 else cost) / rows
        for row in range(rows):
            slack[row] = target / dual.price[row]
    else:
        target = state[SHRINK] * gap / rows
    least = 1e-4 * goal.tolerance * abs(value) / rows
    target = state[TARGET] = target if target > least else least
    for row in range(rows):
        hessian.diagonal[row] = slack[row] / dual.price[row]
        hessian.step[row] = dual.gradient[row] + target / dual.price[row]
    # ΣΔθ = 0 absorbs any shift of the delays. Removing their mean lessens rounding errors.
    mean = 0.0
    for demand in range(shape.demands):
        mean += dual.price[demand] * hessian.step[demand]
    for demand in range(shape.demands):
        hessian.step[demand] -= mean
    eliminate_senders(dual, shape, hessian)
    return False


@inner
def advance(barrier: Barrier, shape: Shape) -> None:
    """Move the prices by the Δθ and Δω in `hessian.step`, and pose the subproblems again."""
    price, slack, step = barrier.dual.price, barrier.slack, barrier.hessian.step
    rows = shape.demands + 1 + shape.senders
    recover_senders(barrier.dual, shape, barrier.hessian)
    keep, length = barrier.state[SHRINK], 1.0
    for row in range(shape.demands + 1):  # a falling π is clipped alone, and holds up nothing
        if length * step[row] < (keep - 1) * price[row]:
            length = (keep - 1) * price[row] / step[row]
    total = 0.0
    for row in range(rows):
        moved = (barrier.state[TARGET] - slack[row] * step[row]) / price[row]
        slack[row] = moved if moved > 0.01 * slack[row] else 0.01 * slack[row]
        moved = price[row] + length * step[row]
        price[row] = moved if moved > keep * price[row] else keep * price[row]
        total += price[row] if row < shape.demands else 0.0
    for demand in range(shape.demands):  # g is a bound only while θ sums to 1
        price[demand] /= total
    barrier.state[STEPS] += 1
    barrier.state[SHRINK] = _CAREFUL if length < 0.9 else _BOLD
    weigh_links(barrier.dual, shape)


@inner
def converge(barrier: Barrier, shape: Shape, goal: Goal, max_steps: int) -> bool:
    """Take Newton steps after `begin`; return whether the goal was reached."""
    while True:
        for block in range((shape.links + BLOCK - 1) // BLOCK):
            solve_block(
                barrier.dual.links, block, barrier.dual.price[shape.demands], shape.max_nats
            )
        if assess(barrier, shape, goal):
            return True
        if barrier.state[STEPS] >= max_steps:
            return False
        solve_directly(barrier.dual, shape, barrier.slack, barrier.hessian)
        advance(barrier, shape)


@inner
def write_back(
    dual: Dual, shape: Shape, tail: Ints, resources: Resources, power_price: Floats
) -> None:
    """Store the repaired solution by link, and π by node."""
    for sender in range(shape.senders):
        widen, boost = repair_factors(dual, shape, sender)
        row = shape.demands + 1 + sender
        for index in range(dual.first_link[sender], dual.first_link[sender + 1]):
            link = dual.usage.link[index]
            resources.bandwidth[link] = dual.links.bandwidth[index] * widen
            resources.power[link] = dual.links.power[index] * boost
            if dual.gradient[row] > -_SLACK_CAP * dual.budget[row]:
                power_price[tail[link]] = dual.price[row]


# The entry points for Python: the whole method in one call, or its phases for a large problem.


class NewtonTask(NamedTuple):
    """The inputs of an allocation beside its usage, and the arrays that take its result."""

    demands: int
    tail: Ints  # (E,)
    radio: Radio
    energy_weight: float
    goal: Goal
    resources: Resources
    power_price: Floats  # (V,)


@kernel
def allocate(barrier: Barrier, task: NewtonTask, max_steps: int) -> bool:
    """Return whether the goal was reached. The result is feasible either way."""
    links = len(barrier.dual.usage.link)
    shape = begin(barrier, task.demands, links, task.tail, task.radio, task.energy_weight)
    reached = converge(barrier, shape, task.goal, max_steps)
    write_back(barrier.dual, shape, task.tail, task.resources, task.power_price)
    return reached


@kernel
def start(barrier: Barrier, task: NewtonTask) -> Shape:
    links = len(barrier.dual.usage.link)
    return begin(barrier, task.demands, links, task.tail, task.radio, task.energy_weight)


@kernel
def is_done(barrier: Barrier, shape: Shape, goal: Goal) -> bool:
    return assess(barrier, shape, goal)


@kernel
def step(barrier: Barrier, shape: Shape, direct: bool) -> None:
    """Move along the Newton direction: found here if `direct`, else already in `hessian.step`."""
    if direct:
        solve_directly(barrier.dual, shape, barrier.slack, barrier.hessian)
    advance(barrier, shape)


@kernel
def finish(barrier: Barrier, shape: Shape, task: NewtonTask) -> None:
    write_back(barrier.dual, shape, task.tail, task.resources, task.power_price)
