"""Improves the multipliers, by the method of multipliers on the relaxation's primal side.

A sweep minimises the augmented Lagrangian over one mode after another. `prices` always holds the
centre plus the penalty times each constraint's residual, which is that function's gradient.
Nothing here has to be exact: any multipliers give a valid bound.
"""

from typing import NamedTuple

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

_SWEEPS = 8  # in a cycle, which starts with one step on each mode's resources
_SHUFFLE_PERIOD = 4
_STEP = 0.8  # of the centre toward the prices; above 1 they oscillate where power caps bind
_LONGEST_STEP = 0.3  # relative, for a mode's resources
_WEIGHT_STEP = 0.02  # by which a mode's weight may well grow in one sweep
_NEARLY = 0.9  # a demand that would pay this part of its cost on a mode is watched
_SWING = 0.05  # appeal is judged as if the potentials rose this much more
_AWAKE = 0.9  # modes with less appeal sit out a cycle

Members = NDArray[np.uint32]  # unsigned indices need no check for negative ones


class ModeDescent(NamedTuple):
    """Flat multipliers, and scratch space."""

    centre: Floats
    mean: Floats  # of the prices over the later sweeps: they swing about the optimum
    slack: Floats  # of the inequalities
    penalty: Floats
    prices: Floats
    wanted: Floats  # (K,)
    curvature: Floats  # (K,)
    before: Floats  # (K,) a mode's shares
    members: Members  # (Q, K)
    member_count: Ints  # (Q,)
    order: Ints  # (Q,)
    random: RandomState


def new_mode_descent(centre: Floats, modes: Modes) -> ModeDescent:
    count, demands = modes.share.shape
    mean, slack, penalty, prices = np.zeros((4, len(centre)))
    return ModeDescent(
        centre,
        mean,
        slack,
        penalty,
        prices,
        wanted=np.empty(demands),
        curvature=np.empty(demands),
        before=np.empty(demands),
        members=np.empty((count, demands), np.uint32),
        member_count=np.empty(count, np.int64),
        order=np.arange(count),
        random=np.full(1, count, np.uint64),
    )


@inlined
def _list_members(
    relaxation: Relaxation, modes: Modes, mode: int, prices: Multipliers, descent: ModeDescent
) -> None:
    """List the demands that use the mode or nearly would. Sweeps pass over the others."""
    link, seconds, count = modes.link[mode], modes.seconds[mode], np.uint64(0)
    at_tail, at_head = (
        prices.potential[relaxation.tail[link]],
        prices.potential[relaxation.head[link]],
    )
    per_mbit, members = (
        energy_cost(relaxation, modes.watts[mode], seconds),
        descent.members[mode],
    )
    for k in range(len(relaxation.mbit)):
        cost = relaxation.mbit[k] * (prices.delay[k] * seconds + per_mbit)
        members[count] = k
        count += np.uint64((at_head[k] - at_tail[k] > _NEARLY * cost) | (modes.share[mode, k] > 0))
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
    # A link holds its least resources even while it idles.
    mhz = modes.mhz[mode] - relaxation.least_mhz[link]
    watts = modes.watts[mode] - relaxation.least_watts[link]
    fixed = prices.bandwidth[0] * mhz + prices.power[tail] * watts + prices.choice[link]
    stiffness = penalty.bandwidth[0] * mhz * mhz + penalty.choice[link]
    stiffness += penalty.power[tail] * watts * watts
    at_tail, at_head = prices.potential[tail], prices.potential[relaxation.head[link]]
    share, wanted, curvature = modes.share[mode], descent.wanted, descent.curvature
    members, count = descent.members[mode], descent.member_count[mode]

    # Shares that want to be larger than the weight pull it up.
    pull, slope = 0.0, stiffness
    for index in range(count):
        k = members[index]
        mbit = relaxation.mbit[k]
        gain = at_head[k] - at_tail[k] - mbit * (prices.delay[k] * seconds + per_mbit)
        loose, strain = 2 * penalty.potential[0, k], penalty.delay[k] * mbit * seconds
        bend = loose + strain * mbit * seconds
        if strain * slack[k] * loose > gain * (bend - loose) and slack[k] > 0:
            bend = loose  # the demand's slack takes up all of the added delay
        elif mbit * seconds * (before + _WEIGHT_STEP - share[k]) > slack[k]:
            gain += strain * slack[k]  # or part of it, if the weight lets the share use it up
        want = share[k] + gain / bend
        wanted[index], curvature[index] = want, bend
        held = bend if want > before else 0.0
        pull += held * (want - before)
        slope += held
    if before == 0 and pull <= fixed:
        return
    weight = max(0.0, before + (pull - fixed) / slope)
    for _ in range(3):
        pull, last, slope = 0.0, slope, stiffness
        for index in range(count):
            held = curvature[index] * (wanted[index] > weight)
            pull += held * (wanted[index] - weight)
            slope += held
        if slope == last:
            break
        weight = max(0.0, weight + (pull - fixed - stiffness * (weight - before)) / slope)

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
    prices.choice[link] += penalty.choice[link] * (weight - before)


