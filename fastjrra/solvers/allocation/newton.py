"""The exact allocator: primal-dual barrier Newton steps on the dual of the convex allocation."""

import dataclasses
import itertools
import math

import numpy as np

from fastjrra.model.plan import Plan, Status
from fastjrra.solvers.run import Run
from fastjrra.solvers.scoring import measure_plan
from fastjrra.solvers.trace import Recorder
from fastjrra_kernels.allocation import newton
from fastjrra_kernels.allocation.cg import new_krylov, solve_iteratively
from fastjrra_kernels.allocation.dual import Shape
from fastjrra_kernels.allocation.link_subproblem import BLOCK, solve_blocks
from fastjrra_kernels.allocation.newton import STEPS, VALUE, Barrier, Goal, new_barrier
from fastjrra_kernels.allocation.warm_start import move_to_prices
from fastjrra_kernels.allocation.working_set import add_slowest_users, restricted
from fastjrra_kernels.arrays import Duals, Flows, Resources, Usage
from fastjrra_kernels.model.usage import link_usage
from fastjrra_kernels.runtime.compiling import direct
from fastjrra_kernels.runtime.threads import run_tasks

FEW_DEMANDS = 150  # up to here a dense factorization beats conjugate gradients
MOST_DENSE_DEMANDS = 2000  # up to here it stands by, in case they stall
MANY_LINKS = 4000  # from here the steps return to Python, and each thread takes this many links
_DEMANDS_PER_LINK = 4  # beyond that, and with this many for each link, a working set pays
_ROUGH_TOLERANCE = 1e-3  # is enough to find the demands that a working set lacks
_CG_TOLERANCE = 1e-3  # the relative residual at which conjugate gradients end a Newton step


def allocate_exactly(
    run: Run, flows: Flows, tolerance: float | None = None, near: Duals | None = None
) -> Plan:
    """The optimal plan for these flows, within `tolerance` (by default the run's).

    `near` may give the run's prices for similar flows. Large problems start from them.
    """
    indexed = run.indexed
    usage = link_usage(flows, indexed.demands.mbit, indexed.link_count)
    tolerance = run.settings.newton.tolerance if tolerance is None else tolerance
    if indexed.demand_count > max(MOST_DENSE_DEMANDS, _DEMANDS_PER_LINK * len(usage.link)):
        return _allocate_by_working_set(run, flows, usage, tolerance)
    is_large = indexed.demand_count > FEW_DEMANDS and len(usage.link) >= MANY_LINKS
    record, near = run.recorder("newton"), near if is_large else None
    return _allocate(run, flows, usage, indexed.demand_count, tolerance, record, near)


def _allocate_by_working_set(run: Run, flows: Flows, usage: Usage, tolerance: float) -> Plan:
    """Allocate for a few demands' delays, and add those that turn out slower, until none does.

    That plan is optimal for all demands, since the others' limits hold without being imposed. Each
    link starts with one user, as it would get no resources without.
    """
    chosen = np.zeros(run.indexed.demand_count, bool)
    # The delays if all links were equally fast
    guess = np.bincount(usage.demand, usage.mbit).astype(np.float64)
    add_slowest_users(usage, guess, 0.0, chosen)
    accuracy, record = max(tolerance, _ROUGH_TOLERANCE), _numbered_on(run.recorder("newton"))
    best: Plan | None = None
    while True:
        plan = _allocate(run, flows, restricted(usage, chosen), int(chosen.sum()), accuracy, record)
        assert plan.prices is not None
        delay_price, delays = np.zeros(len(chosen)), plan.demand_delay_s
        delay_price[chosen] = plan.prices.delay
        plan = dataclasses.replace(plan, prices=plan.prices._replace(delay=delay_price))
        best = plan if best is None or plan.cost < best.cost else best
        if plan.status != "converged":
            return dataclasses.replace(best, status=plan.status)
        if not add_slowest_users(usage, delays, float(delays[chosen].max()), chosen):
            if accuracy == tolerance:
                return plan
            accuracy = tolerance
        if reason := run.clock.stop_reason():
            return dataclasses.replace(best, status=reason)


