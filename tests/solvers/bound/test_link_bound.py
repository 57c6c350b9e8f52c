"""The bounds on the links' subproblems, against enumeration of the sets of demands."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from fastjrra_kernels.bound.chords import chord_table
from fastjrra_kernels.bound.link_bound import bound_links, lagrangian, new_candidates
from fastjrra_kernels.bound.relaxation import (
    LinkMinima,
    Relaxation,
    multiplier_count,
    no_gates,
    unpack,
)

DEMANDS = 4
LIMITS = ("none", "least mhz", "most mhz", "least watts", "most watts", "all")
RADIOS = ("ideal", "real")


def random_link(seed, limits, radio="ideal"):
    """One link from node 0 to node 1, with prices at which some demands about break even."""
    random = np.random.default_rng(seed)

    def spread(low, high, size=None):
        return 10 ** random.uniform(low, high, size)

    # Resources that are typical at these prices, from 0 m links to those of many kilometres.
    noise, mhz, nats = spread(-14, 0), spread(-2, 1.5), spread(-4, 1.4)
    watts, seconds = noise * mhz * math.expm1(nats), math.log(2) / (mhz * nats)
    mbit = spread(-3, 3, DEMANDS) if seed % 4 == 0 else spread(-0.5, 0.5, DEMANDS)
    energy_weight = 0.0 if seed % 3 == 0 else spread(-1, 0.5) / (mbit.sum() * watts * seconds)

    def limit(name, value, otherwise):
        return np.array([value if limits in (name, "all") else otherwise])

    relaxation = Relaxation(
        tail=np.array([0]),
        head=np.array([1]),
        noise=np.array([noise]),
        least_mhz=limit("least mhz", mhz * spread(-0.5, 0.5), 0.0),
        most_mhz=limit("most mhz", mhz * (4 if limits == "all" else spread(-1, 0)), 100.0),
        least_watts=limit("least watts", watts * spread(-0.5, 0.5), 0.0),
        most_watts=limit("most watts", watts * (4 if limits == "all" else 0.5), 1e3 * watts),
        max_power=np.full(2, 1e3 * watts),
        source=np.zeros(DEMANDS, np.int64),
        target=np.ones(DEMANDS, np.int64),
        mbit=mbit,
        bandwidth=100.0,
        delay_weight=1.0,
        energy_weight=energy_weight,
        airtime_weight=0.0,
        max_nats=math.inf,
        max_snr=math.inf,
        gates=no_gates(1),
        fixed_theta=np.zeros(DEMANDS),
    )
    if radio == "real":
        max_nats = nats * (0.6, 0.9, 1.2)[seed % 3]
        watts_per_mhz = noise * math.expm1(max_nats)
        relaxation = relaxation._replace(
            least_watts=np.minimum(relaxation.least_watts, watts_per_mhz * relaxation.most_mhz / 2),
            airtime_weight=0.1 / (mbit.sum() * seconds),
            max_nats=max_nats,
            max_snr=math.expm1(max_nats),
        )
    multipliers = np.zeros(multiplier_count(2, 1, DEMANDS))
    prices = unpack(relaxation, multipliers)
    prices.delay[:] = spread(-3, 0.3, DEMANDS) / (mbit * seconds)
    prices.bandwidth[0] = min(1.0, nats) / mhz
    prices.power[0] = 0.0 if seed % 2 else spread(-1, 0) / watts
    own_cost = mbit * seconds * (prices.delay + energy_weight * watts)
    prices.potential[0] = random.normal(size=DEMANDS)
    prices.potential[1] = prices.potential[0] + own_cost * random.uniform(-0.5, 3, DEMANDS)
    prices.potential[1] += random.uniform(0, 0.5, DEMANDS)
    return relaxation, multipliers


def least_value(convex, low, high):
    """Minimise a convex function elementwise, by zooming in on a grid along a new first axis."""
    for _ in range(15):
        grid = np.linspace(low, high, 9)
        values = convex(grid)
        best = values.argmin(0)[None]
        low = np.take_along_axis(grid, np.maximum(best - 1, 0), 0)[0]
        high = np.take_along_axis(grid, np.minimum(best + 1, 8), 0)[0]
    return values.min(0)


def enumerated_minimum(relaxation, multipliers):
    """For each set of demands, minimise over (ln l, ln p), in which the value is convex."""
    prices = unpack(relaxation, multipliers)
    omega, pi, noise = prices.bandwidth[0], prices.power[0], relaxation.noise[0]
    sets = np.array(list(itertools.product((0, 1), repeat=DEMANDS))[1:])
    urgency, load = (
        sets @ ((prices.delay + relaxation.airtime_weight) * relaxation.mbit),
        sets @ relaxation.mbit,
    )

    def log_range(least, most, shape):
        return np.full(shape, np.log(max(least[0], 1e-14 * most[0]))), np.full(shape, np.log(most))

    def best_for(log_mhz):
        def cost(log_watts):
            mhz, watts = np.exp(log_mhz), np.exp(log_watts)
            seconds = math.log(2) / (mhz * np.log1p(watts / (noise * mhz)))
            traffic = (urgency + relaxation.energy_weight * load * watts) * seconds
            return omega * mhz + pi * watts + traffic

        low, high = log_range(relaxation.least_watts, relaxation.most_watts, log_mhz.shape)
        high = np.minimum(high, log_mhz + np.log(watts_per_mhz))
        return least_value(cost, np.minimum(low, high), high)

    watts_per_mhz = noise * relaxation.max_snr  # more power would be wasted
    least_mhz = np.maximum(relaxation.least_mhz, relaxation.least_watts / watts_per_mhz)
    costs = least_value(best_for, *log_range(least_mhz, relaxation.most_mhz, len(sets)))
    busy = (costs - sets @ (prices.potential[1] - prices.potential[0])).min()
    return min(busy, omega * relaxation.least_mhz[0] + pi * relaxation.least_watts[0])


def link_bound_of(relaxation, multipliers, accuracy):
    minima = LinkMinima(*np.zeros((3, 1)))
    scratch = new_candidates(DEMANDS)
    bound_links(relaxation, multipliers, np.arange(1), accuracy, scratch, minima)
    return minima.lower_bound[0]


@pytest.mark.parametrize("radio", RADIOS)
@pytest.mark.parametrize("limits", LIMITS)
def test_bound_lies_just_below_the_enumerated_minimum(limits, radio):
    busy = 0
    for seed in range(40):
        relaxation, multipliers = random_link(seed, limits, radio)
        minimum, prices = (
            enumerated_minimum(relaxation, multipliers),
            unpack(relaxation, multipliers),
        )
        idle = (
            prices.bandwidth[0] * relaxation.least_mhz[0]
            + prices.power[0] * relaxation.least_watts[0]
        )
        size = idle + np.maximum(prices.potential[1] - prices.potential[0], 0).sum()
        assert link_bound_of(relaxation, multipliers, 0.1) <= minimum, seed
        assert minimum - 1e-4 * size <= link_bound_of(relaxation, multipliers, 2e-5) <= minimum, (
            seed
        )
        busy += minimum < idle
    assert busy >= 20


@pytest.mark.parametrize("z", [1e-60, 1e-30, 3e-9, 0.0123, 1.0, 1.008, 77.0, 5e6])
def test_chords_lie_just_below_the_cost_of_rate(z):
    def cost(log_y):
        y = math.exp(log_y)
        return 1 / y + z * math.expm1(y) / y

    exact = minimize_scalar(cost, bounds=(-12, 5), options={"xatol": 1e-10}).fun
    lines = chord_table()
    # The table is concave, so the least of its lines is the one in force.
    chord = (lines[:, 0] + lines[:, 1] * z).min()
    assert chord <= exact * (1 + 1e-13)
    assert z < 2.0**-160 or chord >= exact * (1 - 1e-5)


def test_multipliers_that_are_not_numbers_prove_nothing():
    relaxation, multipliers = random_link(0, "none")
    assert math.isfinite(lagrangian(relaxation, multipliers, np.zeros(1)))
    multipliers[-1] = math.nan
    assert lagrangian(relaxation, multipliers, np.zeros(1)) == -math.inf
