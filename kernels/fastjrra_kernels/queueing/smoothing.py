"""Queues and link speeds together, for fixed routes, under the smoothed delay.

The flow through the hops prices each link's time, and the link's subproblem answers with the speed
that suits this price. Nesterov's steps take the speeds there, and swaps in between mend the queues.

The subproblems are those of the plain allocation, in which each active link stands in for one
demand of the size of its load. That demand's θ is the mean flow through the link's hops.
"""

import math
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.allocation.dual import Shape, dual_value, load_links, weigh_links
from fastjrra_kernels.allocation.link_subproblem import BLOCK, solve_block
from fastjrra_kernels.allocation.newton import Barrier, guess_prices, new_barrier
from fastjrra_kernels.arrays import Demands, Floats, Flows, Graph, Ints, Radio, Usage
from fastjrra_kernels.runtime.compiling import inner, kernel
from fastjrra_kernels.runtime.fast_math import rough_log

from .precedence import (
    Precedence,
    connect,
    new_precedence,
    smoothed_delay,
    swap_neighbours,
    time_ahead,
)

_LEAST_FLOW = 1e-12
_CURVATURE = 0.6  # the most in ln τ, relative to the least and to the delay over μ
# Limits on a link's pull. They are lopsided as the gradient is, or the delay would drift upwards.
_MOST_HASTE, _MOST_EASE = 20.0, 0.5


class Instance(NamedTuple):
    """What never changes. Weights are scaled so that a = 1."""

    graph: Graph
    demands: Demands
    radio: Radio
    energy_weight: float  # b


class Draft(NamedTuple):
    """Single paths, a schedule, and speeds near their best. Arrays over hops may have room left."""

    first_hop: Ints  # (K + 1,)
    link: Ints
    order: Ints
    seconds: Floats  # τ of each hop's link: 0 if unknown, and negated if its traffic has changed
    nats: Floats  # y of each hop's link
    path_flow: Floats  # as in `Precedence`
    queue_flow: Floats
    moment: Floats  # when the hop takes place, as a share of the delay, with its slack halved
    price: Floats  # (1 + V,) ω, then π by node


class Workspace(NamedTuple):
    """The scratch space in which a draft is improved."""

    graph: Precedence
    barrier: Barrier
    slot: Ints  # (E,)
    active: Ints  # each hop's place among the active links
    mbit: Floats  # of each hop
    seconds: Floats  # τ of each active link
    velocity: Floats  # of ln τ


class Estimate(NamedTuple):
    value: float  # the dual value: no speeds give these queues a smaller smoothed cost
    error: float  # about how far below the best smoothed cost that may be
    smoothing: float  # the μ of both, in seconds


def new_draft(flows: Flows, order: Ints, nodes: int, room: int) -> Draft:
    """A draft without speeds, with room for that many hops."""
    ints, floats = np.zeros((2, room), np.int64), np.zeros((5, room))
    ints[:, : len(order)] = flows.link, order
    return Draft._make((flows.first_hop.copy(), *ints, *floats, np.zeros(1 + nodes)))


def new_workspace(instance: Instance, room: int) -> Workspace:
    links = len(instance.graph.head)
    most = min(links, room)
    load = np.empty(most)
    usage = Usage(np.empty(most, np.int64), np.arange(most + 1), np.arange(most), load, load)
    barrier = new_barrier(usage, most, min(most, len(instance.radio.max_power)), dense=False)
    slot, active = np.empty(links, np.int64), np.empty(room, np.int64)
    return Workspace(
        new_precedence(room), barrier, slot, active, np.empty(room), *np.empty((2, most))
    )


