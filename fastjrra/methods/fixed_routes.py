"""The baselines that never change their shortest routes."""

import numpy as np

from fastjrra_kernels.arrays import Resources

from ..allocation import allocate_flows
from ..paths import k_shortest_flows, shortest_flows
from ..plan import Plan, Status, measure_plan
from ..run import Run


def sp_pda(run: Run) -> Status:
    return run.record(allocate_flows(run, shortest_flows(run))).status


def ksp_pda(run: Run) -> Status:
    return run.record(ksp_plan(run)).status


def sp_sa(run: Run) -> Status:
    return run.record(static_plan(run)).status


def ksp_plan(run: Run) -> Plan:
    return allocate_flows(run, k_shortest_flows(run, run.settings.ksp.paths))


def static_plan(run: Run) -> Plan:
    """Shortest paths; B in equal parts over the active links, and each P over a sender's own."""
    model, flows = run.model, shortest_flows(run)
    active = np.unique(flows.link)
    senders = model.graph.tail[active]
    resources = Resources(np.zeros(model.link_count), np.zeros(model.link_count))
    resources.bandwidth[active] = model.radio.bandwidth / len(active)
    resources.power[active] = model.radio.max_power[senders] / np.bincount(senders)[senders]
    return measure_plan(model, run.weights, flows, resources)
