"""The weights that turn the worst delay into a sum over links."""

import math

import numpy as np

from fastjrra_kernels.arrays import LN2, Floats, Ints
from fastjrra_kernels.runtime.compiling import inner, kernel

from .links import disturbance, reprice
from .state import State, lowest_demand


@kernel
def estimate(state: State) -> tuple[float, float]:
    """Set each slot's true airtime and each demand's delay; return the worst, and η × energy."""
    model, energy = state.model[0], 0.0
    for demand in state.demands:
        demand.delay = 0.0
    for slot in range(model.slots_used):
        own = state.slots[slot]
        if own.width == 0:
            continue
        nats = math.log1p(own.power * own.signal_gain / disturbance(model, own))
        own.airtime = LN2 / (own.width * model.channel_mhz * min(nats, model.max_nats))
        energy += own.load * (own.power + model.circuit_power) * own.airtime
        for word in range(state.users.shape[1]):
            bits = state.users[slot, word]
            while bits:
                demand, bits = state.demands[lowest_demand(word, bits)], bits & (bits - 1)
                waits_for = model.waiting * (own.load - demand.mbit)
                demand.delay += (demand.mbit + waits_for) * own.airtime
    model.worst_delay = 0.0
    for demand in state.demands:
        model.worst_delay = max(model.worst_delay, demand.delay)
    return model.worst_delay, energy


@inner
def _normalise(state: State) -> None:
    total = 0.0
    for demand in state.demands:
        total += demand.theta
    for demand in state.demands:
        demand.theta *= state.model[0].delay_weight / total


@kernel
def reweigh(state: State, step: float, floor: float) -> None:
    """Shift θ towards the slow demands, and give each slot the sums over its users.

    No θ falls below `floor` times the demand's share of all traffic: a link whose users had no
    weight would become endlessly slow.
    """
    model, mean, traffic = state.model[0], 0.0, 0.0
    for demand in state.demands:
        mean += demand.theta * demand.delay / model.delay_weight
        traffic += demand.mbit
    for demand in state.demands:
        demand.theta *= min(max(demand.delay / mean, 0.5), 4.0) ** step
    _normalise(state)
    for demand in state.demands:
        demand.theta = max(demand.theta, floor * model.delay_weight * demand.mbit / traffic)
    _normalise(state)
    for slot in range(model.slots_used):
        own = state.slots[slot]
        own.load = own.urgency = own.weight = 0.0
        for word in range(state.users.shape[1]):
            bits = state.users[slot, word]
            while bits:
                demand, bits = state.demands[lowest_demand(word, bits)], bits & (bits - 1)
                own.load += demand.mbit
                own.urgency += demand.theta
                own.weight += demand.theta * demand.mbit
        reprice(model, own)


@kernel
def reprice_all(state: State) -> None:
    """Bring the slots up to date with weights that were set from outside."""
    for own in state.slots[: state.model[0].slots_used]:
        reprice(state.model[0], own)


@kernel
def critical_shares(
    first_hop: Ints, link: Ints, airtime: Floats, order: Ints, links: int
) -> Floats:
    """The share of all chains under the schedule `order` that pass through each hop.

    A chain is a sequence of hops of which each waits for the one before, and it counts with the
    exponential of its total `airtime`. That is halved wherever a hop has two to wait for. Otherwise
    the chains through long queues would take all weight by their number alone.
    """
    hops = len(link)
    finish, from_path, share = np.empty(hops), np.zeros(hops), np.zeros(hops)
    ahead, last_on = np.empty(hops, np.int64), np.full(links, -1, np.int64)
    is_first = np.zeros(hops, np.bool_)
    for hop in first_hop[:-1]:
        is_first[hop] = True
    for hop in order:
        ahead[hop], last_on[link[hop]] = last_on[link[hop]], hop
        ready = 0.0 if is_first[hop] else finish[hop - 1]
        start = ready if ahead[hop] < 0 else np.logaddexp(ready, finish[ahead[hop]])
        from_path[hop], finish[hop] = math.exp(ready - start), start + airtime[hop]
        if ahead[hop] >= 0:
            finish[hop] -= LN2
    latest, total = -np.inf, 0.0
    for end in first_hop[1:]:
        latest = max(latest, finish[end - 1])
    for end in first_hop[1:]:
        share[end - 1] = math.exp(finish[end - 1] - latest)
        total += share[end - 1]
    for hop in order[::-1]:
        if not is_first[hop]:
            share[hop - 1] += share[hop] * from_path[hop]
        if ahead[hop] >= 0:
            share[ahead[hop]] += share[hop] * (1 - from_path[hop])
        share[hop] /= total
    return share
