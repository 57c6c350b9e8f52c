"""The iterations of PDA (the paper's Algorithm 3): solve every link, then step the prices."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numba import prange

from fastjrra_kernels.arrays import LN2, Duals, Floats, Graph, Radio, Resources, Usage, Weights
from fastjrra_kernels.runtime.compiling import compile_lazily, inner, kernel

from .pda_link import PdaLink, link_cost, link_power, minimise_link
from .subnetwork import (
    Subnetwork,
    add_up_delays,
    airtime_price,
    copy_resources,
    make_feasible,
    project_onto_simplex,
    score,
)

_TINY = 1e-300  # the paper's ε_num, which avoids 0 / 0 when all prices of a kind stay at zero


@inner
def copy_duals(source: Duals, target: Duals) -> None:
    target.bandwidth[0] = source.bandwidth[0]
    for demand in range(len(source.delay)):
        target.delay[demand] = source.delay[demand]
    for node in range(len(source.power)):
        target.power[node] = source.power[node]


@inner
def fill_excess(network: Subnetwork, bandwidth: Floats, power: Floats, gradient: Duals) -> float:
    """Fill the gradients of ω and φ, and return Δ_prim: the largest relative excess."""
    first_out, mhz, worst = network.graph.first_out, 0.0, 0.0
    for node in range(len(gradient.power)):
        watts = 0.0
        for link in range(first_out[node], first_out[node + 1]):
            mhz += bandwidth[link]
            watts += power[link]
        gradient.power[node] = watts / network.radio.max_power[node] - 1
        worst = max(worst, gradient.power[node])
    gradient.bandwidth[0] = mhz / network.radio.bandwidth - 1
    return float(max(worst, gradient.bandwidth[0]))


@inner
def _ascend(prices: Floats, units: Floats, gradient: Floats, step: float, total: float) -> float:
    """Step one kind of price, and return its relative change. `gradient` is overwritten.

    The prices are projected onto the simplex of sum `total`, or clipped at zero if that is 0.
    """
    for index in range(len(prices)):
        gradient[index] = prices[index] + step * units[index] * gradient[index]
    if total > 0:
        project_onto_simplex(gradient, total)
    change = size = 0.0
    for index in range(len(prices)):
        stepped = max(gradient[index], 0.0)
        change, size = max(change, abs(stepped - prices[index])), max(size, prices[index])
        prices[index] = stepped
    return change / (size + _TINY)


@inner
def step_prices(prices: Duals, units: Duals, gradient: Duals, step: float, total: float) -> float:
    """Move every price by `step` along its gradient, keeping Σθ = `total`; return Δ_dual."""
    return max(
        _ascend(prices.bandwidth, units.bandwidth, gradient.bandwidth, step, 0.0),
        _ascend(prices.power, units.power, gradient.power, step, 0.0),
        _ascend(prices.delay, units.delay, gradient.delay, step, total),
    )


# A link may take this many times its sender's cap. Without a limit, power overflows while φ = 0.
_POWER_HEADROOM = 2.0


class Iterate(NamedTuple):
    """What the link subproblems read and write."""

    bandwidth: Floats  # (n,) l
    airtime: Floats  # (n,) t
    power: Floats  # (n,) p
    max_airtime: Floats  # (n,)
    link_cost: Floats  # (n,) Φ, or NaN where the sweeps ran out before the minimum


class Record(NamedTuple):
    """The cheapest repaired iterate, and scratch space."""

    cost: Floats  # (1,)
    resources: Resources
    prices: Duals
    repaired: Resources
    airtime: Floats  # (n,)
    gradient: Duals  # the delays, and the relative excess of bandwidth and of each power


class PdaRules(NamedTuple):
    step: float  # δ₀
    tolerance: float  # ε
    inner_tolerance: float  # ε_inner
    max_sweeps: int  # Q_max


@inner
def _solve_link(
    index: int, network: Subnetwork, prices: Duals, point: Iterate, rules: PdaRules
) -> None:
    sender = network.graph.tail[index]
    link = PdaLink(
        nats=LN2 * network.usage.load[index],
        noise=network.radio.noise[index],
        energy_price=network.weights.energy,
        power_price=prices.power[sender],
        bandwidth_price=prices.bandwidth[0],
        airtime_price=airtime_price(network.usage, index, prices.delay),
        max_power=_POWER_HEADROOM * network.radio.max_power[sender],
        max_bandwidth=network.radio.bandwidth,
        max_airtime=point.max_airtime[index],
    )
    mhz, seconds, settled = minimise_link(
        link, point.bandwidth[index], point.airtime[index], rules.inner_tolerance, rules.max_sweeps
    )
    watts = link_power(link, mhz, seconds)
    point.bandwidth[index], point.airtime[index], point.power[index] = mhz, seconds, watts
    point.link_cost[index] = link_cost(link, mhz, seconds, watts) if settled else math.nan


@inner
def _keep_if_cheapest(network: Subnetwork, prices: Duals, point: Iterate, record: Record) -> None:
    copy_resources(Resources(point.bandwidth, point.power), record.repaired)
    make_feasible(network.graph, network.radio, record.repaired)
    delay, energy = score(network, record.repaired, record.airtime, record.gradient.delay)
    cost = network.weights.delay * delay + network.weights.energy * energy
    if cost < record.cost[0]:
        record.cost[0] = cost
        copy_resources(record.repaired, record.resources)
        copy_duals(prices, record.prices)


@inner
def _dual_value(radio: Radio, prices: Duals, point: Iterate) -> float:
    value = -prices.bandwidth[0] * radio.bandwidth
    for link in range(len(point.link_cost)):
        value += point.link_cost[link]
    for node in range(len(prices.power)):
        value -= prices.power[node] * radio.max_power[node]
    return float(value)


@inner
def _coordinate(
    network: Subnetwork,
    prices: Duals,
    units: Duals,
    point: Iterate,
    record: Record,
    step: float,
    tolerance: float,
) -> bool:
    """The serial part of an iteration. True if it has converged."""
    _keep_if_cheapest(network, prices, point, record)
    gap = 1 - _dual_value(network.radio, prices, point) / record.cost[0]
    add_up_delays(network.usage, point.airtime, record.gradient.delay)
    excess = fill_excess(network, point.bandwidth, point.power, record.gradient)
    change = step_prices(prices, units, record.gradient, step, network.weights.delay)
    # Short steps alone can pass the paper's test, so the duality gap has to agree.
    return bool(max(excess, change) <= tolerance and abs(gap) <= tolerance)


@kernel
def solve_links(
    network: Subnetwork, prices: Duals, point: Iterate, rules: PdaRules, parts: int, part: int
) -> None:
    """Solve the subproblems in one of `parts` equal runs of links. No link depends on another."""
    links = len(point.airtime)
    for index in range(links * part // parts, links * (part + 1) // parts):
        _solve_link(index, network, prices, point, rules)


@functools.partial(compile_lazily, cached=True, parallel=True)
def solve_links_in_parallel(
    graph: Graph,
    radio: Radio,
    usage: Usage,
    weights: Weights,
    prices: Duals,
    point: Iterate,
    rules: PdaRules,
    parts: int,
) -> None:
    """The paper's parallel for. Call it only through `try_prange`.

    The `Subnetwork` comes as its fields, because `prange` cannot capture a nested tuple.
    """
    for part in prange(parts):
        network = Subnetwork(graph, radio, usage, weights)
        solve_links(network, prices, point, rules, parts, np.int64(part))  # type: ignore[arg-type]


@kernel
def iterate(
    network: Subnetwork,
    prices: Duals,
    units: Duals,
    point: Iterate,
    record: Record,
    rules: PdaRules,
    links_are_solved: bool,
    begin: int,
    end: int,
) -> bool:
    """Run iterations `begin` to `end` - 1, or return True at the one that converges.

    A caller that solves the links itself, on threads, asks for one iteration at a time.
    """
    for iteration in range(begin, end):
        if not links_are_solved:
            solve_links(network, prices, point, rules, 1, 0)
        step = rules.step / math.sqrt(iteration + 1)
        if _coordinate(network, prices, units, point, record, step, rules.tolerance):
            return True
    return False
