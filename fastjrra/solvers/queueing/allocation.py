"""Resources for fixed routes under queueing: for given queues, or for those of a state."""

import dataclasses
import itertools
import math

import numpy as np

from fastjrra.model.plan import Plan, Status
from fastjrra.solvers.allocation.driver import allocate_flows, is_exact
from fastjrra.solvers.run import Run, Stopped
from fastjrra.solvers.scoring import measure_plan
from fastjrra.support.memory import require_memory
from fastjrra_kernels.arrays import Duals, Floats, Flows, Ints, Resources, one_path_each
from fastjrra_kernels.queueing.interior_point import InteriorPoint, evaluate_prices, write_resources
from fastjrra_kernels.queueing.smoothing import QueueState
from fastjrra_kernels.queueing.tuning import ALLOCATION, INTERIOR, ORDERING

from .smoother import Smoother

_BYTES_PER_ENTRY = 64  # of the factor, at the peak of its analysis


class _TooDense(Exception):
    """The factor would have more entries than the effort allows."""


def allocate_in_order(run: Run, flows: Flows, order: Ints) -> Plan:
    """The run's allocation for single-path flows whose hops are sent in this order."""
    if not is_exact(run):
        plain = allocate_flows(run, flows)
        plan = measure_plan(run.indexed, run.weights, flows, plain.resources, order=order)
        return dataclasses.replace(plan, status=plain.status)
    smoother = Smoother(run, len(order))
    state = smoother.new(flows, order)
    smoother.improve(state, ORDERING.given_steps, *ORDERING.given_sharpness, swaps=False)
    return allocate_state(run, smoother, state)


def allocate_state(run: Run, smoother: Smoother, state: QueueState) -> Plan:
    """The optimal plan for the routes and queues of the state that `smoother` improved last.

    If the run is stopped first, it is the best plan until then, and its status says so.
    """
    plan = rough_plan(run, smoother, state)
    try:
        with run.clock.with_overtime():
            return _converged(run, smoother, state, plan)
    except _TooDense:
        pass  # leaving the handler frees the factor's analysis
    return _sharpened(run, smoother, state, plan)


def _converged(run: Run, smoother: Smoother, state: QueueState, plan: Plan) -> Plan:
    """Improve `plan` by the interior-point method."""
    # The factor's memory and time grow much faster than the hops, and buy only the last digits.
    most_entries = ALLOCATION.most_entries * max(1.0, run.settings.effort)

    def checkpoint() -> None:
        if reason := run.clock.stop_reason():
            raise Stopped(reason)

    def check_size(entries: int) -> None:
        if entries > most_entries:
            raise _TooDense
        advice = "lower the effort, plan without queueing, or merge demands"
        require_memory(_BYTES_PER_ENTRY * entries, "the allocation for these queues", advice)
        checkpoint()

    if reason := run.clock.stop_reason():
        return dataclasses.replace(plan, status=reason)
    # Each hop is coupled with its link, and all but the first with the hops before it on its path
    # and in its queue.
    if 3 * len(plan.flows.link) - len(plan.flows.share) - smoother.shape.links > most_entries:
        raise _TooDense
    options, iterate = run.settings.newton, InteriorPoint(state, smoother.work, smoother.shape)
    least_cost, bound = plan.cost / run.weights.delay, -math.inf
    least_gap, stalled = math.inf, 0
    status: Status = "iteration-limit"
    with np.errstate(all="ignore"):
        for steps in range(options.max_iterations + 1):
            cost, value = iterate.assess()
            bound = max(bound, value)
            if cost < least_cost:
                least_cost = cost
                plan = _measured(run, state, *_link_solutions(run, smoother, iterate.exit_price))
            if least_cost - bound <= options.tolerance * least_cost:
                status = "converged"
                break
            stalled += 1
            if cost - value < least_gap:
                least_gap, stalled = cost - value, 0
            is_stuck = stalled == INTERIOR.patience or not math.isfinite(cost)
            if is_stuck or steps == options.max_iterations:
                break
            try:
                iterate.step(checkpoint, check_size)
            except Stopped as stop:
                status = stop.status
                break
    return dataclasses.replace(plan, status=status)


def _sharpened(run: Run, smoother: Smoother, state: QueueState, best: Plan) -> Plan:
    """Allocate without a factorization: sharpen until the smoothed delay is nearly the true one."""
    status: Status = "iteration-limit"
    for first, last in itertools.pairwise(ALLOCATION.sharpness):
        smoother.improve(state, ALLOCATION.stage_steps, first, last, swaps=False)
        best = min(best, rough_plan(run, smoother, state), key=lambda plan: plan.cost)
        bound, _ = evaluate_prices(smoother.work.barrier, smoother.shape)
        status = run.clock.stop_reason() or status
        is_close = bound * run.weights.delay >= (1 - ALLOCATION.tolerance) * best.cost
        if is_close or status != "iteration-limit":
            break
    return dataclasses.replace(best, status=status)


def rough_plan(run: Run, smoother: Smoother, state: QueueState) -> Plan:
    """A feasible plan at the rates of the state that `smoother` improved last.

    The rates that solve the links' subproblems magnify every error by the sharpness. So only their
    spectral efficiencies are kept, and bandwidth and power are scaled to the state's own rates.
    """
    work, count, indexed = smoother.work, smoother.shape.links, run.indexed
    delay_price = work.graph.exit_price[state.first_hop[1:] - 1]
    (mhz, watts), prices = _link_solutions(run, smoother, delay_price)
    dual, tail, factor = work.barrier.dual, indexed.graph.tail, np.ones(indexed.link_count)
    factor[dual.usage.link[:count]] = dual.links.seconds[:count] / work.seconds[:count]
    factor *= indexed.radio.bandwidth / (mhz * factor).sum()
    overrun = np.bincount(tail, watts * factor, indexed.node_count) / indexed.radio.max_power
    resources = Resources(mhz * factor, watts * factor / np.maximum(overrun, 1)[tail])
    return _measured(run, state, resources, prices)


def _link_solutions(run: Run, smoother: Smoother, exit_price: Floats) -> tuple[Resources, Duals]:
    """The solutions of the links' subproblems, made feasible, and the prices that they are for."""
    indexed, unit = run.indexed, run.weights.delay
    barrier, shape = smoother.work.barrier, smoother.shape
    resources = Resources(np.zeros(indexed.link_count), np.zeros(indexed.link_count))
    power_price, band = np.zeros(indexed.node_count), barrier.dual.price[shape.demands :][:1]
    write_resources(barrier, shape, indexed.graph.tail, resources, power_price)
    return resources, Duals(exit_price * unit, band * unit, power_price * unit)


def _measured(run: Run, state: QueueState, resources: Resources, prices: Duals) -> Plan:
    flows = one_path_each(state.first_hop.copy(), state.link)
    order = state.order[: len(flows.link)].copy()
    return measure_plan(run.indexed, run.weights, flows, resources, order=order, prices=prices)
