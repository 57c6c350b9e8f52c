"""All that is known about one method, and what is still open."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from .exponents import ExponentChange, Sizes, exponent_change
from .suspects import Suspects
from .verdicts import OF_THE_PLAN, Pair, Ratio, grouped, median_ratio, ratios_of


@dataclass
class Finding:
    name: str
    families: Sequence[Sizes] = ()
    pairs: list[Pair] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)  # of the new side alone, by case
    left_out: dict[str, str] = field(default_factory=dict)  # the old side's faults, by case
    # These three are by quantity.
    ratios: dict[str, Ratio] = field(default_factory=dict)  # the means over all cases
    suspects: dict[str, Suspects] = field(default_factory=dict)
    exponents: dict[str, list[ExponentChange]] = field(default_factory=dict)

    @property
    def verdict(self) -> str:
        return "regression" if self.failures else _gravest(map(self.verdict_on, self.ratios))

    def verdict_on(self, quantity: str) -> str:
        """Return the gravest verdict among the mean, the exponents and the single cases."""
        verdicts = self._verdicts_of_all_cases(quantity)
        if self.suspects[quantity].regressed:
            verdicts.append("regression")
        if self.suspects[quantity].open:
            verdicts.append("undecided")
        return _gravest(verdicts)

    def update(self, session: int, error_rate: float) -> None:
        """Judge the pairs so far. The first call chooses the suspects."""
        whole = [pair for pair in self.pairs if not pair.is_extra]
        self.ratios = ratios_of(whole, error_rate)
        for quantity, mean in self.ratios.items():
            measured = self._by_case(quantity)
            # A lone case is judged by its mean.
            names = self.working(measured) if len(measured) > 1 else []
            cases = {n: measured[n] for n in names if len(grouped(measured[n], "session")) > 1}
            if quantity not in self.suspects:
                self.suspects[quantity] = Suspects(quantity, cases, mean, session, error_rate)
            self.suspects[quantity].update(cases, mean)
            if quantity not in OF_THE_PLAN:
                own = [pair for pair in whole if pair.has(quantity)]
                changes = (
                    exponent_change(own, quantity, family, error_rate / len(self.families))
                    for family in self.families
                )
                self.exponents[quantity] = list(filter(None, changes))

    def working(self, names: Iterable[str]) -> list[str]:
        """Return those of the cases that neither side has failed on, each once."""
        failed = self.failures | self.left_out
        return [name for name in dict.fromkeys(names) if name not in failed]

    def needs_all_cases(self) -> bool:
        """Whether the verdict waits for a mean or an exponent."""
        verdicts = [one for name in self.ratios for one in self._verdicts_of_all_cases(name)]
        return self.verdict == "undecided" and "undecided" in verdicts

    def open_cases(self, *, only_likely: bool) -> list[str]:
        """Return the suspects of any quantity that are worth more rounds."""
        names: list[str] = []
        for quantity, suspects in self.suspects.items():
            # After a regression elsewhere, clearing the unlikely ones would change nothing.
            is_idle = self.verdict == "regression" and self.ratios[quantity].verdict != "regression"
            names += suspects.likely if only_likely or is_idle else suspects.open
        return self.working(names)

    def seconds_of_session(self, session: int) -> float:
        own = [pair for pair in self.pairs if pair.session == session]
        return sum(pair.old.get("spent", 0) + pair.new.get("spent", 0) for pair in own)

    def medians(self, quantity: str) -> dict[str, float]:
        """Return the median of new / old for each case."""
        return {name: median_ratio(own, quantity) for name, own in self._by_case(quantity).items()}

    def _verdicts_of_all_cases(self, quantity: str) -> list[str]:
        exponents = self.exponents.get(quantity, [])
        return [self.ratios[quantity].verdict, *(one.verdict for one in exponents)]

    def _by_case(self, quantity: str) -> dict[str, list[Pair]]:
        cases = grouped([pair for pair in self.pairs if pair.has(quantity)], "case")
        return {own[0].case: own for own in cases}


def _gravest(verdicts: Iterable[str]) -> str:
    order = ("regression", "undecided", "improvement", "same", "not compared")
    return min(verdicts, key=order.index, default="not compared")
