"""Block coordinate descent (BCD), the paper's Algorithm 4, and its four variants."""

import functools
from collections.abc import Callable

import numpy as np

from fastjrra.model.plan import Plan, Status
from fastjrra.parameters import MU_RANGE
from fastjrra.solvers.allocation.driver import allocate_flows
from fastjrra.solvers.baselines.fixed_routes import ksp_plan, static_plan
from fastjrra.solvers.baselines.greedy import greedy_plan
from fastjrra.solvers.routing.driver import solve_routing
from fastjrra_kernels.arrays import Resources

from .run import Run


def block_descent(run: Run, start: Plan, algorithm: str) -> Status:
    """Alternate routing and allocation from `start`. The run keeps the best round."""
    options = run.settings.bcd
    plan, mu, near = run.record(start), options.mu, None
    blocks_converged = start.status != "iteration-limit"
    for index in range(options.max_rounds):
        run.progress("BCD rounds", index / options.max_rounds)
        run.checkpoint()
        routing = solve_routing(run, plan.resources, algorithm=algorithm, mu=mu, start=plan.flows)
        flows = routing.best.flows
        # The same paths keep the allocator's start, so that its rounding errors are no change.
        if not np.array_equal(flows.link, plan.flows.link):
            near = plan.prices
        previous, plan = plan, run.record(allocate_flows(run, flows, near))
        for status in (routing.status, plan.status):
            if status in ("time-limit", "interrupted"):
                return status
            blocks_converged &= status == "converged"
        if relative_change(previous.resources, plan.resources) <= options.tolerance:
            return "converged" if blocks_converged else "iteration-limit"
        mu = min(mu * options.mu_growth, MU_RANGE[1])
    return "iteration-limit"


def relative_change(old: Resources, new: Resources) -> float:
    """The paper's Δ_out: the larger of the relative changes in bandwidth and in power."""
    return max(
        float(np.abs(after - before).max() / before.max()) if before.any() else 0.0
        for before, after in zip(old, new, strict=True)
    )


def _bcd_from(usual_start: Callable[[Run], Plan], algorithm: str, run: Run) -> Status:
    """BCD with the routing `algorithm`, from the warm start or else from `usual_start`."""
    if run.start is not None:
        return block_descent(run, allocate_flows(run, run.start), algorithm)
    if run.settings.time_limit is not None:
        run.offer(static_plan(run))  # something to return, should time run out during the start
    start = usual_start(run)
    if run.clock.stop_reason() is None:
        run.best = None  # a limit that is not reached must not change the result
    return block_descent(run, start, algorithm)


bcd_fw = functools.partial(_bcd_from, ksp_plan, "fw")
bcd_ipm = functools.partial(_bcd_from, ksp_plan, "ipm")
bcd_fw_warm = functools.partial(_bcd_from, greedy_plan, "fw")
bcd_ipm_warm = functools.partial(_bcd_from, greedy_plan, "ipm")
