"""What the stages of the search share."""

import math

import numpy as np

from fastjrra.plan import Plan
from fastjrra.solvers.allocation.newton import allocate_exactly
from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import ByNode, Flows
from fastjrra_kernels.search.link_value import value_table
from fastjrra_kernels.search.reroute import SearchData


def search_data(run: Run) -> SearchData:
    indexed, radio = run.indexed, run.indexed.radio
    headroom = radio.max_power[indexed.graph.tail] / radio.noise
    energy_weight = run.weights.energy / run.weights.delay
    return SearchData(indexed.graph, indexed.demands, radio, energy_weight, headroom, value_table())


def record_flows(run: Run, flows: Flows, tolerance: float | None = None) -> Plan:
    """Allocate and record what a stage found, even past the time limit that was spent on it."""
    with run.clock.limited(math.inf):
        return run.record(allocate_exactly(run, flows, tolerance))


def unit_prices(run: Run, plan: Plan) -> ByNode:
    """θ, ω and π by node in one vector, for weights scaled so that a = 1."""
    assert plan.prices is not None
    return np.concatenate(plan.prices) / run.weights.delay
