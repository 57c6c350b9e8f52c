"""Block coordinate descent, the paper's Algorithm 4."""

import numpy as np

from fastjrra_kernels.arrays import Resources

from .allocation import allocate_flows
from .parameters.routing import MU_RANGE
from .plan import Plan, Status
from .routing import solve_routing
from .run import Run


def descend(run: Run, start: Plan, algorithm: str) -> Status:
    """Alternate routing and allocation from `start`. The run keeps the best round."""
    options = run.settings.bcd
    plan, mu = run.record(start), options.mu
    blocks_converged = start.status != "iteration-limit"
    for index in range(options.max_rounds):
        run.progress("BCD rounds", index / options.max_rounds)
        run.checkpoint()
        routing = solve_routing(run, plan.resources, algorithm=algorithm, mu=mu, start=plan.flows)
        previous, plan = plan, run.record(allocate_flows(run, routing._flows))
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
