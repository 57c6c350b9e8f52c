"""Confidence intervals and paired tests. Each value of a sample stands for one network."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

CONFIDENCE = 0.95
TIE = 1e-6  # relative; the allocator is no more exact than this


class Estimate(NamedTuple):
    """A value with its 95% confidence interval, which is None where the sample is too small."""

    value: float
    low: float | None = None
    high: float | None = None


class PairedTest(NamedTuple):
    ratio: Estimate  # the geometric mean
    wins: int  # ratios below 1
    ties: int
    losses: int
    p: float


def mean_interval(values: Sequence[float], least: float = -math.inf) -> Estimate:
    """Return the mean with Student's t interval, cut off at the `least` possible value."""
    mean = math.fsum(values) / len(values)
    if len(values) < 2:
        return Estimate(mean)
    margin = _t_quantile(len(values) - 1) * float(np.std(values, ddof=1)) / math.sqrt(len(values))
    return Estimate(mean, max(mean - margin, least), mean + margin)


def geometric_interval(values: Sequence[float], least: float = 0.0) -> Estimate:
    """Return the geometric mean of positive values, with the t interval of their logarithms."""
    mean, low, high = mean_interval(np.log(values).tolist())
    if low is None or high is None:
        return Estimate(values[0])
    return Estimate(math.exp(mean), max(math.exp(low), least), math.exp(min(high, 700)))


def paired_test(ratios: Sequence[float]) -> PairedTest:
    """Judge ratios against 1 by Wilcoxon's two-sided signed-rank test of their logarithms.

    Ratios within `TIE` of 1 are ties, which the test leaves out.
    """
    logs = np.log(ratios)
    decided = logs[np.abs(logs) > TIE]
    wins = int(np.sum(decided < 0))
    p = float(stats.wilcoxon(decided).pvalue) if len(decided) > 1 else 1.0
    ties = len(logs) - len(decided)
    return PairedTest(geometric_interval(ratios), wins, ties, len(decided) - wins, p)


def holm(p_values: Sequence[float]) -> list[float]:
    """Return p-values adjusted by Holm's step-down method, which holds under any dependence."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return [min(1.0, float(p)) for p in adjusted]


def fitted_exponent(sizes: Sequence[float], values: Sequence[float]) -> tuple[Estimate, float]:
    """Fit value = c * size ** k to three or more points, on logarithms. Return k and R²."""
    fit = stats.linregress(np.log(sizes), np.log(values))
    if not math.isfinite(fit.rvalue):  # the values are all the same
        return Estimate(0.0, 0.0, 0.0), 0.0
    slope, margin = float(fit.slope), _t_quantile(len(sizes) - 2) * float(fit.stderr)
    return Estimate(slope, slope - margin, slope + margin), float(fit.rvalue) ** 2


def _t_quantile(freedom: int) -> float:
    return float(stats.t.ppf((1 + CONFIDENCE) / 2, freedom))
