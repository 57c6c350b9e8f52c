"""A feasible plan in arrays: what methods produce and compare."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fastjrra_kernels.arrays import Floats, Flows, Prices, Resources, Weights
from fastjrra_kernels.measure import measure

from .model import Model

Status = Literal["converged", "completed", "iteration-limit", "time-limit", "interrupted"]


@dataclass(frozen=True, eq=False)
class Plan:
    """Resources are positive exactly on the links that the flows use."""

    flows: Flows
    resources: Resources
    prices: Prices | None  # None unless an allocator set the resources
    status: Status  # of the step that set the resources
    demand_delay_s: Floats
    demand_path_delay_s: Floats
    delay_s: float
    energy_j: float
    cost: float


def measure_plan(
    model: Model,
    weights: Weights,
    flows: Flows,
    resources: Resources,
    *,
    prices: Prices | None = None,
    status: Status = "completed",
) -> Plan:
    """Score flows and resources. Every reported figure comes from here, never from a solver."""
    delays, path_delays = np.empty(model.demand_count), np.empty(model.demand_count)
    energy = measure(flows, model.demands.mbit, model.radio.noise, resources, delays, path_delays)
    delay = float(delays[delays.argmax()])
    cost = weights.delay * delay + weights.energy * energy
    return Plan(flows, resources, prices, status, delays, path_delays, delay, energy, cost)


def empty_plan(model: Model) -> Plan:
    """The plan for a problem whose demands are all zero."""
    origin, nothing = np.zeros(1, np.int64), np.zeros(0)
    flows = Flows(origin, origin, np.zeros(0, np.int64), nothing)
    resources = Resources(np.zeros(model.link_count), np.zeros(model.link_count))
    return Plan(flows, resources, None, "converged", nothing, nothing, 0.0, 0.0, 0.0)
