"""The paper's allocator, PDA (Algorithm 3), and the values that the paper leaves open.

The printed steps add pure numbers and seconds to prices, so they mean something only in chosen
units. Each price is measured here in a unit estimated from the start, so that one δ₀ serves any
network, budgets and scales.
"""

import functools
from typing import NamedTuple

import numpy as np

from fastjrra.model.plan import Plan, Status
from fastjrra.solvers.run import Run
from fastjrra.solvers.scoring import measure_plan
from fastjrra_kernels.allocation.pda import (
    Iterate,
    PdaRules,
    Record,
    iterate,
    solve_links,
    solve_links_in_parallel,
)
from fastjrra_kernels.allocation.subnetwork import (
    Subnetwork,
    on_all_links,
    score,
    subnetwork,
    work_per_pass,
)
from fastjrra_kernels.arrays import LN2, Duals, Floats, Flows, Resources, Usage, Weights
from fastjrra_kernels.model.link import power_elasticities
from fastjrra_kernels.runtime.numba_threads import try_prange
from fastjrra_kernels.runtime.threads import run_tasks

_DELAY_UNIT = 2.0  # a step moves θ by this times its mean, for a delay as long as the start's
_BANDWIDTH_UNIT = 0.8  # the unit of ω is this times its estimate, over the number of links
_LINKS_PER_THREAD = 500  # a thread pays only if it gets this many link subproblems
_WORK_PER_BATCH = 200_000  # array entries visited between two looks at the clock


class _Start(NamedTuple):
    resources: Resources
    airtime: Floats
    delay: Floats
    cost: float


def allocate_by_gradient(run: Run, flows: Flows) -> Plan:
    """The cheapest iterate of PDA for these flows, repaired to feasibility."""
    indexed, unit = run.indexed, run.weights.delay
    weights = Weights(1.0, run.weights.energy / unit)  # so that no scale can cause an overflow
    network = subnetwork(indexed.graph, indexed.radio, weights, flows, indexed.demands.mbit)
    start = _start(network, indexed.demands.mbit)
    estimate = _estimate_prices(network, start)
    record = _new_record(start, estimate)
    status = _ascend(run, network, _first_iterate(network, start), _units(start, estimate), record)

    resources = on_all_links(network, record.resources, indexed.link_count)
    prices = Duals._make(unit * values for values in record.prices)
    return measure_plan(indexed, run.weights, flows, resources, prices=prices, status=status)


