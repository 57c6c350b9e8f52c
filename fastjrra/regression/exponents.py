"""How new / old changes with the size of a network, within one family of networks.

If the old side's time grows as size ** k, and the new side's as size ** (k + d), then d is the
slope of log(new / old) over log(size).
"""

import math
import statistics
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fastjrra.experiments.design.families import spans_enough
from fastjrra.experiments.inference import SampleMean, sample_mean

from .suspects import CASE_LIMITS
from .verdicts import LIMITS, Pair, Verdict, grouped, judge, session_mean

# Of the error rate. A slope is noisier than a mean, so its limit stops fewer false alarms.
_ALARM_SHARE = 0.1


class Sizes(NamedTuple):
    measure: str  # such as "nodes"
    cases: Mapping[str, int]
    family: str = ""  # its name, where the cases are one


class ExponentChange(NamedTuple):
    """The new exponent less the old one."""

    family: str
    measure: str
    change: float
    low: float
    high: float
    worse: bool
    verdict: Verdict  # "same" unless the largest networks suffer


def exponent_change(
    pairs: Sequence[Pair], quantity: str, sizes: Sizes, error_rate: float
) -> ExponentChange | None:
    """Fit a slope to each session. Return None if too few sessions span the family's sizes."""
    slopes, at_largest, span = [], [], 0.0
    for session in grouped([pair for pair in pairs if pair.case in sizes.cases], "session"):
        cases = grouped(session, "case")
        own = [sizes.cases[rounds[0].case] for rounds in cases]
        if spans_enough(own):
            changes = [session_mean(rounds, quantity) for rounds in cases]
            slopes.append(statistics.linear_regression([*map(math.log, own)], changes).slope)
            at_largest += [one for one, size in zip(changes, own, strict=True) if size == max(own)]
            span = math.log(max(own) / min(own))
    if len(slopes) < 2:
        return None
    slope = sample_mean(slopes)
    # What the slope adds from the smallest size to the largest is held to the limit of one case.
    rise = SampleMean(slope.mean * span, slope.error * span, slope.freedom)
    worse = judge(rise, CASE_LIMITS[quantity], error_rate).verdict == "regression"
    verdict = judge(rise, CASE_LIMITS[quantity], _ALARM_SHARE * error_rate).verdict
    # A smaller overhead steepens the slope too, but it makes no network slower.
    harms = statistics.median(at_largest) > math.log1p(LIMITS[quantity])
    if not harms or rise.mean <= math.log1p(CASE_LIMITS[quantity]):
        verdict = "same"
    return ExponentChange(sizes.family, sizes.measure, *slope.estimate(error_rate), worse, verdict)
