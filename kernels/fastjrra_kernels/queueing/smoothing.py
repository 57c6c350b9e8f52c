"""Improves the queues and the links' rates together, for fixed routes, under the smoothed delay.

The links' subproblems are those of the allocation without queues. There, each active link stands
for one demand as large as its load, whose θ is the mean price of the link's hops. So the prices'
row `shape.demands`, called `band`, is that of ω, and the rows after it are the senders' π.
"""

import math
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.allocation.dual import Shape, dual_value, load_links, weigh_links
from fastjrra_kernels.allocation.link_subproblem import BLOCK, solve_block
from fastjrra_kernels.allocation.newton import Barrier, guess_prices
from fastjrra_kernels.arrays import Demands, Floats, Graph, Ints, Radio
from fastjrra_kernels.runtime.compiling import inner, kernel
from fastjrra_kernels.runtime.fast_math import rough_log

from .precedence import Precedence, connect, smoothed_delay, swap_neighbours, time_ahead
from .tuning import BUDGETS, RATES


class QueueProblem(NamedTuple):
    graph: Graph
    demands: Demands
    radio: Radio
    energy_weight: float  # b / a: costs are counted in seconds of delay


class QueueState(NamedTuple):
    """One path for each demand, a schedule, and rates near their best.

    The arrays over hops may be longer than the `first_hop[-1]` hops that are in use.
    """

    first_hop: Ints  # (K + 1,)
    link: Ints  # of each hop
    order: Ints  # the schedule: all hops, in an order in which they can be sent
    seconds: Floats  # τ of each hop's link: 0 if unknown, and negated if its traffic has changed
    nats: Floats  # y of each hop's link
    path_price: Floats  # as in `Precedence`
    queue_price: Floats
    midtime: Floats  # halfway between the hop's earliest and latest time, as a share of the delay
    price: Floats  # (1 + V,) ω, then π by node; all zero until the state is first improved


class Workspace(NamedTuple):
    graph: Precedence
    barrier: Barrier
    slot: Ints  # (E,) scratch
    active: Ints  # the place of each hop's link among the active links
    mbit: Floats  # of each hop
    seconds: Floats  # τ of each active link
    velocity: Floats  # of ln τ, in Nesterov's steps


class SmoothedCost(NamedTuple):
    value: float  # the dual value: no rates give these queues a smaller smoothed cost
    error: float  # an estimate of how far the least smoothed cost lies above `value`
    smoothing: float  # the σ of both, in seconds


