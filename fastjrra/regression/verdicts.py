"""From paired measurements to ratios, their intervals and a verdict."""

import math
import statistics
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

from fastjrra.experiments.inference import SampleMean, sample_mean

Verdict = Literal["regression", "undecided", "improvement", "same"]
Measurement = Mapping[str, float]  # by quantity

# The least rise that counts. "gap" stands for cost / lower bound, where a run certifies.
LIMITS = {"time": 0.05, "cost": 0.005, "memory": 0.05, "gap": 0.005}
ERROR_RATE = 0.01  # of one interval
_FAMILY_ERROR_RATE = 0.05  # of one quantity's intervals, for all methods together
OF_THE_PLAN = ("cost", "gap")  # these vary with the seed, and not with the process
ROUNDING = 1e-6
_TRIMMED = 0.25  # at each end, of the rounds of one case in one session


class Ratio(NamedTuple):
    """New / old."""

    ratio: float
    low: float
    high: float
    verdict: Verdict
    logarithm: SampleMean


class Pair(NamedTuple):
    """One case with one seed, on both sides."""

    session: int  # a session has one process for each side
    round: int  # a round has one seed
    case: str
    old: Measurement
    new: Measurement
    is_extra: bool = False  # its round ran only the suspects, so it counts towards no mean

    def has(self, quantity: str) -> bool:
        return quantity in self.old and quantity in self.new

    def change(self, quantity: str) -> float:
        tiny = 1e-300  # a problem without traffic costs nothing
        return math.log(max(self.new[quantity], tiny)) - math.log(max(self.old[quantity], tiny))


def error_rate_among(methods: int) -> float:
    """Return the error rate of each interval, with Bonferroni's correction."""
    return min(ERROR_RATE, _FAMILY_ERROR_RATE / methods)


def ratios_of(pairs: Sequence[Pair], error_rate: float) -> dict[str, Ratio]:
    """Geometric means over the cases, for each quantity that two sessions or more measured."""
    ratios = {}
    for quantity, limit in LIMITS.items():
        own = [pair for pair in pairs if pair.has(quantity)]
        if len(grouped(own, "session")) < 2:
            continue
        if quantity in OF_THE_PLAN and takes_no_seed(cases := grouped(own, "case"), quantity):
            ratios[quantity] = _exact_mean([rounds[0].change(quantity) for rounds in cases], limit)
        else:
            ratios[quantity] = judge(sample_mean(samples_of(own, quantity)), limit, error_rate)
    return ratios


def samples_of(pairs: Sequence[Pair], quantity: str) -> list[float]:
    """Return independent samples of log(new / old): one for each round, or for each session."""
    if quantity in OF_THE_PLAN:
        rounds = grouped(pairs, "round")
        return [statistics.fmean(pair.change(quantity) for pair in one) for one in rounds]
    return [session_mean(session, quantity) for session in grouped(pairs, "session")]


def judge(logarithm: SampleMean, limit: float, error_rate: float) -> Ratio:
    """Judge the logarithm of new / old.

    A rise above the limit is a regression once its interval excludes a ratio of 1. Anything less
    is harmless once its interval excludes a rise of twice the limit.
    """
    mean, low, high = logarithm.estimate(error_rate)
    verdict: Verdict
    if mean > math.log1p(limit):
        verdict = "regression" if low > 0 else "undecided"
    elif high >= math.log1p(2 * limit):
        verdict = "undecided"
    else:
        verdict = "improvement" if high < 0 and mean < -math.log1p(limit) else "same"
    ratio, low, high = (math.exp(min(value, 700)) for value in (mean, low, high))
    return Ratio(ratio, low, high, verdict, logarithm)


def total(steps: Sequence[SampleMean]) -> SampleMean:
    """Return the sum of independent steps, with the Welch-Satterthwaite degrees of freedom."""
    variance = sum(step.error**2 for step in steps)
    spread = sum(step.error**4 / step.freedom for step in steps)
    freedom = variance**2 / spread if spread else 1.0
    return SampleMean(sum(step.mean for step in steps), math.sqrt(variance), freedom)


def grouped(pairs: Sequence[Pair], key: str) -> list[list[Pair]]:
    groups: dict[object, list[Pair]] = {}
    for pair in pairs:
        groups.setdefault(getattr(pair, key), []).append(pair)
    return list(groups.values())


def session_mean(pairs: Sequence[Pair], quantity: str) -> float:
    """Outliers are trimmed within a case only, so that one slow case of many still counts."""
    means = []
    for rounds in grouped(pairs, "case"):
        changes = sorted(pair.change(quantity) for pair in rounds)
        cut = int(_TRIMMED * (len(changes) + 1))
        means.append(statistics.fmean(changes[cut : len(changes) - cut]))
    return statistics.fmean(means)


def median_ratio(pairs: Sequence[Pair], quantity: str) -> float:
    return math.exp(statistics.median(pair.change(quantity) for pair in pairs))


def takes_no_seed(cases: Iterable[Sequence[Pair]], quantity: str) -> bool:
    return all(
        len({(pair.old[quantity], pair.new[quantity]) for pair in rounds}) == 1 for rounds in cases
    )


def exact_ratio(change: float, limit: float) -> Ratio:
    """Judge the logarithm of a ratio that has no noise."""
    return judge(SampleMean(change, 0.0, 1), limit, ERROR_RATE)


def _exact_mean(changes: Sequence[float], limit: float) -> Ratio:
    """Without noise any change counts, but if cases disagree, their mean must pass the limit."""
    ratio = exact_ratio(statistics.fmean(changes), limit)
    worse, better = max(changes) > ROUNDING, min(changes) < -ROUNDING
    if worse == better:
        return ratio
    return ratio._replace(verdict="regression" if worse else "improvement")
