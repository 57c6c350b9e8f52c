"""Successive convex approximation of the allocation: proximal projected-gradient steps on (l, p).

Each step minimises the linearised smooth cost F plus F |Δx / x₀|² / (2 s) within the budgets,
where x₀ is the equal split that the steps start from.
"""

import math
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.allocation.subnetwork import (
    Subnetwork,
    airtime_price,
    copy_resources,
    project_onto_simplex,
    score,
)
from fastjrra_kernels.arrays import Floats, Resources
from fastjrra_kernels.model.link import power_elasticity
from fastjrra_kernels.runtime.compiling import inner, kernel

_MAX_HALVINGS = 100  # of the step, in one backtracking line search
_LONGEST_STEP = 1e12  # the step doubles in each iteration, and this keeps it finite


class ScaState(NamedTuple):
    """The state of the steps. Every `Resources` spans the n active links."""

    start: Resources  # x₀
    current: Resources
    trial: Resources
    gradient: Resources  # of ln F
    best: Resources
    best_cost: Floats  # (1,)
    step: Floats  # (1,) s
    airtime: Floats  # (n,)
    delay: Floats  # (K,)


def new_sca_state(start: Resources, cost: float, demand_count: int) -> ScaState:
    links = len(start.power)
    current, trial, gradient, best = (
        Resources(start.bandwidth.copy(), start.power.copy()) for _ in range(4)
    )
    return ScaState(
        start,
        current,
        trial,
        gradient,
        best,
        best_cost=np.array([cost]),
        step=np.array([float(links)]),
        airtime=np.empty(links),
        delay=np.empty(demand_count),
    )


@inner
def _smooth_cost(network: Subnetwork, point: Resources, sharpness: float, state: ScaState) -> float:
    """F at `point`, which is kept if its true cost is the least. Leaves ∂F/∂T in state.delay."""
    weights, prices = network.weights, state.delay
    worst, energy = score(network, point, state.airtime, prices)
    cost = weights.delay * worst + weights.energy * energy
    if cost < state.best_cost[0]:
        state.best_cost[0] = cost
        copy_resources(point, state.best)
    total = 0.0
    for demand in range(len(prices)):
        prices[demand] = math.exp(sharpness * (prices[demand] - worst))
        total += prices[demand]
    for demand in range(len(prices)):
        prices[demand] *= weights.delay / total
    return cost + weights.delay * math.log(total) / sharpness


@inner
def _fill_gradient(network: Subnetwork, smooth_cost: float, state: ScaState) -> None:
    for link in range(len(state.airtime)):
        mhz, watts = state.current.bandwidth[link], state.current.power[link]
        snr = watts / (network.radio.noise[link] * mhz)
        due_to_power = power_elasticity(snr)
        seconds = state.airtime[link] / smooth_cost
        energy_cost = seconds * network.weights.energy * watts
        link_cost = seconds * airtime_price(network.usage, link, state.delay) + energy_cost
        state.gradient.bandwidth[link] = -link_cost * (1 - due_to_power) / mhz
        state.gradient.power[link] = (energy_cost - link_cost * due_to_power) / watts


@inner
def _step_within_budget(
    current: Floats, gradient: Floats, trial: Floats, unit: float, step: float, budget: float
) -> float:
    """Fill `trial` for the values that share one budget; return the model's change in F / F.

    No value falls below half of what it is, so that every link keeps a rate.
    """
    room, wanted = budget, 0.0
    for index in range(len(trial)):
        trial[index] = current[index] / 2 - step * unit * (unit * gradient[index])
        room -= current[index] / 2
        wanted += max(trial[index], 0.0)
    if wanted > room:
        project_onto_simplex(trial, room)
    change = 0.0
    for index in range(len(trial)):
        trial[index] = current[index] / 2 + max(trial[index], 0.0)
        move = trial[index] - current[index]
        change += gradient[index] * move + (move / unit) * (move / unit) / (2 * step)
    return change


@inner
def _propose(network: Subnetwork, state: ScaState, step: float) -> float:
    """Fill state.trial; return the relative change in F that the model predicts."""
    start, current, gradient, trial = state.start, state.current, state.gradient, state.trial
    change = _step_within_budget(
        current.bandwidth,
        gradient.bandwidth,
        trial.bandwidth,
        start.bandwidth[0],
        step,
        network.radio.bandwidth,
    )
    for node in range(len(network.radio.max_power)):
        first, last = network.graph.first_out[node], network.graph.first_out[node + 1]
        if first < last:
            change += _step_within_budget(
                current.power[first:last],
                gradient.power[first:last],
                trial.power[first:last],
                start.power[first],
                step,
                network.radio.max_power[node],
            )
    return change


@kernel
def sca_steps(
    network: Subnetwork, state: ScaState, mu: float, tolerance: float, steps: int
) -> bool:
    """Take up to `steps` steps. True once a step lowers F by at most `tolerance` times F."""
    for _ in range(steps):
        sharpness = mu / score(network, state.current, state.airtime, state.delay)[0]
        before = after = _smooth_cost(network, state.current, sharpness, state)
        _fill_gradient(network, before, state)
        step = min(2 * state.step[0], _LONGEST_STEP)
        for _ in range(_MAX_HALVINGS):
            predicted = _propose(network, state, step)
            after = _smooth_cost(network, state.trial, sharpness, state)
            if after <= before * (1 + predicted):
                break
            step /= 2
        if not after < before * (1 - tolerance):
            return True
        state.step[0] = step
        copy_resources(state.trial, state.current)
    return False
