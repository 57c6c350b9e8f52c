"""Resources for fixed routes under queueing: for given queues, or for those of a draft."""

import dataclasses
import math

import numpy as np

from fastjrra.plan import Plan, Status
from fastjrra.solvers.allocation.driver import allocate_flows, is_exact
from fastjrra.solvers.run import Run, Stopped, measure_plan
from fastjrra_kernels.allocation.dual import Shape
from fastjrra_kernels.arrays import Duals, Floats, Flows, Ints, Resources, one_path_each
from fastjrra_kernels.queueing.response import write_resources
from fastjrra_kernels.queueing.smoothing import Draft, Workspace

from .drafts import Drafter
from .interior_point import InteriorPoint

_START_STEPS, _START_SHARPNESS = 80, (10.0, 100.0)
_PATIENCE = 15  # iterations in which the gap does not shrink: rounding errors have taken over
_QUICK_HOPS = 5000  # up to here an allocation takes a moment, and outlasts a time limit


def allocate_in_order(run: Run, flows: Flows, order: Ints) -> Plan:
    """The run's allocation for single-path flows whose hops are sent in this order."""
    if not is_exact(run):
        blind = allocate_flows(run, flows)
        return measure_plan(
            run.indexed, run.weights, flows, blind.resources, order=order, status=blind.status
        )
    drafter = Drafter(run, len(order))
    draft = drafter.new(flows, order)
    drafter.improve(draft, _START_STEPS, *_START_SHARPNESS, swaps=False)
    return allocate_draft(run, drafter, draft)


def allocate_draft(run: Run, drafter: Drafter, draft: Draft) -> Plan:
    """The optimal plan for the routes and queues of the draft that `drafter` improved last.

    If the run is stopped first, it is the best plan until then, and its status says so.
    """
    work, shape, options = drafter.work, drafter.shape, run.settings.newton
    plan = rough_plan(run, drafter, draft)
    iterate, least_cost, bound = (
        InteriorPoint(draft, work, shape),
        plan.cost / run.weights.delay,
        -math.inf,
    )
    least_gap, stalled = math.inf, 0

    def checkpoint() -> None:
        reason = run.clock.stop_reason()
        if reason == "interrupted" or (reason and len(plan.flows.link) > _QUICK_HOPS):
            raise Stopped(reason)

    status: Status = "iteration-limit"
    with np.errstate(all="ignore"):
        for steps in range(options.max_iterations + 1):
            cost, value = iterate.assess()
            bound = max(bound, value)
            if cost < least_cost:
                least_cost, plan = cost, _plan(run, draft, work, shape, iterate.exit_flow)
            if least_cost - bound <= options.tolerance * least_cost:
                status = "converged"
                break
            least_gap, stalled = (
                (cost - value, 0) if cost - value < least_gap else (least_gap, stalled + 1)
            )
            if stalled == _PATIENCE or steps == options.max_iterations or not math.isfinite(cost):
                break
            try:
                iterate.step(checkpoint)
            except Stopped as stop:
                status = stop.status
                break
    return dataclasses.replace(plan, status=status)


def rough_plan(run: Run, drafter: Drafter, draft: Draft) -> Plan:
    """A feasible plan from the draft that `drafter` improved last, with its smoothed prices."""
    exit_flow = drafter.work.graph.exit_flow[draft.first_hop[1:] - 1]
    return _plan(run, draft, drafter.work, drafter.shape, exit_flow)


def _plan(run: Run, draft: Draft, work: Workspace, shape: Shape, exit_flow: Floats) -> Plan:
    indexed, unit, flows = (
        run.indexed,
        run.weights.delay,
        one_path_each(draft.first_hop.copy(), draft.link),
    )
    resources = Resources(np.zeros(indexed.link_count), np.zeros(indexed.link_count))
    power_price, band = np.zeros(indexed.node_count), work.barrier.dual.price[shape.demands :][:1]
    write_resources(work.barrier, shape, indexed.graph.tail, resources, power_price)
    prices = Duals(exit_flow * unit, band * unit, power_price * unit)
    order = draft.order[: len(flows.link)].copy()
    return measure_plan(indexed, run.weights, flows, resources, order=order, prices=prices)
