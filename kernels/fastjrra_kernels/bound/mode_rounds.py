"""Around the sweeps of the method of multipliers: penalties, mean prices, the pool of modes."""

from typing import NamedTuple

from fastjrra_kernels.arrays import Floats
from fastjrra_kernels.model.link import seconds_per_mbit
from fastjrra_kernels.runtime.compiling import inlined, inner, kernel

from .mode_descent import ModeDescent, minimise_slacks
from .relaxation import (
    LinkMinima,
    Modes,
    Multipliers,
    Relaxation,
    energy_cost,
    unpack,
    useful_watts,
)
from .tuning import DESCENT, MIN_OMEGA, MIN_THETA, PENALTIES


class Magnitudes(NamedTuple):
    """Typical sizes, taken from the best plan. They keep penalties and prices above zero."""

    demand_cost: Floats  # (K,)
    link_cost: float
    delay: float
    bandwidth_price: float


@inner
def _set_penalties(
    relaxation: Relaxation, typical: Magnitudes, centre: Multipliers, penalty: Multipliers
) -> None:
    """Scale each penalty to its multiplier and constraint, so that no unit or size matters."""
    for k in range(len(relaxation.mbit)):
        cost = centre.potential[relaxation.target[k], k]
        cost -= centre.potential[relaxation.source[k], k]
        cost = max(cost, PENALTIES.offset * typical.demand_cost[k])
        penalty.potential[0, k] = PENALTIES.flow * cost  # one for all of the demand's nodes
        theta = centre.delay[k] + PENALTIES.offset * cost / typical.delay
        penalty.delay[k] = PENALTIES.delay * theta / typical.delay
        if relaxation.fixed_theta[k] > 0:
            penalty.delay[k] *= PENALTIES.fixed_theta
    for gate, k in enumerate(relaxation.gates.demand):
        penalty.gate[gate] = PENALTIES.gate * penalty.potential[0, k]
    omega = centre.bandwidth[0] + PENALTIES.offset * typical.bandwidth_price
    penalty.bandwidth[0] = PENALTIES.bandwidth * omega / relaxation.bandwidth
    for node in range(len(penalty.power)):
        cap = relaxation.max_power[node]
        pi = centre.power[node] + PENALTIES.offset * typical.link_cost / cap
        penalty.power[node] = PENALTIES.power * pi / cap
    for link in range(len(penalty.convexity)):
        price = centre.convexity[link] + PENALTIES.offset * typical.link_cost
        penalty.convexity[link] = PENALTIES.convexity * price


@inner
def _fill_residuals(relaxation: Relaxation, modes: Modes, residual: Multipliers) -> None:
    """Add to `residual` how far the modes break each constraint; for delays, just T_k."""
    demands, gates = len(relaxation.mbit), relaxation.gates
    for gate in range(len(gates.sign)):
        if gates.sign[gate] > 0:
            residual.gate[gate] += 1
    for k in range(demands):
        residual.potential[relaxation.target[k], k] += 1
        residual.potential[relaxation.source[k], k] -= 1
    residual.bandwidth[0] -= relaxation.bandwidth
    for node in range(len(residual.power)):
        residual.power[node] -= relaxation.max_power[node]
    for link in range(len(residual.convexity)):
        residual.convexity[link] -= 1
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
            watts = modes.watts[mode] - relaxation.least_watts[link]
            residual.power[relaxation.tail[link]] += weight * watts
            residual.convexity[link] += weight
            for gate in gates.gate[gates.first[link] : gates.first[link + 1]]:
                residual.gate[gate] -= gates.sign[gate] * modes.share[mode, gates.demand[gate]]


@kernel
def begin_round(
    relaxation: Relaxation, modes: Modes, typical: Magnitudes, descent: ModeDescent
) -> None:
    """Choose the penalties of a new `descent`, and its prices from the centre and the modes."""
    flat, demands = descent.prices, len(relaxation.mbit)
    centre, prices = unpack(relaxation, descent.centre), unpack(relaxation, flat)
    penalty = unpack(relaxation, descent.penalty)
    _set_penalties(relaxation, typical, centre, penalty)
    _fill_residuals(relaxation, modes, prices)
    for node in range(len(relaxation.max_power)):
        potential = prices.potential[node]
        for k in range(demands):
            potential[k] = centre.potential[node, k] + penalty.potential[0, k] * potential[k]
    for index in range(prices.potential.size, len(flat)):
        flat[index] = descent.centre[index] + descent.penalty[index] * flat[index]
    minimise_slacks(relaxation, descent)


