"""Confidence intervals and paired tests."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

CONFIDENCE = 0.95
TIE = 1e-6  # relative; the allocator is no more exact than this


class Estimate(NamedTuple):
    """A value with its confidence interval, which is None where the sample is too small."""

    value: float
    low: float | None = None
    high: float | None = None


class SampleMean(NamedTuple):
    mean: float
    error: float  # the standard error
    freedom: float  # its degrees of freedom

    def estimate(self, error_rate: float = 1 - CONFIDENCE) -> tuple[float, float, float]:
        """Return the mean, and the ends of its two-sided interval by Student's t."""
        margin = self.error * float(stats.t.ppf(1 - error_rate / 2, self.freedom))
        return self.mean, self.mean - margin, self.mean + margin


def sample_mean(values: Sequence[float]) -> SampleMean:
    error = float(np.std(values, ddof=1)) / math.sqrt(len(values))
    return SampleMean(statistics.fmean(values), error, len(values) - 1)


class PairedTest(NamedTuple):
    ratio: Estimate  # the geometric mean
    wins: int  # ratios below 1
    ties: int
    losses: int
    p: float


def mean_interval(values: Sequence[float], least: float = -math.inf) -> Estimate:
    """Return the mean with Student's t interval, cut off at the `least` possible value."""
    if len(values) < 2:
        return Estimate(float(values[0]))
    mean, low, high = sample_mean(values).estimate()
    return Estimate(mean, max(low, least), high)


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
    slope = SampleMean(float(fit.slope), float(fit.stderr), len(sizes) - 2)
    return Estimate(*slope.estimate()), float(fit.rvalue) ** 2
