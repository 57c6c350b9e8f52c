"""Judges one quantity on each case alone, since a mean can hide the worst of many.

The first sessions only choose the suspects. Later rounds decide on them, and have no part in the
luck that made a case a suspect. So the chance of a false alarm does not grow with the cases.
"""

import math
from collections.abc import Mapping, Sequence

from fastjrra.experiments.inference import SampleMean, sample_mean

from .verdicts import (
    LIMITS,
    OF_THE_PLAN,
    ROUNDING,
    Pair,
    Ratio,
    exact_ratio,
    judge,
    median_ratio,
    samples_of,
    takes_no_seed,
)

CASE_LIMITS = {quantity: 2 * limit for quantity, limit in LIMITS.items()}
# Clearing a case raises no alarm, so a narrower interval will do, however many cases there are.
_CLEARING_RATE = 0.1
_FALSE_NAMES = 0.05  # their expected share among the cases named beside a mean that regressed
_FEWEST_SESSIONS = 3  # that confirm a rise in time or memory

Cases = Mapping[str, Sequence[Pair]]  # all pairs so far, by case


class Suspects:
    """The cases that are neither cleared nor shown to have regressed, and those that have."""

    def __init__(
        self, quantity: str, cases: Cases, mean: Ratio, session: int, error_rate: float
    ) -> None:
        """`mean` is the ratio over all cases, and `session` the last that chooses suspects."""
        self._quantity, self._session, self._limit = quantity, session, CASE_LIMITS[quantity]
        self.open: dict[str, Ratio] = {}
        self.likely: list[str] = []  # the open ones that are above the limit, and lack certainty
        self.regressed: dict[str, Ratio] = {}
        if quantity in OF_THE_PLAN and takes_no_seed(cases.values(), quantity):
            limit = ROUNDING if mean.verdict == "regression" else LIMITS[quantity]
            self.regressed = _regressed(
                {name: exact_ratio(own[0].change(quantity), limit) for name, own in cases.items()}
            )
        else:
            self.open = self._uncleared(cases)
        self._error_rate = error_rate / max(len(self.open), 1)  # Bonferroni's correction

    def update(self, cases: Cases, mean: Ratio) -> None:
        """Settle what the pairs so far can settle. A suspect that `cases` lacks is dropped."""
        suspects = {name: pairs for name, pairs in cases.items() if name in self.open}
        later = {
            name: [pair for pair in pairs if pair.session > self._session]
            for name, pairs in suspects.items()
        }
        counts = {name: len(samples_of(pairs, self._quantity)) for name, pairs in later.items()}
        self.open = self._uncleared(suspects)
        # An outlier among the first samples must not keep a case open.
        tried = {name: later[name] for name in self.open if counts[name] > 1}
        for name in tried.keys() - self._uncleared(tried).keys():
            del self.open[name]
        ready = [name for name in self.open if counts[name] >= self._fewest_samples()]
        self.regressed |= self._risen(
            {name: self._logarithm(later[name]) for name in ready}, self._error_rate
        )
        if mean.verdict == "regression":
            self.regressed |= self._named({name: suspects[name] for name in self.open}, len(cases))
        unsettled = {name: one for name, one in self.open.items() if name not in self.regressed}
        # A rise that all cases share is the mean's to show.
        level = max(mean.ratio, 1) * (1 + self._limit)
        self.likely = [
            name
            for name, one in unsettled.items()
            if max(one.ratio, median_ratio(suspects[name], self._quantity)) > level
        ]
        if mean.verdict == "regression":
            # The alarm is raised already, so only a large rise is worth more rounds.
            unsettled = {
                name: one
                for name, one in unsettled.items()
                if name in self.likely or one.ratio > 1 + 2 * self._limit
            }
        self.open = unsettled

    def _uncleared(self, cases: Cases) -> dict[str, Ratio]:
        rough = {
            name: judge(self._logarithm(pairs), self._limit, _CLEARING_RATE)
            for name, pairs in cases.items()
        }
        cleared = ("same", "improvement")
        return {name: one for name, one in rough.items() if one.verdict not in cleared}

    def _named(self, suspects: Cases, cases: int) -> dict[str, Ratio]:
        """Return the suspects that rose, by Benjamini and Hochberg's method among all `cases`."""
        logarithms = {name: self._logarithm(pairs) for name, pairs in suspects.items()}
        count = len(suspects)
        while count:
            named = self._risen(logarithms, _FALSE_NAMES * count / cases)
            if len(named) == count:
                return named
            count = len(named)
        return {}

    def _risen(self, logarithms: Mapping[str, SampleMean], error_rate: float) -> dict[str, Ratio]:
        return _regressed(
            {name: judge(one, self._limit, error_rate) for name, one in logarithms.items()}
        )

    def _logarithm(self, pairs: Sequence[Pair]) -> SampleMean:
        return sample_mean(samples_of(pairs, self._quantity))

    def _fewest_samples(self) -> float:
        """A heuristic with two outcomes can lose a few rounds alike, which looks like certainty.

        So a cost needs so many seeds that losing on all of them is rarer than the error rate.
        """
        if self._quantity in OF_THE_PLAN:
            return math.log2(2 / self._error_rate)
        return _FEWEST_SESSIONS


def _regressed(ratios: Mapping[str, Ratio]) -> dict[str, Ratio]:
    return {name: ratio for name, ratio in ratios.items() if ratio.verdict == "regression"}