@inlined
def _enter_gates(
    relaxation: Relaxation, modes: Modes, mode: int, prices: Multipliers, before: Floats
) -> None:
    """For one mode's turn, the prices of its gates count as part of the potentials at its head."""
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
    relaxation: Relaxation, modes: Modes, mode: int, energy: float, paid: _Terms, stiff: _Terms
) -> None:
    """One projected Newton step on a mode's (ln l, ln p), in which its cost is convex."""
    link, mhz, watts = modes.link[mode], modes.mhz[mode], modes.watts[mode]
    noise = relaxation.noise[link]
    received = noise * mhz + watts
    eta = watts / received * modes.seconds[mode] * mhz / LN2  # ∂ ln rate / ∂ ln p
    rest = max(1 - eta, 0.0)  # ∂ ln rate / ∂ ln l
    slope_u = paid.bandwidth - rest * (paid.delay + energy)
    slope_v = paid.power + rest * energy - eta * paid.delay
    timed = abs(paid.delay) + stiff.delay
    bend = (abs(paid.delay) + energy) * eta * max(eta - noise * mhz / received, 0.0)
    bend += energy * rest * rest
    uu = timed * rest * rest + bend + abs(paid.bandwidth) + stiff.bandwidth
    vv = timed * eta * eta + bend + abs(paid.power) + stiff.power
    uv = timed * rest * eta - bend
    low_u = max(relaxation.least_mhz[link] / mhz - 1, -_LONGEST_STEP)
    high_u = min(relaxation.most_mhz[link] / mhz - 1, _LONGEST_STEP)
    low_v = max(relaxation.least_watts[link] / watts - 1, -_LONGEST_STEP)
    high_v = min(relaxation.most_watts[link] / watts - 1, _LONGEST_STEP)
    step_v = (uv * slope_u - uu * slope_v) / (uu * vv - uv * uv)
    step_v = min(max(step_v, low_v), high_v)
    step_u = min(max(-(slope_u + uv * step_v) / uu, low_u), high_u)
    step_v = min(max(-(slope_v + uv * step_u) / vv, low_v), high_v)
    room = useful_watts(relaxation, link, mhz) / watts - 1
    if step_v - step_u > room:  # go along the highest efficiency instead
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
    members: Members,
) -> None:
    """Fit a mode's resources to the traffic that it carries."""
    tail, weight = relaxation.tail[modes.link[mode]], modes.weight[mode]
    mhz, watts, seconds = modes.mhz[mode], modes.watts[mode], modes.seconds[mode]
    load = urgency = stiffness = 0.0
    for k in members:
        sent = relaxation.mbit[k] * modes.share[mode, k]
        load += sent
        urgency += (prices.delay[k] + relaxation.airtime_weight) * sent
        stiffness += penalty.delay[k] * sent * sent
    if load == 0:
        return
    used_mhz, used_watts = weight * mhz, weight * watts
    paid = _Terms(
        urgency * seconds, prices.bandwidth[0] * used_mhz, prices.power[tail] * used_watts
    )
    stiff = _Terms(
        stiffness * seconds * seconds,
        penalty.bandwidth[0] * used_mhz * used_mhz,
        penalty.power[tail] * used_watts * used_watts,
    )
    _resize(relaxation, modes, mode, relaxation.energy_weight * load * watts * seconds, paid, stiff)
    prices.bandwidth[0] += penalty.bandwidth[0] * weight * (modes.mhz[mode] - mhz)
    prices.power[tail] += penalty.power[tail] * weight * (modes.watts[mode] - watts)
    slower = modes.seconds[mode] - seconds
    for k in members:
        prices.delay[k] += penalty.delay[k] * relaxation.mbit[k] * modes.share[mode, k] * slower


