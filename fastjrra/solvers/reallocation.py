"""New resources for a plan's routes, and for its queues if it has any."""

from fastjrra.model.plan import Plan

from .allocation.driver import allocate_flows, is_exact
from .allocation.newton import allocate_exactly
from .run import Run


def reallocate(run: Run, plan: Plan) -> Plan:
    """The plan's routes and queues, with the resources that suit this run's α."""
    if plan.schedule is not None:
        from .queueing.allocation import allocate_in_order

        return allocate_in_order(run, plan.flows, plan.schedule.order)
    return (allocate_exactly if is_exact(run) else allocate_flows)(run, plan.flows)
