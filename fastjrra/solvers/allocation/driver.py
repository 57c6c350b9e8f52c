"""The allocation block: bandwidth and power for fixed routes, by the chosen allocator."""

from fastjrra.plan import Plan
from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Flows

from .newton import allocate_exactly


def allocate_flows(run: Run, flows: Flows) -> Plan:
    """The plan that the run's allocator makes for these flows."""
    if run.settings.allocator == "gradient":
        from .pda import allocate_by_gradient

        return allocate_by_gradient(run, flows)
    return allocate_exactly(run, flows)


def reallocate(run: Run, plan: Plan) -> Plan:
    """The plan's routes, with the resources that suit this run's α."""
    if run.settings.method == "bcd-search":
        return allocate_exactly(run, plan.flows)
    return allocate_flows(run, plan.flows)
