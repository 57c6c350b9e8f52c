"""Where the bound starts: a trivial bound, and the dense root branch, set up from a good plan."""

import math

import numpy as np

from fastjrra.model.plan import Plan
from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import LN2, Floats
from fastjrra_kernels.bound.link_bound import ROUNDING
from fastjrra_kernels.bound.mode_rounds import Magnitudes
from fastjrra_kernels.bound.relaxation import Modes, Relaxation, multiplier_count, no_gates, unpack
from fastjrra_kernels.bound.relaxed_routes import fill_progress
from fastjrra_kernels.graph.dijkstra import new_tree
from fastjrra_kernels.model.link import unit_airtimes
from fastjrra_kernels.model.usage import link_usage

from .dense_branch import DenseBranch
from .tuning import Dense


def one_hop_bound(run: Run) -> float:
    """Every demand must leave its source and enter its target, at best with all resources."""
    indexed, radio = run.indexed, run.indexed.radio
    graph, demands = indexed.graph, indexed.demands
    most_watts = radio.max_power[graph.tail]
    seconds = unit_airtimes(radio.noise, np.full(1, radio.bandwidth), most_watts, radio.max_nats)

    def least_for_demands(per_mbit: Floats) -> Floats:
        leaving, arriving = np.full((2, indexed.node_count), np.inf)
        np.minimum.at(leaving, graph.tail, per_mbit)
        np.minimum.at(arriving, graph.head, per_mbit)
        least: Floats = np.maximum(leaving[demands.source], arriving[demands.target])
        return demands.mbit * least

    delay = least_for_demands(seconds).max()
    energy = least_for_demands(LN2 * radio.noise + radio.circuit_power * seconds).sum()
    return float(run.weights.delay * delay + run.weights.energy * energy) * (1 - ROUNDING)


def whole_problem(run: Run, unit: float) -> Relaxation:
    """The relaxation that holds all plans, with costs counted in this unit."""
    indexed, radio = run.indexed, run.indexed.radio
    return Relaxation(
        indexed.graph.tail,
        indexed.graph.head,
        radio.noise,
        np.zeros(indexed.link_count),
        np.full(indexed.link_count, radio.bandwidth),
        np.zeros(indexed.link_count),
        radio.max_power[indexed.graph.tail],
        radio.max_power,
        *indexed.demands,
        radio.bandwidth,
        run.weights.delay / unit,
        run.weights.energy / unit,
        run.weights.energy / unit * radio.circuit_power,
        radio.max_nats,
        math.expm1(radio.max_nats) if radio.max_nats < 700 else math.inf,
        no_gates(indexed.link_count),
        np.zeros(indexed.demand_count),
    )


def root_branch(run: Run) -> DenseBranch:
    """The dense branch of all plans, from the run's exactly allocated one, which costs 1 unit."""
    plan = run.best
    assert plan is not None
    assert plan.prices is not None
    indexed, relaxation = run.indexed, whole_problem(run, plan.cost)
    modes, mbit = _modes_of(run, plan), relaxation.mbit
    centre = np.zeros(multiplier_count(indexed.node_count, indexed.link_count, len(mbit)))
    prices = unpack(relaxation, centre)
    # A plan has θ > 0 only for its slowest demands, but the relaxation needs it for all.
    prices.delay[:] = Dense.plan_theta * plan.prices.delay / plan.cost
    prices.delay[:] += Dense.spread_theta * relaxation.delay_weight * mbit / mbit.sum()
    prices.bandwidth[:] = plan.prices.bandwidth / plan.cost
    prices.power[:] = plan.prices.power / plan.cost

    # Delay counts twice, because at the optimum bandwidth and power cost as much as it does.
    per_mbit = (relaxation.energy_weight * modes.watts + relaxation.airtime_weight) * modes.seconds
    energy = np.einsum("q,qk->k", per_mbit, modes.share) * mbit
    demand_cost = energy + 2 * prices.delay * plan.demand_delay_s
    _fill_potentials(run, modes, Dense.first_potential * demand_cost, prices.potential)
    typical = Magnitudes(demand_cost, 1 / len(modes.link), plan.delay_s, prices.bandwidth[0])
    return DenseBranch(relaxation, plan.cost, typical, modes, centre)


def _modes_of(run: Run, plan: Plan) -> Modes:
    indexed = run.indexed
    usage = link_usage(plan.flows, indexed.demands.mbit, indexed.link_count)
    count = len(usage.link)
    mhz, watts = plan.resources.bandwidth[usage.link], plan.resources.power[usage.link]
    seconds = unit_airtimes(indexed.radio.noise[usage.link], mhz, watts, indexed.radio.max_nats)
    share = np.zeros((count, indexed.demand_count))
    mode = np.repeat(np.arange(count), np.diff(usage.first_user))
    share[mode, usage.demand] = usage.mbit / indexed.demands.mbit[usage.demand]
    return Modes(usage.link, np.ones(count), mhz, watts, seconds, np.ones(count), share)


def _fill_potentials(run: Run, modes: Modes, rise: Floats, potential: Floats) -> None:
    """Each demand's potential climbs by `rise` on its way, faster over weak links."""
    indexed = run.indexed
    length = 1 + np.sqrt(indexed.radio.noise / indexed.radio.noise[modes.link].mean())
    tree, progress = new_tree(indexed.graph), np.empty(indexed.node_count)
    for demand, (source, target) in enumerate(zip(*indexed.demands[:2], strict=True)):
        run.checkpoint()
        fill_progress(indexed.graph, length, source, target, tree, progress)
        potential[:, demand] = rise[demand] * progress
