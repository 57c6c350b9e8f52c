"""The inner loop of the method of multipliers: block coordinate descent over the modes.

A sweep minimises the augmented Lagrangian over one mode after another. `centre` holds the
multipliers. `prices` holds the multipliers plus the penalty times each constraint's residual, from
which that function's gradient follows. Nothing here has to be exact, because any multipliers give a
valid bound.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastjrra_kernels.arrays import LN2, Floats, Ints
from fastjrra_kernels.model.link import seconds_per_mbit
from fastjrra_kernels.runtime.compiling import inlined, inner, kernel
from fastjrra_kernels.runtime.randomness import RandomState, below

from .relaxation import (
    Modes,
    Multipliers,
    Relaxation,
    add_gate_prices,
    energy_cost,
    unpack,
    useful_watts,
)
from .tuning import DESCENT

DemandList = NDArray[np.uint32]  # unsigned indices need no check for negative ones


class ModeDescent(NamedTuple):
    """The state of one round. The first five arrays have the layout of the flat multipliers."""

    centre: Floats
    mean: Floats  # of the prices over the later sweeps, since they oscillate about the optimum
    slack: Floats  # of the inequalities
    penalty: Floats
    prices: Floats
    wanted: Floats  # (K,) each member's best share if the mode's weight did not cap it
    curvature: Floats  # (K,)
    before: Floats  # (K,) a mode's shares before its turn
    members: Annotated[DemandList, 2]  # (Q, K)
    member_count: Ints  # (Q,)
    order: Ints  # (Q,)
    random: RandomState


def new_mode_descent(centre: Floats, modes: Modes) -> ModeDescent:
    count, demands = modes.share.shape
    flats, by_demand = np.zeros((4, len(centre))), np.empty((3, demands))
    members, member_count = np.empty((count, demands), np.uint32), np.empty(count, np.int64)
    order, random = np.arange(count), np.full(1, count, np.uint64)
    return ModeDescent._make([centre, *flats, *by_demand, members, member_count, order, random])


@inlined
def _list_members(
    relaxation: Relaxation, modes: Modes, mode: int, prices: Multipliers, descent: ModeDescent
) -> None:
    """List the demands that use the mode or nearly would. Sweeps pass over the others."""
    link, seconds, count = modes.link[mode], modes.seconds[mode], np.uint64(0)
    at_tail = prices.potential[relaxation.tail[link]]
    at_head = prices.potential[relaxation.head[link]]
    per_mbit, members = energy_cost(relaxation, modes.watts[mode], seconds), descent.members[mode]
    for k in range(len(relaxation.mbit)):
        cost = relaxation.mbit[k] * (prices.delay[k] * seconds + per_mbit)
        nearly_pays = at_head[k] - at_tail[k] > DESCENT.member_ratio * cost
        # Write always and count only members, since an `if` here would often be mispredicted.
        members[count] = k
        count += np.uint64(nearly_pays | (modes.share[mode, k] > 0))
    descent.member_count[mode] = count


@inlined
def _move_flow(
    relaxation: Relaxation,
    modes: Modes,
    mode: int,
    penalty: Multipliers,
    prices: Multipliers,
    slack: Floats,
    descent: ModeDescent,
) -> None:
    """Minimise over one mode's weight and shares, and the `slack` of each demand's delay."""
    link = modes.link[mode]
    tail, seconds, before = relaxation.tail[link], modes.seconds[mode], modes.weight[mode]
    per_mbit = energy_cost(relaxation, modes.watts[mode], seconds)
    # A link pays for its lower limits even while it idles, so a mode pays only for the excess.
    mhz = modes.mhz[mode] - relaxation.least_mhz[link]
    watts = modes.watts[mode] - relaxation.least_watts[link]
    fixed = prices.bandwidth[0] * mhz + prices.power[tail] * watts + prices.convexity[link]
    own_curvature = penalty.bandwidth[0] * mhz * mhz + penalty.convexity[link]
    own_curvature += penalty.power[tail] * watts * watts
    at_tail, at_head = prices.potential[tail], prices.potential[relaxation.head[link]]
    share, wanted, curvature = modes.share[mode], descent.wanted, descent.curvature
    members, count = descent.members[mode], descent.member_count[mode]

    # Each share is capped by the weight. Find the weight at which the marginal profit of the capped
    # shares (`pull`) equals the mode's marginal cost, by Newton's method.
    pull, slope = 0.0, own_curvature
    for index in range(count):
        k = members[index]
        mbit = relaxation.mbit[k]
        profit = at_head[k] - at_tail[k] - mbit * (prices.delay[k] * seconds + per_mbit)
        flow_curvature, delay_slope = 2 * penalty.potential[0, k], penalty.delay[k] * mbit * seconds
        hessian = flow_curvature + delay_slope * mbit * seconds
        absorbed = delay_slope * slack[k] * flow_curvature > profit * (hessian - flow_curvature)
        if absorbed and slack[k] > 0:
            hessian = flow_curvature  # the demand's slack takes up all of the added delay
        elif mbit * seconds * (before + DESCENT.weight_growth - share[k]) > slack[k]:
            # The slack takes up part of the added delay.
            profit += delay_slope * slack[k]
        want = share[k] + profit / hessian
        wanted[index], curvature[index] = want, hessian
        capped = hessian if want > before else 0.0
        pull += capped * (want - before)
        slope += capped
    if before == 0 and pull <= fixed:
        return
    weight = max(0.0, before + (pull - fixed) / slope)
    for _ in range(3):
        pull, last, slope = 0.0, slope, own_curvature
        for index in range(count):
            capped = curvature[index] if wanted[index] > weight else 0.0
            pull += capped * (wanted[index] - weight)
            slope += capped
        if slope == last:
            break
        weight = max(0.0, weight + (pull - fixed - own_curvature * (weight - before)) / slope)

    for index in range(count):
        k = members[index]
        moved = min(max(wanted[index], 0.0), weight)
        change, share[k] = moved - share[k], moved
        at_head[k] -= penalty.potential[0, k] * change
        at_tail[k] += penalty.potential[0, k] * change
        longer = relaxation.mbit[k] * seconds * change
        if slack[k] > 0:
            longer, slack[k] = max(0.0, longer - slack[k]), max(0.0, slack[k] - longer)
        prices.delay[k] += penalty.delay[k] * longer
    modes.weight[mode] = weight
    prices.bandwidth[0] += penalty.bandwidth[0] * mhz * (weight - before)
    prices.power[tail] += penalty.power[tail] * watts * (weight - before)
    prices.convexity[link] += penalty.convexity[link] * (weight - before)


@inlined
def _enter_gates(
    relaxation: Relaxation, modes: Modes, mode: int, prices: Multipliers, before: Floats
) -> None:
    """Before a mode's turn, add the prices of its link's gates to the potentials at its head."""
    gates, link = relaxation.gates, modes.link[mode]
    add_gate_prices(gates, link, prices.gate, 1.0, prices.potential[relaxation.head[link]])
    for entry in range(gates.first[link], gates.first[link + 1]):
        k = gates.demand[gates.gate[entry]]
        before[k] = modes.share[mode, k]


@inlined
def _leave_gates(
    relaxation: Relaxation,
    modes: Modes,
    mode: int,
    penalty: Floats,
    prices: Multipliers,
    before: Floats,
) -> None:
    """Undo `_enter_gates`, and update the gates' prices by the change in the mode's shares."""
    gates, link = relaxation.gates, modes.link[mode]
    add_gate_prices(gates, link, prices.gate, -1.0, prices.potential[relaxation.head[link]])
    for entry in range(gates.first[link], gates.first[link + 1]):
        gate = gates.gate[entry]
        change = modes.share[mode, gates.demand[gate]] - before[gates.demand[gate]]
        prices.gate[gate] -= penalty[gate] * gates.sign[gate] * change


class _Terms(NamedTuple):
    """What a mode pays for each thing, or the curvature that the penalty adds to that."""

    delay: float
    bandwidth: float
    power: float


@inner
def _resize(
    relaxation: Relaxation, modes: Modes, mode: int, energy: float, paid: _Terms, curved: _Terms
) -> None:
    """Take a projected Newton step on a mode's (u, v) = (ln l, ln p); its cost is convex there."""
    link, mhz, watts = modes.link[mode], modes.mhz[mode], modes.watts[mode]
    noise = relaxation.noise[link]
    received = noise * mhz + watts
    eta = watts / received * modes.seconds[mode] * mhz / LN2  # ∂ ln rate / ∂ ln p
    rest = max(1 - eta, 0.0)  # ∂ ln rate / ∂ ln l
    slope_u = paid.bandwidth - rest * (paid.delay + energy)
    slope_v = paid.power + rest * energy - eta * paid.delay
    timed = abs(paid.delay) + curved.delay
    hessian = (abs(paid.delay) + energy) * eta * max(eta - noise * mhz / received, 0.0)
    hessian += energy * rest * rest
    uu = timed * rest * rest + hessian + abs(paid.bandwidth) + curved.bandwidth
    vv = timed * eta * eta + hessian + abs(paid.power) + curved.power
    uv = timed * rest * eta - hessian
    low_u = max(relaxation.least_mhz[link] / mhz - 1, -DESCENT.max_resize)
    high_u = min(relaxation.most_mhz[link] / mhz - 1, DESCENT.max_resize)
    low_v = max(relaxation.least_watts[link] / watts - 1, -DESCENT.max_resize)
    high_v = min(relaxation.most_watts[link] / watts - 1, DESCENT.max_resize)
    step_v = (uv * slope_u - uu * slope_v) / (uu * vv - uv * uv)
    step_v = min(max(step_v, low_v), high_v)
    step_u = min(max(-(slope_u + uv * step_v) / uu, low_u), high_u)
    step_v = min(max(-(slope_v + uv * step_u) / vv, low_v), high_v)
    room = useful_watts(relaxation, link, mhz) / watts - 1
    if step_v - step_u > room:  # the step would pass the highest efficiency, so follow that limit
        step_u = -(slope_u + slope_v + (uv + vv) * room) / (uu + 2 * uv + vv)
        step_u = min(max(step_u, low_u, low_v - room), high_u)
        step_u = max(min(step_u, high_v - room), low_u)
        step_v = min(step_u + room, high_v)
    mhz *= 1 + step_u
    watts = min(watts * (1 + step_v), useful_watts(relaxation, link, mhz))
    seconds = seconds_per_mbit(noise, mhz, watts)
    if 0 < seconds < np.inf:
        modes.mhz[mode], modes.watts[mode], modes.seconds[mode] = mhz, watts, seconds


