"""The allocation block: bandwidth and power for fixed routes, by the chosen allocator."""

from fastjrra.model.plan import Plan
from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Duals, Flows

from .newton import allocate_exactly


def allocate_flows(run: Run, flows: Flows, near: Duals | None = None) -> Plan:
    """The plan that the run's allocator makes for these flows. The exact one may start `near`."""
    if run.settings.allocator == "gradient":
        from .pda import allocate_by_gradient

        return allocate_by_gradient(run, flows)
    return allocate_exactly(run, flows, near=near)


def is_exact(run: Run) -> bool:
    """Whether the run's method ends with the exact allocator, as the search always does."""
    return run.settings.allocator == "newton" or run.method.resources == "exact"
