"""One outer iteration of the method of multipliers: set penalties, average prices, renew modes."""

from typing import NamedTuple

from fastjrra_kernels.arrays import Floats
from fastjrra_kernels.model.link import seconds_per_mbit
from fastjrra_kernels.runtime.compiling import inlined, inner, kernel

from .mode_descent import ModeDescent, settle_slacks
from .relaxation import Modes, Multipliers, Offers, Relaxation, energy_cost, unpack, useful_watts

_FLOW_PENALTY = 0.2
_DELAY_PENALTY = 0.1
_BANDWIDTH_PENALTY = 0.3
_POWER_PENALTY = 0.15
_CHOICE_PENALTY = 0.3
_GATE_PENALTY = 0.3  # of that on the demand's flow
_HELD_PENALTY = 1e-9  # of the usual one, on a delay whose price is held
_ALIKE = 1.01  # modes of a link whose resources are within this ratio become one
_WORTH_KEEPING = 0.8  # the appeal below which a mode is dropped
_MODES_PER_LINK = 16


class Magnitudes(NamedTuple):
    """Typical sizes, taken from the best plan. They keep penalties and prices above zero."""

    demand_cost: Floats  # (K,)
    link_cost: float
    delay: float
    bandwidth_price: float


@inner
def _set_penalties(
    relaxation: Relaxation, scales: Magnitudes, centre: Multipliers, penalty: Multipliers
) -> None:
    """Each is a part of its price per unit of its constraint, so that no unit or size matters."""
    for k in range(len(relaxation.mbit)):
        cost = centre.potential[relaxation.target[k], k]
        cost -= centre.potential[relaxation.source[k], k]
        cost = max(cost, 0.1 * scales.demand_cost[k])
        penalty.potential[0, k] = _FLOW_PENALTY * cost  # one for all of the demand's nodes
        penalty.delay[k] = (
            _DELAY_PENALTY * (centre.delay[k] + 0.1 * cost / scales.delay) / scales.delay
        )
        if relaxation.held_delay[k] > 0:
            penalty.delay[k] *= _HELD_PENALTY
    for gate, k in enumerate(relaxation.gates.demand):
        penalty.gate[gate] = _GATE_PENALTY * penalty.potential[0, k]
    omega = centre.bandwidth[0] + 0.1 * scales.bandwidth_price
    penalty.bandwidth[0] = _BANDWIDTH_PENALTY * omega / relaxation.bandwidth
    for node in range(len(penalty.power)):
        cap = relaxation.max_power[node]
        penalty.power[node] = (
            _POWER_PENALTY * (centre.power[node] + 0.1 * scales.link_cost / cap) / cap
        )
    for link in range(len(penalty.choice)):
        penalty.choice[link] = _CHOICE_PENALTY * (centre.choice[link] + 0.1 * scales.link_cost)


@inner
def _fill_residuals(relaxation: Relaxation, modes: Modes, residual: Multipliers) -> None:
    """Add to `residual` how far the modes break each constraint; for delays, just T_k."""
    demands, gates = len(relaxation.mbit), relaxation.gates
    for gate in range(len(gates.sign)):
        residual.gate[gate] += gates.sign[gate] > 0
    for k in range(demands):
        residual.potential[relaxation.target[k], k] += 1
        residual.potential[relaxation.source[k], k] -= 1
    residual.bandwidth[0] -= relaxation.bandwidth
    for node in range(len(residual.power)):
        residual.power[node] -= relaxation.max_power[node]
    for link in range(len(residual.choice)):
        residual.choice[link] -= 1
        residual.bandwidth[0] += relaxation.least_mhz[link]
        residual.power[relaxation.tail[link]] += relaxation.least_watts[link]
    for mode in range(len(modes.link)):
        link, weight = modes.link[mode], modes.weight[mode]
        if weight > 0:
            at_tail = residual.potential[relaxation.tail[link]]
            at_head = residual.potential[relaxation.head[link]]
            for k in range(demands):
                at_tail[k] += modes.share[mode, k]
                at_head[k] -= modes.share[mode, k]
                residual.delay[k] += modes.share[mode, k] * relaxation.mbit[k] * modes.seconds[mode]
            residual.bandwidth[0] += weight * (modes.mhz[mode] - relaxation.least_mhz[link])
            residual.power[relaxation.tail[link]] += weight * (
                modes.watts[mode] - relaxation.least_watts[link]
            )
            residual.choice[link] += weight
            for gate in gates.gate[gates.first[link] : gates.first[link + 1]]:
                residual.gate[gate] -= gates.sign[gate] * modes.share[mode, gates.demand[gate]]