@inlined
def _tune_spare_mode(
    relaxation: Relaxation, modes: Modes, mode: int, prices: Multipliers, members: Members
) -> None:
    """Measure the appeal of a mode without weight, and move its resources to raise that.

    This keeps spare modes where they will be wanted, at far less cost than the links' subproblems.
    """
    link = modes.link[mode]
    tail, watts, seconds = relaxation.tail[link], modes.watts[mode], modes.seconds[mode]
    at_tail, at_head = prices.potential[tail], prices.potential[relaxation.head[link]]
    per_mbit = energy_cost(relaxation, watts, seconds)
    load = urgency = income = hope = 0.0
    for k in members:
        gain = at_head[k] - at_tail[k] - relaxation.mbit[k] * (prices.delay[k] * seconds + per_mbit)
        sent = relaxation.mbit[k] * (gain > 0)
        load += sent
        urgency += (prices.delay[k] + relaxation.airtime_weight) * sent
        income += gain * (gain > 0)
        hope += max(0.0, gain + _SWING * (at_head[k] - at_tail[k]))
    on_mhz, on_watts = prices.bandwidth[0] * modes.mhz[mode], prices.power[tail] * watts
    held = prices.bandwidth[0] * relaxation.least_mhz[link]
    held += prices.power[tail] * relaxation.least_watts[link]
    fixed = on_mhz + on_watts + prices.choice[link]
    modes.appeal[mode], part = (hope + held) / fixed, min((income + held) / fixed, 1.0)
    if load > 0 and part > 0:
        paid = _Terms(urgency * seconds, part * on_mhz, part * on_watts)
        energy = relaxation.energy_weight * load * watts * seconds
        _resize(relaxation, modes, mode, energy, paid, _Terms(0.0, 0.0, 0.0))


@inner
def _settle_delays(total: float, penalty: Floats, delay: Floats, slack: Floats) -> None:
    """Minimise over the worst delay and each demand's slack: θ becomes ≥ 0 and sums to a."""
    for k in range(len(delay)):
        delay[k] -= penalty[k] * slack[k]
    shift = -np.inf
    for _ in range(len(delay)):
        excess, stiffness = -total, 0.0
        for k in range(len(delay)):
            if delay[k] > penalty[k] * shift:
                excess += delay[k]
                stiffness += penalty[k]
        if not excess / stiffness > shift:
            break
        shift = excess / stiffness
    for k in range(len(delay)):
        delay[k] -= penalty[k] * shift
        slack[k] = max(0.0, -delay[k] / penalty[k])
        delay[k] = max(0.0, delay[k])


@inner
def settle_slacks(relaxation: Relaxation, descent: ModeDescent) -> None:
    """Minimise over the slacks of all inequalities, which leaves their prices at or above zero."""
    delays = len(relaxation.max_power) * len(relaxation.mbit)
    budgets = delays + len(relaxation.mbit)
    _settle_delays(
        relaxation.delay_weight,
        descent.penalty[delays:budgets],
        descent.prices[delays:budgets],
        descent.slack[delays:budgets],
    )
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
def _review(
    relaxation: Relaxation,
    modes: Modes,
    penalty: Multipliers,
    prices: Multipliers,
    descent: ModeDescent,
) -> int:
    """Move every mode's resources, put those that may carry traffic first, and count them."""
    order, awake = descent.order, 0
    for index in range(len(order)):
        mode = order[index]
        _enter_gates(relaxation, modes, mode, prices, descent.before)
        _list_members(relaxation, modes, mode, prices, descent)
        members = descent.members[mode, : descent.member_count[mode]]
        if modes.weight[mode] > 0:
            modes.appeal[mode] = 1.0
            _move_resources(relaxation, modes, mode, penalty, prices, members)
        else:
            _tune_spare_mode(relaxation, modes, mode, prices, members)
        _leave_gates(relaxation, modes, mode, penalty.gate, prices, descent.before)
        if modes.appeal[mode] > _AWAKE:
            order[index], order[awake] = order[awake], mode
            awake += 1
    return awake


@kernel
def descend_modes(
    relaxation: Relaxation, modes: Modes, descent: ModeDescent, first: int, last: int, cycles: int
) -> int:
    """Run the cycles from `first` to before `last` of a round, and return the work done."""
    penalty, prices = unpack(relaxation, descent.penalty), unpack(relaxation, descent.prices)
    slack = unpack(relaxation, descent.slack).delay
    centre, mean, flat, work = descent.centre, descent.mean, descent.prices, 0
    for cycle in range(first, last):
        awake = _review(relaxation, modes, penalty, prices, descent)
        work += len(modes.link) * (60 + len(relaxation.mbit)) + _SWEEPS * len(flat)
        for mode in descent.order[:awake]:
            work += _SWEEPS * (25 + 4 * descent.member_count[mode])
        for sweep in range(_SWEEPS):
            if sweep % _SHUFFLE_PERIOD == 0:  # in a fixed order, the prices can diverge
                _shuffle(descent.order, awake, descent.random)
            for mode in descent.order[:awake]:
                _enter_gates(relaxation, modes, mode, prices, descent.before)
                _move_flow(relaxation, modes, mode, penalty, prices, slack, descent)
                _leave_gates(relaxation, modes, mode, penalty.gate, prices, descent.before)
            settle_slacks(relaxation, descent)
            newest = 1 / max(1, _SWEEPS * cycle + sweep + 1 - _SWEEPS * cycles // 2)
            for index in range(len(flat)):
                mean[index] += newest * (flat[index] - mean[index])
                move = _STEP * (flat[index] - centre[index])
                centre[index] += move
                flat[index] += move
    return work