@inner
def solve_subproblems(barrier: Barrier, shape: Shape) -> float:
    """Give each link its best resources at the prices, and return the dual value."""
    dual = barrier.dual
    weigh_links(dual, shape)
    for block in range((shape.links + BLOCK - 1) // BLOCK):
        solve_block(dual.links, block, dual.price[shape.demands], shape.max_nats)
    return dual_value(dual, shape)


@inner
def _list_links(problem: QueueProblem, state: QueueState, work: Workspace) -> Shape:
    """Number the active links, add up their loads, and build the precedence graph."""
    dual, slot, first_hop = work.barrier.dual, work.slot, state.first_hop
    slot[:] = 0
    for link in state.link[: first_hop[-1]]:
        slot[link] = 1
    count = 0
    for link in range(len(slot)):
        if slot[link]:
            slot[link], dual.usage.link[count], dual.usage.load[count] = count, link, 0.0
            count += 1
    for demand in range(len(first_hop) - 1):
        for hop in range(first_hop[demand], first_hop[demand + 1]):
            work.active[hop], work.mbit[hop] = slot[state.link[hop]], problem.demands.mbit[demand]
            dual.usage.load[work.active[hop]] += work.mbit[hop]
    connect(work.graph, first_hop, work.active, state.order[: first_hop[-1]], slot)
    return load_links(dual, count, count, problem.graph.tail, problem.radio, problem.energy_weight)


@inner
def _price_links(work: Workspace, links: int, hops: int, path: Floats, queue: Floats) -> None:
    """Give each link the mean price of its hops, weighted by their Mbit."""
    price, load = work.barrier.dual.price, work.barrier.dual.usage.load
    price[:links] = 0.0
    for hop in range(hops):
        price[np.uint64(work.active[hop])] += work.mbit[hop] * (path[hop] + queue[hop])
    for index in range(links):
        price[index] = price[index] / load[index] + RATES.least_price


@inner
def open_state(problem: QueueProblem, state: QueueState, work: Workspace) -> Shape:
    """Set up `work` for a state. Links without a rate get the one that suits their prices."""
    shape, hops = _list_links(problem, state, work), state.first_hop[-1]
    dual, band, tail = work.barrier.dual, shape.demands, problem.graph.tail
    if state.price[0] == 0:
        guess_prices(work.barrier, shape)
    else:
        _price_links(work, shape.links, hops, state.path_price, state.queue_price)
        dual.price[band], mean_cap_value = state.price[0], 0.0
        for sender in range(shape.senders):
            row = band + 1 + sender
            dual.price[row] = state.price[1 + tail[dual.usage.link[dual.first_link[sender]]]]
            mean_cap_value += dual.price[row] * dual.budget[row] / shape.senders
        least = BUDGETS.least_power_price * state.price[0] * dual.budget[band]
        for row in range(band + 1, band + 1 + shape.senders):
            if dual.price[row] == 0:  # a new sender starts with the others' mean π P
                dual.price[row] = (mean_cap_value + least) / dual.budget[row]
        dual.links.nats[: shape.links] = min(RATES.first_nats, shape.max_nats)
    work.seconds[: shape.links] = 0.0
    for hop in range(hops):
        if state.seconds[hop] != 0:
            work.seconds[work.active[hop]] = state.seconds[hop]
            dual.links.nats[work.active[hop]] = state.nats[hop]
    solve_subproblems(work.barrier, shape)
    for index in range(shape.links):
        if work.seconds[index] == 0:
            work.seconds[index] = dual.links.seconds[index]
        elif work.seconds[index] < 0:  # its traffic has changed; it starts no slower than it was
            work.seconds[index] = min(-work.seconds[index], dual.links.seconds[index])
    return shape


@inner
def _price_budgets(work: Workspace, shape: Shape) -> float:
    """Move ω and π towards the prices that meet the budgets; return about what that gains."""
    dual, links, band = work.barrier.dual, work.barrier.dual.links, shape.demands
    omega, used = dual.price[band], 1 + dual.gradient[band] / dual.budget[band]
    gain = omega * dual.budget[band] * (used - 1) ** 2
    most = BUDGETS.most_bandwidth_factor
    dual.price[band] *= min(max(used * math.sqrt(used), 1 / most), most)
    for sender in range(shape.senders):
        row, energy, mhz = band + 1 + sender, 0.0, 0.0
        for index in range(dual.first_link[sender], dual.first_link[sender + 1]):
            weighted_power = links.energy_weight[index] * links.power[index]
            energy += weighted_power * links.seconds[index] / links.noise[index]
            mhz += links.bandwidth[index]
        cap, price = dual.budget[row], dual.price[row]
        watts, scale = cap + dual.gradient[row], omega * mhz / cap
        excess = min(watts / cap, BUDGETS.most_overrun) - 1
        # A watt costs π plus the energy that it uses. The power depends on that sum, so the step
        # on π is in proportion to the sum.
        energy_price = energy / watts + BUDGETS.least_rise * scale if excess > 0 else energy / cap
        moved = price + (price + energy_price) * excess
        dual.price[row] = max(moved, BUDGETS.least_kept * price, BUDGETS.least_power_price * scale)
        gain += 0.5 * (dual.price[row] - price) * dual.gradient[row]
    return float(gain)


@inner
def descend(
    state: QueueState, work: Workspace, shape: Shape, smoothing: float, swaps: bool, backwards: bool
) -> SmoothedCost:
    """One step at σ = `smoothing` seconds. It may begin with a sweep of `swaps`."""
    graph, dual, hops = work.graph, work.barrier.dual, state.first_hop[-1]
    order, per_second = state.order[:hops], 1 / smoothing
    for hop in range(hops):
        graph.airtime[hop] = work.mbit[hop] * work.seconds[np.uint64(work.active[hop])] * per_second
    length = smoothed_delay(graph, state.first_hop, order)
    if swaps:
        swap_neighbours(graph, order, backwards)
        length = smoothed_delay(graph, state.first_hop, order)
    _price_links(work, shape.links, hops, graph.path_price, graph.queue_price)
    value = solve_subproblems(work.barrier, shape) + length * smoothing
    error = _price_budgets(work, shape)
    curvature = 1 + RATES.curvature * length
    momentum = (math.sqrt(curvature) - 1) / (math.sqrt(curvature) + 1)
    for index in range(shape.links):
        delay_cost = dual.price[index] * dual.usage.load[index] * work.seconds[index]
        ratio = work.seconds[index] / dual.links.seconds[index]  # above 1 where it is too slow
        to_best = -rough_log(ratio)  # the change of ln τ that reaches the subproblem's solution
        value -= delay_cost
        error += delay_cost * min(to_best * to_best, RATES.most_error)
        if ratio > 1:
            step = max(1 - ratio, -RATES.most_speed_up) / curvature
        else:
            step = min(to_best, RATES.most_slow_down) / curvature
        # A link loses its momentum when its step changes sign.
        velocity = work.velocity[index] if work.velocity[index] * step > 0 else 0.0
        velocity = work.velocity[index] = momentum * velocity + step
        change = min(max(momentum * velocity + step, -1.0), 1.0)
        work.seconds[index] *= (2 + change) / (2 - change)  # nearly exp(change), and cheaper
    return SmoothedCost(value, error, smoothing)


@inner
def save_state(problem: QueueProblem, state: QueueState, work: Workspace, shape: Shape) -> None:
    """Write the rates, midtimes and prices of the last step to the state."""
    graph, dual, hops = work.graph, work.barrier.dual, state.first_hop[-1]
    time_ahead(graph, state.order[:hops])
    latest = 1e-300
    for hop in range(hops):
        latest = max(latest, graph.before.time[hop], graph.after.time[hop])
    for hop in range(hops):
        index = work.active[hop]
        state.seconds[hop], state.nats[hop] = work.seconds[index], dual.links.nats[index]
        state.path_price[hop] = graph.path_price[hop]
        state.queue_price[hop] = graph.queue_price[hop]
        state.midtime[hop] = 0.5 + 0.5 * (graph.before.time[hop] - graph.after.time[hop]) / latest
    state.price[:] = 0.0
    state.price[0] = dual.price[shape.demands]
    for sender in range(shape.senders):
        node = problem.graph.tail[dual.usage.link[dual.first_link[sender]]]
        state.price[1 + node] = dual.price[shape.demands + 1 + sender]


@inner
def _true_delay(state: QueueState, work: Workspace) -> float:
    """The length of the longest precedence chain, in seconds and without smoothing."""
    graph, time, longest = work.graph, work.graph.before.time, 0.0
    for hop in state.order[: state.first_hop[-1]]:
        start = max(time[graph.before.path[hop]], time[graph.before.queue[hop]])
        time[hop] = start + work.mbit[hop] * work.seconds[work.active[hop]]
        longest = max(longest, time[hop])
    return longest


@kernel
def improve_state(
    problem: QueueProblem,
    state: QueueState,
    work: Workspace,
    steps: int,
    sharpnesses: tuple[float, float],
    swaps: bool,
) -> tuple[SmoothedCost, Shape]:
    """Take steps from the first sharpness to the last, and leave `work` at the last step.

    They go on with the momentum in `work.velocity`.
    """
    shape, (first, last) = open_state(problem, state, work), sharpnesses
    cost, delay = SmoothedCost(0.0, 0.0, 0.0), 0.0
    for step in range(steps):
        sharpness = first * (last / first) ** ((step + 1) / steps)
        sweeps, backwards = step % RATES.swap_every == 0, step // RATES.swap_every % 2 == 1
        if step % RATES.measure_every == 0:
            delay = _true_delay(state, work)
        cost = descend(state, work, shape, delay / sharpness, swaps and sweeps, backwards)
    save_state(problem, state, work, shape)
    return cost, shape