@kernel
def begin_round(
    relaxation: Relaxation, modes: Modes, scales: Magnitudes, descent: ModeDescent
) -> None:
    """Choose the penalties, and compute the prices anew from the centre and the modes."""
    flat, demands = descent.prices, len(relaxation.mbit)
    centre, prices = unpack(relaxation, descent.centre), unpack(relaxation, flat)
    penalty = unpack(relaxation, descent.penalty)
    _set_penalties(relaxation, scales, centre, penalty)
    for index in range(len(flat)):
        flat[index] = descent.slack[index] = 0.0
    _fill_residuals(relaxation, modes, prices)
    for node in range(len(relaxation.max_power)):
        potential = prices.potential[node]
        for k in range(demands):
            potential[k] = centre.potential[node, k] + penalty.potential[0, k] * potential[k]
    for index in range(prices.potential.size, len(flat)):
        flat[index] = descent.centre[index] + descent.penalty[index] * flat[index]
    settle_slacks(relaxation, descent)


@kernel
def end_round(
    relaxation: Relaxation, modes: Modes, scales: Magnitudes, descent: ModeDescent
) -> float:
    """Make the mean prices fit for a bound, and return the Lagrangian of the modes at them."""
    mean, held = unpack(relaxation, descent.mean), relaxation.held_delay
    total, left = 0.0, relaxation.delay_weight
    for k in range(len(held)):
        mean.delay[k] = max(mean.delay[k], 1e-9 * scales.demand_cost[k] / scales.delay)
        total += mean.delay[k] * (held[k] == 0)
        left -= held[k]
    for k in range(len(held)):
        mean.delay[k] = held[k] if held[k] > 0 else mean.delay[k] * left / total
    for gate in range(len(mean.gate)):
        mean.gate[gate] = max(mean.gate[gate], 0.0)
    mean.bandwidth[0] = max(mean.bandwidth[0], 1e-6 * scales.bandwidth_price)
    for node in range(len(mean.power)):
        mean.power[node] = max(mean.power[node], 0.0)

    flat, value = descent.prices, 0.0
    for index in range(len(flat)):
        flat[index] = 0.0
    _fill_residuals(relaxation, modes, unpack(relaxation, flat))
    gates = len(flat) - len(mean.gate)
    for index in range(len(flat)):
        if not gates - len(mean.choice) <= index < gates:
            value += flat[index] * descent.mean[index]
    for mode in range(len(modes.link)):
        per_mbit = energy_cost(relaxation, modes.watts[mode], modes.seconds[mode])
        for k in range(len(mean.delay)):
            value += per_mbit * relaxation.mbit[k] * modes.share[mode, k]
    return value


@inlined
def _alike(first: float, second: float) -> bool:
    return first < _ALIKE * second and second < _ALIKE * first


@inner
def _place(
    relaxation: Relaxation,
    pool: Modes,
    first: int,
    count: int,
    link: int,
    mhz: float,
    watts: float,
    weight: float,
) -> int:
    """Add weight to the link's mode that is like this one, or else to a new one at `count`."""
    held = min(max(mhz, relaxation.least_mhz[link]), relaxation.most_mhz[link])
    watts = min(max(watts * held / mhz, relaxation.least_watts[link]), relaxation.most_watts[link])
    watts, slot = min(watts, useful_watts(relaxation, link, held)), first
    while slot < count and not (_alike(pool.mhz[slot], held) and _alike(pool.watts[slot], watts)):
        slot += 1
    if slot == count:
        pool.link[slot], pool.appeal[slot], pool.weight[slot] = link, 1.0, 0.0
        pool.mhz[slot], pool.watts[slot] = held, watts
        for k in range(len(relaxation.mbit)):
            pool.share[slot, k] = 0.0
    elif weight > 0:
        part = weight / (weight + pool.weight[slot])
        pool.mhz[slot] += part * (held - pool.mhz[slot])
        pool.watts[slot] += part * (watts - pool.watts[slot])
    pool.weight[slot] += weight
    pool.seconds[slot] = seconds_per_mbit(relaxation.noise[link], pool.mhz[slot], pool.watts[slot])
    return slot


@kernel
def renew_modes(relaxation: Relaxation, modes: Modes, offers: Offers, pool: Modes) -> int:
    """Fill `pool` with the modes worth keeping and those on offer, within the branch's limits.

    Returns their number.
    """
    count = mode = 0
    for link in range(len(relaxation.tail)):
        first = count
        while mode < len(modes.link) and modes.link[mode] == link:
            weight = modes.weight[mode]
            if weight > 0 or modes.appeal[mode] > _WORTH_KEEPING:
                slot = _place(
                    relaxation, pool, first, count, link, modes.mhz[mode], modes.watts[mode], weight
                )
                for k in range(len(relaxation.mbit)):
                    pool.share[slot, k] += modes.share[mode, k]
                count = max(count, slot + 1)
            mode += 1
        if offers.mhz[link] > 0 and offers.watts[link] > 0 and count - first < _MODES_PER_LINK:
            slot = _place(
                relaxation, pool, first, count, link, offers.mhz[link], offers.watts[link], 0.0
            )
            count = max(count, slot + 1)
    return count
