"""From paired measurements to ratios, their intervals and a verdict."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from fastjrra.experiments.inference import SampleMean, sample_mean

Verdict = Literal["regression", "undecided", "improvement", "same"]
Measurement = Mapping[str, float]  # by quantity

# The least rise that counts. "gap" stands for cost / lower bound, where a run certifies.
LIMITS = {"time": 0.05, "cost": 0.005, "memory": 0.05, "gap": 0.005}
ERROR_RATE = 0.01  # of one interval
_FAMILY_ERROR_RATE = 0.05  # of one quantity's intervals, for all methods together
_OF_THE_PLAN = ("cost", "gap")  # these vary with the seed, and not with the process
_ROUNDING = 1e-6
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

    def change(self, quantity: str) -> float:
        tiny = 1e-300  # a problem without traffic costs nothing
        return math.log(max(self.new[quantity], tiny)) - math.log(max(self.old[quantity], tiny))


@dataclass
class Finding:
    """All that is known about one method."""

    name: str
    pairs: list[Pair] = field(default_factory=list)
    ratios: dict[str, Ratio] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)  # of the new side alone, by case
    left_out: dict[str, str] = field(default_factory=dict)  # the old side's faults, by case

    @property
    def verdict(self) -> str:
        verdicts = {ratio.verdict for ratio in self.ratios.values()}
        if self.failures:
            return "regression"
        order = ("regression", "undecided", "improvement", "same")
        return next((verdict for verdict in order if verdict in verdicts), "not compared")

    def by_case(self, quantity: str) -> dict[str, float]:
        """The median of new / old for each case."""
        cases = _grouped([pair for pair in self.pairs if _has(pair, quantity)], "case")
        return {
            own[0].case: math.exp(statistics.median(pair.change(quantity) for pair in own))
            for own in cases
        }


def error_rate_among(methods: int) -> float:
    """Return the error rate of each interval, with Bonferroni's correction."""
    return min(ERROR_RATE, _FAMILY_ERROR_RATE / methods)


def ratios_of(pairs: Sequence[Pair], error_rate: float) -> dict[str, Ratio]:
    """Geometric means over the cases, for each quantity that two sessions or more measured."""
    ratios = {}
    for quantity, limit in LIMITS.items():
        own = [pair for pair in pairs if _has(pair, quantity)]
        sessions = _grouped(own, "session")
        if len(sessions) < 2:
            continue
        if quantity not in _OF_THE_PLAN:
            samples = [_session_mean(session, quantity) for session in sessions]
        elif _takes_no_seed(own, quantity):
            ratios[quantity] = _exact_ratio(own, quantity)
            continue
        else:
            rounds = _grouped(own, "round")
            samples = [statistics.fmean(pair.change(quantity) for pair in one) for one in rounds]
        ratios[quantity] = judge(sample_mean(samples), limit, error_rate)
    return ratios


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


def _has(pair: Pair, quantity: str) -> bool:
    return quantity in pair.old and quantity in pair.new


def _grouped(pairs: Sequence[Pair], key: str) -> list[list[Pair]]:
    groups: dict[object, list[Pair]] = {}
    for pair in pairs:
        groups.setdefault(getattr(pair, key), []).append(pair)
    return list(groups.values())


def _session_mean(pairs: Sequence[Pair], quantity: str) -> float:
    """Outliers are trimmed within a case only, so that one slow case of many still counts."""
    means = []
    for rounds in _grouped(pairs, "case"):
        changes = sorted(pair.change(quantity) for pair in rounds)
        cut = int(_TRIMMED * (len(changes) + 1))
        means.append(statistics.fmean(changes[cut : len(changes) - cut]))
    return statistics.fmean(means)


def _takes_no_seed(pairs: Sequence[Pair], quantity: str) -> bool:
    return all(
        len({(pair.old[quantity], pair.new[quantity]) for pair in rounds}) == 1
        for rounds in _grouped(pairs, "case")
    )


def _exact_ratio(pairs: Sequence[Pair], quantity: str) -> Ratio:
    """Judge costs without noise: any change counts, but if cases disagree, their mean decides."""
    changes = [rounds[0].change(quantity) for rounds in _grouped(pairs, "case")]
    ratio = judge(SampleMean(statistics.fmean(changes), 0.0, 1), LIMITS[quantity], ERROR_RATE)
    worse, better = max(changes) > _ROUNDING, min(changes) < -_ROUNDING
    if worse == better:
        return ratio
    return ratio._replace(verdict="regression" if worse else "improvement")
