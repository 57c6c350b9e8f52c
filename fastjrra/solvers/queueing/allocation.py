"""Resources for fixed routes under queueing: for given queues, or for those of a draft."""

import dataclasses
import itertools
import math

import numpy as np

from fastjrra.model.plan import Plan, Status
from fastjrra.solvers.allocation.driver import allocate_flows, is_exact
from fastjrra.solvers.run import Run, Stopped
from fastjrra.solvers.scoring import measure_plan
from fastjrra_kernels.arrays import Duals, Floats, Flows, Ints, Resources, one_path_each
from fastjrra_kernels.queueing.response import respond, write_resources
from fastjrra_kernels.queueing.smoothing import Draft

from .drafts import Drafter
from .interior_point import InteriorPoint
from .sparse_system import TooDense

_START_STEPS, _START_SHARPNESS = 80, (10.0, 100.0)
_PATIENCE = 15  # iterations in which the gap does not shrink: rounding errors have taken over
_SEARCH_ENTRIES = 1e6  # of the factor, at effort 1
_SHARPENING, _SHARPENING_STEPS = (300.0, 2e3, 1e4, 3e4, 1e5, 2e5, 4e5, 8e5), 800
_CLOSE = 5e-6  # the proved gap at which the sharpening ends
QUICK_HOPS = 5000  # up to here an allocation takes a moment, and outlasts a time limit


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
        InteriorPoint(draft, work, shape, _most_entries(run)),
        plan.cost / run.weights.delay,
        -math.inf,
    )
    least_gap, stalled = math.inf, 0

    def checkpoint() -> None:
        reason = run.clock.stop_reason()
        if reason == "interrupted" or (reason and len(plan.flows.link) > QUICK_HOPS):
            raise Stopped(reason)

    status: Status = "iteration-limit"
    with np.errstate(all="ignore"):
        for steps in range(options.max_iterations + 1):
            cost, value = iterate.assess()
            bound = max(bound, value)
            if cost < least_cost:
                least_cost, plan = (
                    cost,
                    _measured(run, draft, *_answers(run, drafter, iterate.exit_flow)),
                )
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
            except TooDense:
                return _sharpened(run, drafter, draft, plan)
    return dataclasses.replace(plan, status=status)


def _most_entries(run: Run) -> float:
    """The search is a heuristic, and does not spend most of its time on the last digits."""
    return _SEARCH_ENTRIES * max(1.0, run.settings.effort) if run.method.searches else math.inf


def _sharpened(run: Run, drafter: Drafter, draft: Draft, best: Plan) -> Plan:
    """The best plan on the way to a smoothing so sharp that it hardly differs from the delay."""
    status: Status = "iteration-limit"
    for first, last in itertools.pairwise(_SHARPENING):
        drafter.improve(draft, _SHARPENING_STEPS, first, last, swaps=False)
        best = min(best, rough_plan(run, drafter, draft), key=lambda plan: plan.cost)
        bound, _ = respond(drafter.work.barrier, drafter.shape)
        status = run.clock.stop_reason() or status
        if status != "iteration-limit" or bound * run.weights.delay >= (1 - _CLOSE) * best.cost:
            break
    return dataclasses.replace(best, status=status)


def rough_plan(run: Run, drafter: Drafter, draft: Draft) -> Plan:
    """A feasible plan at the speeds of the draft that `drafter` improved last.

    The links' answers to the prices magnify every error by the sharpness, so only their
    efficiencies are kept.
    """
    work, count, indexed = drafter.work, drafter.shape.links, run.indexed
    (mhz, watts), prices = _answers(run, drafter, work.graph.exit_flow[draft.first_hop[1:] - 1])
    dual, tail, factor = work.barrier.dual, indexed.graph.tail, np.ones(indexed.link_count)
    factor[dual.usage.link[:count]] = dual.links.seconds[:count] / work.seconds[:count]
    factor *= indexed.radio.bandwidth / (mhz * factor).sum()
    overrun = np.bincount(tail, watts * factor, indexed.node_count) / indexed.radio.max_power
    resources = Resources(mhz * factor, watts * factor / np.maximum(overrun, 1)[tail])
    return _measured(run, draft, resources, prices)


def _answers(run: Run, drafter: Drafter, exit_flow: Floats) -> tuple[Resources, Duals]:
    """The solutions of the links' subproblems, made feasible, and the prices that they answer."""
    indexed, unit, barrier, shape = (
        run.indexed,
        run.weights.delay,
        drafter.work.barrier,
        drafter.shape,
    )
    resources = Resources(np.zeros(indexed.link_count), np.zeros(indexed.link_count))
    power_price, band = np.zeros(indexed.node_count), barrier.dual.price[shape.demands :][:1]
    write_resources(barrier, shape, indexed.graph.tail, resources, power_price)
    return resources, Duals(exit_flow * unit, band * unit, power_price * unit)


def _measured(run: Run, draft: Draft, resources: Resources, prices: Duals) -> Plan:
    flows = one_path_each(draft.first_hop.copy(), draft.link)
    order = draft.order[: len(flows.link)].copy()
    return measure_plan(run.indexed, run.weights, flows, resources, order=order, prices=prices)