def _ascend(run: Run, network: Subnetwork, point: Iterate, units: Duals, record: Record) -> Status:
    options, demands = run.settings.pda, len(units.delay)
    rules = PdaRules(options.step, options.tolerance, options.inner_tolerance, options.max_sweeps)
    prices = Duals(np.full(demands, 1 / demands), np.zeros(1), np.zeros_like(units.power))
    links, batch = len(point.airtime), max(1, _WORK_PER_BATCH // work_per_pass(network))
    threads = min(run.threads, links // _LINKS_PER_THREAD)
    steps = functools.partial(iterate, network, prices, units, point, record, rules, threads > 1)
    recorder = run.recorder("pda")
    if threads <= 1 and not recorder:
        return run.iterate("allocation", steps, options.max_iterations, batch)

    best_dual = np.nan

    def figures(budgets: float) -> tuple[float, float]:
        nonlocal best_dual
        # A step in which a link's sweeps ran out has no dual value, but the earlier ones hold.
        best_dual = np.fmax(best_dual, point.link_cost.sum() - budgets)
        cost, unit = record.cost[0], run.weights.delay
        return unit * cost, unit * (cost - best_dual)

    def step(begin: int, end: int) -> bool:
        arguments = prices, point, rules, threads
        if threads > 1 and not try_prange(
            lambda: solve_links_in_parallel(*network, *arguments), threads
        ):
            run_tasks(functools.partial(solve_links, network, *arguments), threads, threads)
        if not recorder:
            return steps(begin, end)
        # The dual value belongs to the prices before the step.
        radio = network.radio
        budgets = prices.bandwidth[0] * radio.bandwidth + (prices.power * radio.max_power).sum()
        converged = steps(begin, end)
        recorder(end, functools.partial(figures, budgets))
        return converged

    return run.iterate("allocation", step, options.max_iterations, 1)


def _sum_over_users(usage: Usage, per_demand: Floats) -> Floats:
    """Σ_k w_ke per_demand[k], for each active link."""
    return np.add.reduceat(usage.mbit * per_demand[usage.demand], usage.first_user[:-1])


def _start(network: Subnetwork, mbit: Floats) -> _Start:
    """Bandwidth by the root of weighted load; equal shares of the caps, halved while that pays."""
    graph, radio, usage, weights = network
    shares = np.sqrt(_sum_over_users(usage, mbit))
    bandwidth = shares * (radio.bandwidth / shares.sum())

    def start_at(power: Floats) -> _Start:
        resources = Resources(bandwidth, power)
        airtime, delays = np.empty(len(power)), np.empty(len(mbit))
        delay, energy = score(network, resources, airtime, delays)
        return _Start(resources, airtime, delays, delay + weights.energy * energy)

    best = start_at(radio.max_power[graph.tail] / np.diff(graph.first_out)[graph.tail])
    while (halved := start_at(best.resources.power / 2)).cost < best.cost:
        best = halved
    return best


def _first_iterate(network: Subnetwork, start: _Start) -> Iterate:
    """The start, with limits on airtime that cannot cut off the optimum."""
    usage, (bandwidth, power) = network.usage, start.resources
    least_energy = LN2 * (usage.load * network.radio.noise).sum()
    max_delay = max(start.delay.max(), start.cost - network.weights.energy * least_energy)
    largest_user = np.maximum.reduceat(usage.mbit, usage.first_user[:-1])
    max_airtime = np.maximum(max_delay * (usage.load / largest_user), start.airtime)
    return Iterate(
        bandwidth.copy(), start.airtime.copy(), power.copy(), max_airtime, np.empty_like(power)
    )


def _estimate_prices(network: Subnetwork, start: _Start) -> Duals:
    """Estimate the optimal prices, at which ω B + Σ φ P equals the delay.

    The start's delay is shared among the links, and each link's part between ω and φ by the
    elasticities of its rate in bandwidth and in power.
    """
    graph, radio, usage, _ = network
    delay_price = start.delay / start.delay.sum()
    part = _sum_over_users(usage, delay_price) / usage.load * start.airtime
    part *= start.delay.max() / part.sum()
    snr = start.resources.power / (radio.noise * start.resources.bandwidth)
    due_to_power = power_elasticities(snr)
    due_to_bandwidth = np.where(snr < 1e-6, snr / 2, 1 - due_to_power)
    return Duals(
        delay_price,
        np.array([(part * due_to_bandwidth).sum() / radio.bandwidth]),
        np.bincount(graph.tail, part * due_to_power, len(radio.max_power)) / radio.max_power,
    )


def _units(start: _Start, estimate: Duals) -> Duals:
    """How far each price moves for δ = 1 and a gradient of 1.

    At ω = 0 each of the n links takes all of B, so the first step on ω is n − 1 units long.
    """
    demands, links = len(start.delay), len(start.airtime)
    return Duals(
        np.full(demands, _DELAY_UNIT / (demands * start.delay.max())),
        estimate.bandwidth * (_BANDWIDTH_UNIT / links),
        estimate.power,
    )


def _new_record(start: _Start, estimate: Duals) -> Record:
    """A record that holds the start, in case no iterate is cheaper."""
    kept, repaired = (Resources(*map(np.copy, start.resources)) for _ in range(2))
    prices, gradient = (Duals(*map(np.copy, estimate)) for _ in range(2))
    return Record(np.array([start.cost]), kept, prices, repaired, start.airtime.copy(), gradient)
