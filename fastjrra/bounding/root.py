"""Where the bound starts: one that needs no work, and the root branch, set up from a good plan."""

import numpy as np

from fastjrra_kernels.arrays import LN2, Floats
from fastjrra_kernels.dijkstra import new_tree
from fastjrra_kernels.link_floor import ROUNDING
from fastjrra_kernels.mode_rounds import Scales
from fastjrra_kernels.relaxation import Modes, Network, multiplier_count, unpack
from fastjrra_kernels.relaxed_routes import fill_progress
from fastjrra_kernels.usage import link_usage

from ..plan import Plan
from ..run import Run
from .branch import Branch


def one_hop_bound(run: Run) -> float:
    """Every demand must leave its source and enter its target, at best with all resources."""
    model, radio = run.model, run.model.radio
    graph, demands = model.graph, model.demands
    nats = np.log1p(radio.max_power[graph.tail] / (radio.noise * radio.bandwidth))

    def least_for_demands(per_mbit: Floats) -> Floats:
        leaving, arriving = np.full((2, model.node_count), np.inf)
        np.minimum.at(leaving, graph.tail, per_mbit)
        np.minimum.at(arriving, graph.head, per_mbit)
        least: Floats = np.maximum(leaving[demands.source], arriving[demands.target])
        return demands.mbit * least

    delay = least_for_demands(LN2 / (radio.bandwidth * nats)).max()
    energy = least_for_demands(LN2 * radio.noise).sum()
    return float(run.weights.delay * delay + run.weights.energy * energy) * (1 - ROUNDING)


def root_branch(run: Run, plan: Plan) -> Branch:
    """All plans, starting from the modes of an exactly allocated one, whose cost counts as 1."""
    model, radio = run.model, run.model.radio
    assert plan.prices is not None
    network = Network(
        model.graph.tail,
        model.graph.head,
        radio.noise,
        np.zeros(model.link_count),
        np.full(model.link_count, radio.bandwidth),
        np.zeros(model.link_count),
        radio.max_power[model.graph.tail],
        radio.max_power,
        *model.demands,
        radio.bandwidth,
        run.weights.delay / plan.cost,
        run.weights.energy / plan.cost,
    )
    modes, mbit = _modes_of(run, plan), network.mbit
    centre = np.zeros(multiplier_count(model.node_count, model.link_count, model.demand_count))
    prices = unpack(network, centre)
    # A plan prices only its slowest demands; the relaxation prices all of them.
    prices.delay[:] = 0.7 * plan.prices.delay / plan.cost
    prices.delay[:] += 0.3 * network.delay_weight * mbit / mbit.sum()
    prices.bandwidth[0] = plan.prices.bandwidth / plan.cost
    prices.power[:] = plan.prices.power / plan.cost

    # Bandwidth and power together cost as much as delay does.
    per_mbit = network.energy_weight * modes.watts * modes.seconds
    energy = np.einsum("q,qk->k", per_mbit, modes.share) * mbit
    demand_cost = energy + 2 * prices.delay * plan.demand_delay_s
    _fill_potentials(run, modes, 0.7 * demand_cost, prices.potential)
    scales = Scales(demand_cost, 1 / len(modes.link), plan.delay_s, prices.bandwidth[0])
    return Branch(network, scales, modes, centre)


def _modes_of(run: Run, plan: Plan) -> Modes:
    model = run.model
    usage = link_usage(plan.flows, model.demands.mbit, model.link_count)
    count = len(usage.link)
    mhz, watts = plan.resources.bandwidth[usage.link], plan.resources.power[usage.link]
    seconds = LN2 / (mhz * np.log1p(watts / (model.radio.noise[usage.link] * mhz)))
    share = np.zeros((count, model.demand_count))
    mode = np.repeat(np.arange(count), np.diff(usage.first_user))
    share[mode, usage.demand] = usage.mbit / model.demands.mbit[usage.demand]
    return Modes(usage.link, np.ones(count), mhz, watts, seconds, np.ones(count), share)


def _fill_potentials(run: Run, modes: Modes, rise: Floats, potential: Floats) -> None:
    """Each demand's potential climbs by `rise` on its way, faster over weak links."""
    model = run.model
    length = 1 + np.sqrt(model.radio.noise / model.radio.noise[modes.link].mean())
    tree, progress = new_tree(model.graph), np.empty(model.node_count)
    for demand, (source, target) in enumerate(zip(*model.demands[:2], strict=True)):
        run.checkpoint()
        fill_progress(model.graph, length, source, target, tree, progress)
        potential[:, demand] = rise[demand] * progress
