"""Turns flows and resources into a plan, with its delay, energy and cost."""

import numpy as np

from fastjrra.model.plan import IndexedProblem, Plan, Schedule, Status, airtimes
from fastjrra_kernels.arrays import Duals, Flows, Ints, Resources, Weights
from fastjrra_kernels.model.measure import measure

from .run import Run


def measure_plan(
    indexed: IndexedProblem,
    weights: Weights,
    flows: Flows,
    resources: Resources,
    *,
    order: Ints | None = None,
    prices: Duals | None = None,
    status: Status = "completed",
) -> Plan:
    """Score flows and resources. Every reported figure comes from here, never from a solver.

    With the `order` of a schedule, the demands wait in its queues.
    """
    delays, path_delays = np.empty(indexed.demand_count), np.empty(indexed.demand_count)
    energy = measure(
        indexed.graph, flows, indexed.demands.mbit, indexed.radio, resources, delays, path_delays
    )
    schedule = None
    if order is not None:
        from fastjrra_kernels.queueing.timing import finish_times

        airtime = airtimes(indexed, flows, resources)
        finish = finish_times(flows.first_hop, flows.link, airtime, order, indexed.link_count)
        schedule = Schedule(order, finish - airtime, finish)
        delays = finish[flows.first_hop[1:] - 1]
    delay = float(delays[delays.argmax()])
    cost = weights.delay * delay + weights.energy * energy
    energy /= indexed.amplifier_efficiency
    return Plan(
        flows, resources, prices, status, delays, path_delays, delay, energy, cost, schedule
    )


def first_come_first_served(
    run: Run, flows: Flows, resources: Resources, status: Status = "completed"
) -> Plan:
    """The plan in which links serve single-path flows as they arrive. Idle links get nothing."""
    from fastjrra_kernels.queueing.timing import replay

    indexed, order = run.indexed, np.empty_like(flows.link)
    used = np.bincount(flows.link, minlength=indexed.link_count) > 0
    resources = Resources(resources.bandwidth * used, resources.power * used)
    replay(
        flows.first_hop, flows.link, airtimes(indexed, flows, resources), order, indexed.link_count
    )
    return measure_plan(indexed, run.weights, flows, resources, order=order, status=status)
