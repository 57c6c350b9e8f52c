"""The channel model, its defaults, and the range of values that the solvers accept."""

import numpy as np
from numpy.typing import ArrayLike

from fastjrra_kernels.arrays import Floats

BANDWIDTH_MHZ = 100.0
MAX_POWER_W = 10**2.3 / 1000  # 23 dBm
NOISE_DBM_HZ = -174.0
PATHLOSS_INTERCEPT_DB = 128.1  # at 1 km
PATHLOSS_EXPONENT = 3.76

# Far beyond any radio, and narrow enough that no product of them overflows.
LOSS_RANGE_DB = (-40.0, 400.0)
DISTANCE_RANGE_M = (0.0, 1e9)
DEMAND_RANGE_MBIT = (1e-15, 1e15)  # or exactly zero
BANDWIDTH_RANGE_MHZ = (1e-9, 1e9)
POWER_RANGE_W = (1e-15, 1e9)
NOISE_RANGE_DBM_HZ = (-250.0, 0.0)


def path_loss_db(
    distance_m: ArrayLike,
    intercept_db: float = PATHLOSS_INTERCEPT_DB,
    exponent: float = PATHLOSS_EXPONENT,
) -> Floats:
    """The log-distance loss. Distances below 1 m count as 1 m."""
    kilometres = np.maximum(np.asarray(distance_m, np.float64), 1.0) / 1000
    return np.asarray(intercept_db + 10 * exponent * np.log10(kilometres))


def gain_from_loss(loss_db: ArrayLike) -> Floats:
    return np.asarray(10.0 ** (-np.asarray(loss_db, np.float64) / 10))


def watts_from_dbm(dbm: float) -> float:
    return float(10 ** (dbm / 10) / 1000)


def noise_w_mhz(noise_dbm_hz: float) -> float:
    return float(10 ** ((noise_dbm_hz + 30) / 10))


BUDGET_SLACK = 1e-9