def _numbered_on(record: Recorder | None) -> Recorder | None:
    """`record` for several solves in turn, whose steps count as those of one."""
    steps = itertools.count()
    return record and (lambda _, figures: record(next(steps), figures))


def _allocate(
    run: Run,
    flows: Flows,
    usage: Usage,
    demands: int,
    tolerance: float,
    record: Recorder | None,
    near: Duals | None = None,
) -> Plan:
    """The plan that is optimal if only the `demands` users in `usage` count for the delay."""
    indexed, unit = run.indexed, run.weights.delay
    senders = min(len(usage.link), indexed.node_count)
    barrier = new_barrier(usage, demands, senders, dense=demands <= MOST_DENSE_DEMANDS)
    task = newton.NewtonTask(
        demands,
        indexed.graph.tail,
        indexed.radio,
        run.weights.energy / unit,
        Goal(float(tolerance), math.inf),
        Resources(np.zeros(indexed.link_count), np.zeros(indexed.link_count)),
        np.zeros(indexed.node_count),
    )
    status: Status
    if demands <= FEW_DEMANDS and len(usage.link) < MANY_LINKS and record is None:
        done = direct(newton.allocate)(barrier, task, int(run.settings.newton.max_iterations))
        status = "converged" if done else "iteration-limit"
    else:
        shape = newton.start(barrier, task)
        if near is not None:
            move_to_prices(barrier.dual, shape, task.tail, Duals._make(z / unit for z in near))
        status = _converge_stepwise(run, flows, barrier, shape, task, record)
        newton.finish(barrier, shape, task)

    price = barrier.dual.price[: demands + 1] * unit
    prices = Duals(price[:demands], price[demands:], task.power_price * unit)
    return measure_plan(indexed, run.weights, flows, task.resources, prices=prices, status=status)


def _converge_stepwise(
    run: Run,
    flows: Flows,
    barrier: Barrier,
    shape: Shape,
    task: newton.NewtonTask,
    record: Recorder | None,
) -> Status:
    """The loop of `newton.converge` for large problems: threaded, iterative and interruptible."""
    dual, hessian, rows = barrier.dual, barrier.hessian, shape.demands + 1
    blocks, parts = -(-shape.links // BLOCK), max(1, min(run.threads, shape.links // MANY_LINKS))
    krylov = new_krylov(shape)
    factor = shape.demands <= FEW_DEMANDS
    limit = 20 * rows  # of the iterations of conjugate gradients
    if len(hessian.matrix):  # they give up once they have cost as much as one factorization
        limit = min(limit, 50 + rows**3 // (50 * len(dual.usage.demand)))

    def solve_part(part: int) -> None:
        first, end = blocks * part // parts, blocks * (part + 1) // parts
        solve_blocks(dual.links, first, end, dual.price[shape.demands], shape.max_nats)

    def figures() -> tuple[float, float]:
        newton.finish(barrier, shape, task._replace(power_price=task.power_price.copy()))
        cost = measure_plan(run.indexed, run.weights, flows, task.resources).cost
        return cost, max(cost - run.weights.delay * barrier.state[VALUE], 0.0)

    while True:
        run_tasks(solve_part, parts, parts)
        done = newton.is_done(barrier, shape, task.goal)
        if record:
            record(int(barrier.state[STEPS]), figures)
        if done:
            return "converged"
        if barrier.state[STEPS] >= run.settings.newton.max_iterations:
            return "iteration-limit"
        if reason := run.clock.stop_reason():
            return reason
        if not factor:
            solved = solve_iteratively(dual, shape, hessian, krylov, _CG_TOLERANCE, limit)
            factor = not solved and len(hessian.matrix) > 0
        if not factor:
            hessian.step[:rows] = krylov.solution
        newton.step(barrier, shape, factor)