@kernel
def end_round(
    relaxation: Relaxation, modes: Modes, typical: Magnitudes, descent: ModeDescent
) -> float:
    """Make the mean prices dual feasible, and return the mixture's Lagrangian at them."""
    mean, fixed = unpack(relaxation, descent.mean), relaxation.fixed_theta
    total, left = 0.0, relaxation.delay_weight
    for k in range(len(fixed)):
        mean.delay[k] = max(mean.delay[k], MIN_THETA * typical.demand_cost[k] / typical.delay)
        if fixed[k] == 0:
            total += mean.delay[k]
        left -= fixed[k]
    for k in range(len(fixed)):
        mean.delay[k] = fixed[k] if fixed[k] > 0 else mean.delay[k] * left / total
    mean.bandwidth[0] = max(mean.bandwidth[0], MIN_OMEGA * typical.bandwidth_price)
    for index in range(mean.potential.size, len(descent.mean)):
        descent.mean[index] = max(descent.mean[index], 0.0)

    flat, value = descent.prices, 0.0
    for index in range(len(flat)):
        flat[index] = 0.0
    _fill_residuals(relaxation, modes, unpack(relaxation, flat))
    gates = len(flat) - len(mean.gate)
    for index in range(len(flat)):
        # The constraints on the weights are not relaxed in L, so their terms are left out.
        if not gates - len(mean.convexity) <= index < gates:
            value += flat[index] * descent.mean[index]
    for mode in range(len(modes.link)):
        per_mbit = energy_cost(relaxation, modes.watts[mode], modes.seconds[mode])
        for k in range(len(mean.delay)):
            value += per_mbit * relaxation.mbit[k] * modes.share[mode, k]
    return value


@inlined
def _alike(first: float, second: float) -> bool:
    return first < DESCENT.merge_ratio * second and second < DESCENT.merge_ratio * first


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
    """Clip a mode to the branch's limits, add it to the pool, and return its slot.

    It is merged into a like mode among the link's slots from `first` on, or else put at `count`.
    """
    clipped = min(max(mhz, relaxation.least_mhz[link]), relaxation.most_mhz[link])
    mhz, watts = clipped, watts * clipped / mhz
    watts = min(max(watts, relaxation.least_watts[link]), relaxation.most_watts[link])
    watts, slot = min(watts, useful_watts(relaxation, link, mhz)), first
    while slot < count and not (_alike(pool.mhz[slot], mhz) and _alike(pool.watts[slot], watts)):
        slot += 1
    if slot == count:
        pool.link[slot], pool.profitability[slot], pool.weight[slot] = link, 1.0, 0.0
        pool.mhz[slot], pool.watts[slot] = mhz, watts
        for k in range(len(relaxation.mbit)):
            pool.share[slot, k] = 0.0
    elif weight > 0:
        part = weight / (weight + pool.weight[slot])
        pool.mhz[slot] += part * (mhz - pool.mhz[slot])
        pool.watts[slot] += part * (watts - pool.watts[slot])
    pool.weight[slot] += weight
    pool.seconds[slot] = seconds_per_mbit(relaxation.noise[link], pool.mhz[slot], pool.watts[slot])
    return slot


@kernel
def update_pool(relaxation: Relaxation, modes: Modes, minima: LinkMinima, pool: Modes) -> int:
    """Fill `pool` with the modes worth keeping and the subproblems' new ones, and count them."""
    count = mode = 0
    for link in range(len(relaxation.tail)):
        first = count
        while mode < len(modes.link) and modes.link[mode] == link:
            weight = modes.weight[mode]
            if weight > 0 or modes.profitability[mode] > DESCENT.keep_profitability:
                mhz, watts = modes.mhz[mode], modes.watts[mode]
                slot = _place(relaxation, pool, first, count, link, mhz, watts, weight)
                for k in range(len(relaxation.mbit)):
                    pool.share[slot, k] += modes.share[mode, k]
                count = max(count, slot + 1)
            mode += 1
        mhz, watts = minima.mhz[link], minima.watts[link]
        if mhz > 0 and watts > 0 and count - first < DESCENT.max_modes:
            slot = _place(relaxation, pool, first, count, link, mhz, watts, 0.0)
            count = max(count, slot + 1)
    return count
