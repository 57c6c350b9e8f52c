"""The dual function of the allocation for fixed routes, with its gradient and a feasible cost.

    g(θ, ω, π) = Σ_e Φ_e - ω B - Σ_i π_i P_i

The weights are scaled so that a = 1, which keeps the numbers in range whatever the scales are.
"""

import math
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import LN2, BySender, Floats, Ints, Radio, Usage
from fastjrra_kernels.model.link import limited_seconds_per_mbit
from fastjrra_kernels.model.usage import gather, scatter
from fastjrra_kernels.runtime.compiling import inlined, inner

from .link_subproblem import BLOCK, MOST_NATS, LinkSubproblems, new_subproblems


class Shape(NamedTuple):
    """How much of each array is in use, and the limit on every link's efficiency."""

    demands: int
    links: int
    senders: int
    max_nats: float


class Dual(NamedTuple):
    """An allocation problem, and the current point of its dual."""

    usage: Usage
    links: LinkSubproblems
    first_link: Ints  # (senders + 1,) each sender's run of active links
    budget: BySender  # 0 for a demand, then B, then each P
    price: BySender  # z
    gradient: BySender  # (T_k, Σl - B, Σp - P_i)


def new_dual(usage: Usage, demands: int, senders: int) -> Dual:
    budget, price, gradient = np.empty((3, demands + 1 + senders))
    links = new_subproblems(len(usage.link))
    return Dual(usage, links, np.empty(senders + 1, np.int64), budget, price, gradient)


@inner
def load_links(
    dual: Dual, demands: int, count: int, tail: Ints, radio: Radio, energy_weight: float
) -> Shape:
    """Set up the subproblems and budgets for the first `count` links of `dual.usage`."""
    usage, links = dual.usage, dual.links
    for demand in range(demands):
        dual.budget[demand] = 0.0
    dual.budget[demands] = radio.bandwidth
    senders, previous = 0, -1
    for index in range(count):
        link = usage.link[index]
        links.noise[index] = radio.noise[link]
        links.energy_weight[index] = energy_weight * usage.load[index] * radio.noise[link] * LN2
        links.circuit_weight[index] = energy_weight * usage.load[index] * radio.circuit_power * LN2
        if tail[link] != previous:
            previous = tail[link]
            dual.first_link[senders] = index
            senders += 1
            dual.budget[demands + senders] = radio.max_power[previous]
    dual.first_link[senders] = count
    for index in range(count, count + BLOCK):
        links.nats[index], links.energy_ratio[index] = 1.0, 0.0  # solved as it stands
        links.noise[index] = links.delay_weight[index] = links.power_ratio[index] = 1.0
    return Shape(demands, count, senders, min(radio.max_nats, MOST_NATS))


@inner
def weigh_links(dual: Dual, shape: Shape) -> None:
    """Pose each link's subproblem at the current prices."""
    usage, links, price = dual.usage, dual.links, dual.price
    bandwidth_price = price[shape.demands]
    for sender in range(shape.senders):
        relative_price = price[shape.demands + 1 + sender] / bandwidth_price
        for index in range(dual.first_link[sender], dual.first_link[sender + 1]):
            weight = LN2 * gather(usage, index, price) + links.circuit_weight[index]
            links.delay_weight[index] = weight
            links.energy_ratio[index] = links.energy_weight[index] / math.sqrt(
                weight * bandwidth_price
            )
            links.power_ratio[index] = relative_price * links.noise[index]


@inner
def dual_value(dual: Dual, shape: Shape) -> float:
    """Return g from the solved subproblems, and fill its gradient."""
    usage, links, gradient = dual.usage, dual.links, dual.gradient
    for demand in range(shape.demands):
        gradient[demand] = 0.0
    value = mhz = 0.0
    for sender in range(shape.senders):
        watts = 0.0
        for index in range(dual.first_link[sender], dual.first_link[sender + 1]):
            seconds = links.seconds[index]
            scatter(usage, index, seconds, gradient)
            watts += links.power[index]
            mhz += links.bandwidth[index]
            value += links.energy_weight[index] * links.power[index] * seconds / links.noise[index]
            value += links.circuit_weight[index] * seconds
        row = shape.demands + 1 + sender
        gradient[row] = watts - dual.budget[row]
    gradient[shape.demands] = mhz - dual.budget[shape.demands]
    value /= LN2
    for row in range(shape.demands + 1 + shape.senders):
        value += dual.price[row] * gradient[row]
    return value


@inlined
def repair_factors(dual: Dual, shape: Shape, sender: int) -> tuple[float, float]:
    """The factors on a sender's bandwidths and powers that use all of B and keep its cap.

    They are equal where the cap allows, which leaves the efficiency y as it is.
    """
    band, row = shape.demands, shape.demands + 1 + sender
    widen = dual.budget[band] / (dual.budget[band] + dual.gradient[band])
    watts = 0.0
    for index in range(dual.first_link[sender], dual.first_link[sender + 1]):
        watts += dual.links.power[index]
    room = dual.budget[row] / watts
    return widen, (widen if widen < room else room)


@inner
def feasible_cost(dual: Dual, shape: Shape, delays: Floats) -> float:
    """The cost of the subproblems' solution, once repaired. `delays` (K,) is scratch."""
    usage, links = dual.usage, dual.links
    for demand in range(shape.demands):
        delays[demand] = 0.0
    energy = 0.0
    for sender in range(shape.senders):
        widen, boost = repair_factors(dual, shape, sender)
        for index in range(dual.first_link[sender], dual.first_link[sender + 1]):
            watts, seconds = links.power[index] * boost, links.seconds[index] / widen
            if boost < widen:
                mhz = links.bandwidth[index] * widen
                seconds = limited_seconds_per_mbit(links.noise[index], mhz, watts, shape.max_nats)
            scatter(usage, index, seconds, delays)
            energy += links.energy_weight[index] * watts * seconds / links.noise[index]
            energy += links.circuit_weight[index] * seconds
    worst = 0.0
    for demand in range(shape.demands):
        if delays[demand] > worst:
            worst = delays[demand]
    return worst + energy / LN2