@inlined
def _move_resources(
    relaxation: Relaxation,
    modes: Modes,
    mode: int,
    penalty: Multipliers,
    prices: Multipliers,
    members: DemandList,
) -> None:
    """Fit a mode's resources to the traffic that it carries."""
    tail, weight = relaxation.tail[modes.link[mode]], modes.weight[mode]
    mhz, watts, seconds = modes.mhz[mode], modes.watts[mode], modes.seconds[mode]
    load = delay_cost = own_curvature = 0.0
    for k in members:
        sent = relaxation.mbit[k] * modes.share[mode, k]
        load += sent
        delay_cost += (prices.delay[k] + relaxation.airtime_weight) * sent
        own_curvature += penalty.delay[k] * sent * sent
    if load == 0:
        return
    used_mhz, used_watts = weight * mhz, weight * watts
    paid = _Terms(
        delay_cost * seconds, prices.bandwidth[0] * used_mhz, prices.power[tail] * used_watts
    )
    curved = _Terms(
        own_curvature * seconds * seconds,
        penalty.bandwidth[0] * used_mhz * used_mhz,
        penalty.power[tail] * used_watts * used_watts,
    )
    energy = relaxation.energy_weight * load * watts * seconds
    _resize(relaxation, modes, mode, energy, paid, curved)
    prices.bandwidth[0] += penalty.bandwidth[0] * weight * (modes.mhz[mode] - mhz)
    prices.power[tail] += penalty.power[tail] * weight * (modes.watts[mode] - watts)
    slower = modes.seconds[mode] - seconds
    for k in members:
        prices.delay[k] += penalty.delay[k] * relaxation.mbit[k] * modes.share[mode, k] * slower


