"""The physics of one link: Shannon's rate for its bandwidth l and power p.

    y = ln(1 + p / (c l))        rate = l y / ln 2        τ = 1 / rate

c is the link's noise over its gain, and y its spectral efficiency in nats. The functions with
plural names are for arrays in Python, and the others for kernels.
"""

import math
from typing import Any

import numpy as np

from fastjrra_kernels.arrays import LN2, Floats
from fastjrra_kernels.runtime.compiling import inlined


def efficiencies(noise: Any, mhz: Any, watts: Any) -> Any:
    """y."""
    return np.log1p(watts / (noise * mhz))


def power_elasticities(snr: Any) -> Any:
    """∂ ln rate / ∂ ln p. The rest of 1 is ∂ ln rate / ∂ ln l."""
    return snr / ((1 + snr) * np.log1p(snr))


efficiency = inlined(efficiencies)
power_elasticity = inlined(power_elasticities)


def unit_airtimes(noise: Floats, mhz: Floats, watts: Floats, max_nats: float) -> Floats:
    """τ for any positive resources, even those whose signal-to-noise ratio overflows."""
    nats = np.logaddexp(0, np.log(watts / noise) - np.log(mhz))
    return np.asarray(LN2 / (mhz * np.minimum(nats, max_nats)))


@inlined
def seconds_per_mbit(noise: float, mhz: float, watts: float) -> float:
    """τ."""
    return float(LN2 / (mhz * efficiency(noise, mhz, watts)))


@inlined
def limited_seconds_per_mbit(noise: float, mhz: float, watts: float, max_nats: float) -> float:
    """τ of a radio that gains nothing from an efficiency above `max_nats`."""
    return float(LN2 / (mhz * min(efficiency(noise, mhz, watts), max_nats)))


@inlined
def rate(noise: float, mhz: float, watts: float) -> float:
    """In Mbit/s."""
    return float(mhz * efficiency(noise, mhz, watts) / LN2)


@inlined
def power_for(noise: float, mhz: float, nats: float) -> float:
    """The p that reaches the efficiency y."""
    return noise * mhz * math.expm1(nats)
