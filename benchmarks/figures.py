"""A measured figure with its target."""

from typing import NamedTuple

MIB = 2**20


class Figure(NamedTuple):
    unit: str
    value: float
    at_least: float | None = None
    at_most: float | None = None
    understated: bool = False  # the peer was stopped, so the true value is larger

    @property
    def measured(self):
        digits = f"{self.value:,.0f}" if abs(self.value) >= 100 else f"{self.value:.3g}"
        space = "" if self.unit.startswith("%") else " "
        return f"{'over ' if self.understated else ''}{digits}{space}{self.unit}"

    @property
    def target(self):
        if self.at_least is not None:
            return f">= {self.at_least:,g}"
        return "" if self.at_most is None else f"<= {self.at_most:,g}"

    @property
    def verdict(self):
        if self.at_least is not None:
            missed = "unknown" if self.understated else "MISSED"
            return "met" if self.value >= self.at_least else missed
        if self.at_most is not None:
            return "met" if self.value <= self.at_most else "MISSED"
        return ""
