"""The baselines that never change their shortest routes."""

import numpy as np

from fastjrra.model.plan import Plan, Status
from fastjrra.solvers.allocation.driver import allocate_flows
from fastjrra.solvers.run import Run
from fastjrra.solvers.scoring import measure_plan
from fastjrra.solvers.shortest import k_shortest_flows, shortest_flows
from fastjrra_kernels.arrays import Resources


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
    indexed, flows = run.indexed, shortest_flows(run)
    active = np.unique(flows.link)
    senders = indexed.graph.tail[active]
    resources = Resources(np.zeros(indexed.link_count), np.zeros(indexed.link_count))
    resources.bandwidth[active] = indexed.radio.bandwidth / len(active)
    resources.power[active] = indexed.radio.max_power[senders] / np.bincount(senders)[senders]
    return measure_plan(indexed, run.weights, flows, resources)
