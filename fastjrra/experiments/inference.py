"""Confidence intervals and paired tests."""

import functools
import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from fastjrra_kernels.arrays import Floats, Ints

CONFIDENCE = 0.95
TIE = 1e-6  # relative; the allocator is no more exact than this
# For `_error_rate`, from simulations of the study `demands`. Times and memory are far more skewed
# than the figures of a plan, or than ratios within a network.
ALLOWANCE, TIMING_ALLOWANCE = 3, 25
_ENOUGH_DECIDED = 6  # ratios that are no ties, for an interval in spite of some that are
_MOST_EXACT = 300  # with more values, a test takes the normal approximation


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
        margin = self.error * _student_quantile(1 - error_rate / 2, self.freedom)
        return self.mean, self.mean - margin, self.mean + margin


@functools.lru_cache  # a report asks for the same few in each of its hundreds of intervals
def _student_quantile(level: float, freedom: float) -> float:
    return float(stats.t.ppf(level, freedom))


def sample_mean(values: Sequence[float]) -> SampleMean:
    error = float(np.std(values, ddof=1)) / math.sqrt(len(values))
    return SampleMean(statistics.fmean(values), error, len(values) - 1)


class PairedTest(NamedTuple):
    ratio: Estimate  # the geometric mean
    wins: int  # ratios below 1
    ties: int
    losses: int
    p: float
    favours_lower: bool  # whether the wins outrank the losses; the mean may say otherwise


def _error_rate(count: int, allowance: float = ALLOWANCE) -> float:
    """Return the error rate to ask of Student's t, for a mean of `count` values to keep to 5%.

    With skewed values it misses more often than asked, by an amount that shrinks like 1 / count.
    """
    return (1 - CONFIDENCE) * count / (count + allowance)


def mean_interval(
    values: Sequence[float], least: float = -math.inf, allowance: float = ALLOWANCE
) -> Estimate:
    """Return the mean with its interval, which is cut off at the `least` possible value."""
    if len(values) < 2:
        return Estimate(float(values[0]))
    mean, low, high = sample_mean(values).estimate(_error_rate(len(values), allowance))
    return Estimate(mean, max(low, least), high)


def geometric_interval(
    values: Sequence[float], least: float = 0.0, allowance: float = ALLOWANCE
) -> Estimate:
    """Return the geometric mean of positive values, with the interval of their logarithms.

    Where ratios tie, their mean rests on the rare others. A few of those give no interval.
    """
    logs = np.log(values)
    mean, low, high = mean_interval(logs.tolist(), allowance=allowance)
    decided = np.sum(np.abs(logs) > TIE)
    if low is None or high is None or decided < min(len(logs), _ENOUGH_DECIDED):
        return Estimate(math.exp(mean))
    high = min(high, 700)  # beyond which exp overflows
    return Estimate(math.exp(mean), max(math.exp(low), least), math.exp(high))


def paired_test(ratios: Sequence[float]) -> PairedTest:
    """Judge ratios against 1 by Wilcoxon's two-sided signed-rank test of their logarithms.

    Ratios within `TIE` of 1 are ties, which the test leaves out.
    """
    logs = np.log(ratios)
    decided = logs[np.abs(logs) > TIE]
    wins, ties = int(np.sum(decided < 0)), len(logs) - len(decided)
    ranks = _doubled_ranks(np.abs(decided))
    lower, higher = int(ranks[decided < 0].sum()), int(ranks[decided > 0].sum())
    p = _signed_rank_p(ranks, min(lower, higher))
    losses = len(decided) - wins
    return PairedTest(geometric_interval(ratios), wins, ties, losses, p, lower >= higher)


def _doubled_ranks(values: Floats) -> Ints:
    """Equal values share their mean rank, which doubling makes a whole number."""
    _, group, counts = np.unique(values.round(12), return_inverse=True, return_counts=True)
    return (2 * np.cumsum(counts) - counts + 1)[group]


def _signed_rank_p(ranks: Ints, smaller: int) -> float:
    """Return the chance that random signs give either side a sum of at most `smaller`.

    SciPy's test chooses its method by rules that change from version to version.
    """
    if len(ranks) > _MOST_EXACT:
        deviation = float(np.linalg.norm(ranks)) / 2
        return min(1.0, math.erfc((ranks.sum() / 2 - smaller - 1) / deviation / math.sqrt(2)))
    chances = np.zeros(smaller + 1)  # of each sum up to the smaller one
    chances[0] = 1
    for rank in ranks:
        chances[rank:] = chances[rank:] + chances[:-rank]
        chances /= 2
    return min(1.0, 2 * float(chances.sum()))


def holm(p_values: Sequence[float]) -> list[float]:
    """Return p-values adjusted by Holm's step-down method, which holds under any dependence."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return [min(1.0, float(p)) for p in adjusted]


def fitted_exponent(
    sizes: Sequence[float], values: Sequence[float], units: Sequence[int]
) -> tuple[Estimate, float]:
    """Fit value = c * size ** k by least squares on logarithms. Return k and R².

    Points of one unit are not independent, so the interval is the jackknife's over the units.
    There is none if the fit rests on a single unit.
    """
    x, y = np.log(sizes), np.log(values)
    slope = _slope(x, y)
    r_squared = slope**2 * float(np.var(x) / np.var(y)) if np.ptp(y) else 0.0
    rests = [np.not_equal(units, unit) for unit in set(units)]
    if any(len(set(x[rest])) < 2 for rest in rests):
        return Estimate(slope), r_squared
    slopes = [_slope(x[rest], y[rest]) for rest in rests]
    error = math.sqrt((len(rests) - 1) * np.mean(np.subtract(slopes, slope) ** 2))
    estimate = SampleMean(slope, error, len(rests) - 1).estimate(_error_rate(len(rests)))
    return Estimate(*estimate), r_squared


def _slope(x: Floats, y: Floats) -> float:
    return float(np.mean((x - x.mean()) * (y - y.mean())) / np.var(x))