@inner
def solve_subproblems(barrier: Barrier, shape: Shape) -> float:
    """Give each link its best resources at the prices, and return the dual value."""
    dual = barrier.dual
    weigh_links(dual, shape)
    for block in range((shape.links + BLOCK - 1) // BLOCK):
        solve_block(dual.links, block, dual.price[shape.demands], shape.max_nats)
    return dual_value(dual, shape)


@inner
def _list_links(instance: Instance, draft: Draft, work: Workspace) -> Shape:
    usage, slot, first_hop = work.barrier.dual.usage, work.slot, draft.first_hop
    for link in range(len(slot)):
        slot[link] = 0
    for hop in range(first_hop[-1]):
        slot[draft.link[hop]] = 1
    count = 0
    for link in range(len(slot)):
        if slot[link]:
            slot[link], usage.link[count], usage.load[count] = count, link, 0.0
            count += 1
    for demand in range(len(first_hop) - 1):
        for hop in range(first_hop[demand], first_hop[demand + 1]):
            work.active[hop], work.mbit[hop] = slot[draft.link[hop]], instance.demands.mbit[demand]
            usage.load[work.active[hop]] += work.mbit[hop]
    connect(work.graph, first_hop, work.active, draft.order[: first_hop[-1]], slot)
    tail, dual = instance.graph.tail, work.barrier.dual
    return load_links(dual, count, count, tail, instance.radio, instance.energy_weight)


@inner
def _price_links(work: Workspace, links: int, hops: int, path: Floats, queue: Floats) -> None:
    price, load = work.barrier.dual.price, work.barrier.dual.usage.load
    for index in range(links):
        price[index] = 0.0
    for hop in range(hops):
        price[np.uint64(work.active[hop])] += work.mbit[hop] * (path[hop] + queue[hop])
    for index in range(links):
        price[index] = price[index] / load[index] + _LEAST_FLOW


@inner
def open_draft(instance: Instance, draft: Draft, work: Workspace) -> Shape:
    """Set up `work` for a draft. Links without a speed get the one that suits their flows."""
    shape, hops = _list_links(instance, draft, work), draft.first_hop[-1]
    dual, band, tail = work.barrier.dual, shape.demands, instance.graph.tail
    if draft.price[0] == 0:
        guess_prices(work.barrier, shape)
    else:
        _price_links(work, shape.links, hops, draft.path_flow, draft.queue_flow)
        dual.price[band], worth = draft.price[0], 0.0
        for sender in range(shape.senders):
            row = band + 1 + sender
            dual.price[row] = draft.price[1 + tail[dual.usage.link[dual.first_link[sender]]]]
            worth += dual.price[row] * dual.budget[row] / shape.senders
        for row in range(band + 1, band + 1 + shape.senders):
            if dual.price[row] == 0:  # a new sender's cap is worth as much as the others'
                dual.price[row] = (worth + 1e-9 * draft.price[0] * dual.budget[band]) / dual.budget[
                    row
                ]
        for index in range(shape.links):
            dual.links.nats[index] = min(3.0, shape.max_nats)
    for index in range(shape.links):
        work.seconds[index] = work.velocity[index] = 0.0
    for hop in range(hops):
        if draft.seconds[hop] != 0:
            work.seconds[work.active[hop]] = draft.seconds[hop]
            dual.links.nats[work.active[hop]] = draft.nats[hop]
    solve_subproblems(work.barrier, shape)
    for index in range(shape.links):
        if work.seconds[index] <= 0:
            slowest = -work.seconds[index] if work.seconds[index] < 0 else math.inf
            work.seconds[index] = min(slowest, dual.links.seconds[index])
    return shape


@inner
def _price_budgets(work: Workspace, shape: Shape) -> float:
    """Move ω and π towards the prices that meet the budgets; return about what that gains."""
    dual, links, band = work.barrier.dual, work.barrier.dual.links, shape.demands
    omega, used = dual.price[band], 1 + dual.gradient[band] / dual.budget[band]
    gain = omega * dual.budget[band] * (used - 1) ** 2
    dual.price[band] *= min(max(used * math.sqrt(used), 0.1), 10.0)
    for sender in range(shape.senders):
        row, energy, mhz = band + 1 + sender, 0.0, 0.0
        for index in range(dual.first_link[sender], dual.first_link[sender + 1]):
            energy += (
                links.energy_weight[index]
                * links.power[index]
                * links.seconds[index]
                / links.noise[index]
            )
            mhz += links.bandwidth[index]
        cap, price = dual.budget[row], dual.price[row]
        watts, scale = cap + dual.gradient[row], omega * mhz / cap
        excess = min(watts / cap, 8.0) - 1
        # A watt costs π and its energy, and the power answers to their sum.
        whole = price + (energy / watts + 0.01 * scale if excess > 0 else energy / cap)
        dual.price[row] = max(price + whole * excess, 0.2 * price, 1e-9 * scale)
        gain += 0.5 * (dual.price[row] - price) * dual.gradient[row]
    return float(gain)


@inner
def descend(draft: Draft, work: Workspace, shape: Shape, smoothing: float, swaps: int) -> Estimate:
    """One step at μ = `smoothing` seconds. `swaps` is 1 with time, -1 against it, or 0 for none."""
    graph, dual, hops = work.graph, work.barrier.dual, draft.first_hop[-1]
    order, per_second = draft.order[:hops], 1 / smoothing
    for hop in range(hops):
        graph.airtime[hop] = work.mbit[hop] * work.seconds[np.uint64(work.active[hop])] * per_second
    length = smoothed_delay(graph, draft.first_hop, order)
    if swaps != 0:
        swap_neighbours(graph, order, swaps < 0)
        length = smoothed_delay(graph, draft.first_hop, order)
    _price_links(work, shape.links, hops, graph.path_flow, graph.queue_flow)
    value = solve_subproblems(work.barrier, shape) + length * smoothing
    error = _price_budgets(work, shape)
    curvature = 1 + _CURVATURE * length
    momentum = (math.sqrt(curvature) - 1) / (math.sqrt(curvature) + 1)
    for index in range(shape.links):
        worth = dual.price[index] * dual.usage.load[index] * work.seconds[index]
        ratio = work.seconds[index] / dual.links.seconds[index]  # above 1 where it is too slow
        pull = -rough_log(ratio)
        value, error = value - worth, error + worth * min(pull * pull, 2.0)
        step = (max(1 - ratio, -_MOST_HASTE) if ratio > 1 else min(pull, _MOST_EASE)) / curvature
        velocity = work.velocity[index] if work.velocity[index] * step > 0 else 0.0
        velocity = work.velocity[index] = momentum * velocity + step
        change = min(max(momentum * velocity + step, -1.0), 1.0)
        work.seconds[index] *= (2 + change) / (2 - change)
    return Estimate(value, error, smoothing)


@inner
def save_draft(instance: Instance, draft: Draft, work: Workspace, shape: Shape) -> None:
    """Write the speeds, flows, moments and prices of the last step to the draft."""
    graph, dual, hops = work.graph, work.barrier.dual, draft.first_hop[-1]
    time_ahead(graph, draft.order[:hops])
    latest = 1e-300
    for hop in range(hops):
        latest = max(latest, graph.before.time[hop], graph.after.time[hop])
    for hop in range(hops):
        index = work.active[hop]
        draft.seconds[hop], draft.nats[hop] = work.seconds[index], dual.links.nats[index]
        draft.path_flow[hop], draft.queue_flow[hop] = graph.path_flow[hop], graph.queue_flow[hop]
        draft.moment[hop] = 0.5 + 0.5 * (graph.before.time[hop] - graph.after.time[hop]) / latest
    for row in range(len(draft.price)):
        draft.price[row] = 0.0
    draft.price[0] = dual.price[shape.demands]
    for sender in range(shape.senders):
        node = instance.graph.tail[dual.usage.link[dual.first_link[sender]]]
        draft.price[1 + node] = dual.price[shape.demands + 1 + sender]


class Descent(NamedTuple):
    steps: int
    first_sharpness: float  # the delay over μ, which changes geometrically
    last_sharpness: float
    swap_every: int  # steps; 0 keeps the queues


@inner
def _longest_chain(draft: Draft, work: Workspace) -> float:
    graph, time, longest = work.graph, work.graph.before.time, 0.0
    for hop in draft.order[: draft.first_hop[-1]]:
        start = max(time[graph.before.path[hop]], time[graph.before.queue[hop]])
        time[hop] = start + work.mbit[hop] * work.seconds[work.active[hop]]
        longest = max(longest, time[hop])
    return longest


@kernel
def improve_draft(
    instance: Instance, draft: Draft, work: Workspace, descent: Descent
) -> tuple[Estimate, Shape]:
    """Take steps on `draft`, and leave `work` at the last of them."""
    shape = open_draft(instance, draft, work)
    estimate, delay = Estimate(0.0, 0.0, 0.0), 0.0
    growth = descent.last_sharpness / descent.first_sharpness
    for step in range(descent.steps):
        sharpness = descent.first_sharpness * growth ** ((step + 1) / descent.steps)
        swaps = 0
        if descent.swap_every > 0 and step % descent.swap_every == 0:
            swaps = 1 - 2 * (step // descent.swap_every % 2)
        if step % 4 == 0:
            delay = _longest_chain(draft, work)
        estimate = descend(draft, work, shape, delay / sharpness, swaps)
    save_draft(instance, draft, work, shape)
    return estimate, shape