@inlined
def _fit_unused_mode(
    relaxation: Relaxation, modes: Modes, mode: int, prices: Multipliers, members: DemandList
) -> None:
    """Measure the profitability of a mode without weight, and move its resources to raise it.

    This keeps unused modes up to date at far less cost than solving the links' subproblems.
    """
    link = modes.link[mode]
    tail, watts, seconds = relaxation.tail[link], modes.watts[mode], modes.seconds[mode]
    at_tail, at_head = prices.potential[tail], prices.potential[relaxation.head[link]]
    per_mbit = energy_cost(relaxation, watts, seconds)
    load = delay_cost = revenue = best_case = 0.0
    for k in members:
        rise = at_head[k] - at_tail[k]
        profit = rise - relaxation.mbit[k] * (prices.delay[k] * seconds + per_mbit)
        sent = relaxation.mbit[k] if profit > 0 else 0.0
        load += sent
        delay_cost += (prices.delay[k] + relaxation.airtime_weight) * sent
        revenue += profit if profit > 0 else 0.0
        best_case += max(0.0, profit + DESCENT.potential_margin * rise)
    on_mhz, on_watts = prices.bandwidth[0] * modes.mhz[mode], prices.power[tail] * watts
    prepaid = prices.bandwidth[0] * relaxation.least_mhz[link]
    prepaid += prices.power[tail] * relaxation.least_watts[link]
    fixed = on_mhz + on_watts + prices.convexity[link]
    modes.profitability[mode] = (best_case + prepaid) / fixed
    part = min((revenue + prepaid) / fixed, 1.0)
    if load > 0 and part > 0:
        paid = _Terms(delay_cost * seconds, part * on_mhz, part * on_watts)
        energy = relaxation.energy_weight * load * watts * seconds
        _resize(relaxation, modes, mode, energy, paid, _Terms(0.0, 0.0, 0.0))


