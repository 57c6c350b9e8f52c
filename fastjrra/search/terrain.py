"""What the stages of the search share."""

import math

import numpy as np

from fastjrra_kernels.arrays import Floats, Flows, Ints
from fastjrra_kernels.graphs import offsets
from fastjrra_kernels.link_value import value_table
from fastjrra_kernels.reroute import Terrain

from ..allocation import allocate_exactly
from ..plan import Plan
from ..run import Run


def terrain_of(run: Run) -> Terrain:
    model, radio = run.model, run.model.radio
    headroom = radio.max_power[model.graph.tail] / radio.noise
    energy_weight = run.weights.energy / run.weights.delay
    return Terrain(model.graph, model.demands, radio, energy_weight, headroom, value_table())


def record_flows(run: Run, flows: Flows, tolerance: float | None = None) -> Plan:
    """Allocate and record what a stage found, even past the time limit that was spent on it."""
    with run.clock.limited(math.inf):
        return run.record(allocate_exactly(run, flows, tolerance))


def unit_prices(run: Run, plan: Plan) -> Floats:
    """θ, ω and π by node in one vector, for weights scaled so that a = 1."""
    assert plan.prices is not None
    delay, bandwidth, power = plan.prices
    return np.concatenate((delay, [bandwidth], power)) / run.weights.delay


def single_paths(start: Ints, end: Ints, link: Ints) -> Flows:
    """The flows in which demand k takes link[start[k]:end[k]]."""
    first_hop = offsets(end - start)
    hops = np.arange(first_hop[-1]) + np.repeat(start - first_hop[:-1], end - start)
    return Flows(np.arange(len(start) + 1), first_hop, link[hops], np.ones(len(start)))


def main_paths(flows: Flows) -> Flows:
    """Each demand on the path that has its largest share."""
    counts = np.diff(flows.first_path)
    owner = np.repeat(np.arange(len(counts)), counts)
    main = np.lexsort((-flows.share, owner))[flows.first_path[:-1]]
    return single_paths(flows.first_hop[main], flows.first_hop[main + 1], flows.link)
