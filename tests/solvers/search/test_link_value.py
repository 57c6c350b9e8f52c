"""The tables of Φ against direct minimisation."""

import math

import numpy as np
import pytest

from fastjrra_kernels.runtime.compiling import compile_lazily
from fastjrra_kernels.search.link_value import capped_link, value_table


def _look_up(table, energy, weight, noise, cap):
    return capped_link(table, energy, math.sqrt(weight), noise, cap)


look_up = compile_lazily(_look_up, cached=False)


def minimised(energy, weight, noise, cap, max_nats):
    """Φ and the airtime, over a fine grid of efficiencies, each at its best bandwidth."""
    y = np.geomspace(1e-5, min(max_nats, 90), 200_000)
    mhz = np.minimum(np.sqrt(weight / y), cap / (noise * np.expm1(y)))
    values = energy * np.expm1(y) / y + weight / (mhz * y) + mhz
    return values.min(), 1 / (mhz * y)[values.argmin()]


@pytest.mark.parametrize("max_nats", [math.inf, 2.0])
def test_values_and_airtimes_are_those_of_the_optimum(max_nats):
    random = np.random.default_rng(0)
    for link in np.exp(random.uniform(-7, 3, (60, 4))).tolist():
        value, unit_time, _, watts, _ = look_up(value_table(max_nats), *link)
        least, best_airtime = minimised(*link, max_nats)
        assert value == pytest.approx(least, rel=2e-4)
        assert unit_time == pytest.approx(best_airtime, rel=0.02)
        assert watts <= link[3]


@pytest.mark.parametrize("noise", [1e-15, 1e-20, 1e-30])
def test_a_very_strong_link_is_within_the_table(noise):
    link = 0.0, 1.0, noise, 1.0
    assert look_up(value_table(), *link)[0] == pytest.approx(minimised(*link, 90)[0], rel=2e-4)