@inner
def _project_delays(total: float, penalty: Floats, delay: Floats, slack: Floats) -> None:
    """Minimise over the worst delay and each demand's slack: θ becomes ≥ 0 and sums to a."""
    for k in range(len(delay)):
        delay[k] -= penalty[k] * slack[k]
    shift = -np.inf
    for _ in range(len(delay)):
        excess, own_curvature = -total, 0.0
        for k in range(len(delay)):
            if delay[k] > penalty[k] * shift:
                excess += delay[k]
                own_curvature += penalty[k]
        if not excess / own_curvature > shift:
            break
        shift = excess / own_curvature
    for k in range(len(delay)):
        delay[k] -= penalty[k] * shift
        slack[k] = max(0.0, -delay[k] / penalty[k])
        delay[k] = max(0.0, delay[k])


@inner
def minimise_slacks(relaxation: Relaxation, descent: ModeDescent) -> None:
    """Minimise over the slacks of all inequalities, which leaves their prices at or above zero."""
    first = len(relaxation.max_power) * len(relaxation.mbit)
    budgets = first + len(relaxation.mbit)
    penalty, price = descent.penalty[first:budgets], descent.prices[first:budgets]
    _project_delays(relaxation.delay_weight, penalty, price, descent.slack[first:budgets])
    penalty, price = descent.penalty[budgets:], descent.prices[budgets:]
    slack = descent.slack[budgets:]
    for index in range(len(price)):
        free = price[index] - penalty[index] * slack[index]
        price[index], slack[index] = max(0.0, free), max(0.0, -free / penalty[index])


@inner
def _shuffle(order: Ints, count: int, random: RandomState) -> None:
    for index in range(count - 1, 0, -1):
        other = below(random, index + 1)
        order[index], order[other] = order[other], order[index]


@inlined
def _fit_modes(
    relaxation: Relaxation,
    modes: Modes,
    penalty: Multipliers,
    prices: Multipliers,
    descent: ModeDescent,
) -> int:
    """Fit every mode's resources, move the modes worth sweeping to the front, and count those."""
    order, active = descent.order, 0
    for index in range(len(order)):
        mode = order[index]
        _enter_gates(relaxation, modes, mode, prices, descent.before)
        _list_members(relaxation, modes, mode, prices, descent)
        members = descent.members[mode, : descent.member_count[mode]]
        if modes.weight[mode] > 0:
            modes.profitability[mode] = 1.0
            _move_resources(relaxation, modes, mode, penalty, prices, members)
        else:
            _fit_unused_mode(relaxation, modes, mode, prices, members)
        _leave_gates(relaxation, modes, mode, penalty.gate, prices, descent.before)
        if modes.profitability[mode] > DESCENT.sweep_profitability:
            order[index], order[active] = order[active], mode
            active += 1
    return active


@kernel
def descend_modes(
    relaxation: Relaxation, modes: Modes, descent: ModeDescent, first: int, last: int, cycles: int
) -> int:
    """Run the cycles from `first` to before `last` of a round, and return the work done."""
    penalty, prices = unpack(relaxation, descent.penalty), unpack(relaxation, descent.prices)
    slack = unpack(relaxation, descent.slack).delay
    centre, mean, flat, work = descent.centre, descent.mean, descent.prices, 0
    for cycle in range(first, last):
        active = _fit_modes(relaxation, modes, penalty, prices, descent)
        work += len(modes.link) * (60 + len(relaxation.mbit)) + DESCENT.sweeps * len(flat)
        for mode in descent.order[:active]:
            work += DESCENT.sweeps * (25 + 4 * descent.member_count[mode])
        for sweep in range(DESCENT.sweeps):
            if sweep % DESCENT.shuffle_period == 0:  # in a fixed order, the prices can diverge
                _shuffle(descent.order, active, descent.random)
            for mode in descent.order[:active]:
                _enter_gates(relaxation, modes, mode, prices, descent.before)
                _move_flow(relaxation, modes, mode, penalty, prices, slack, descent)
                _leave_gates(relaxation, modes, mode, penalty.gate, prices, descent.before)
            minimise_slacks(relaxation, descent)
            newest = 1 / max(1, DESCENT.sweeps * cycle + sweep + 1 - DESCENT.sweeps * cycles // 2)
            for index in range(len(flat)):
                mean[index] += newest * (flat[index] - mean[index])
                move = DESCENT.multiplier_step * (flat[index] - centre[index])
                centre[index] += move
                flat[index] += move
    return work
