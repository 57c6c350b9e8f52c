"""Which plans go on after a leg of the cooling."""

import collections
from collections.abc import Sequence

_SURVIVORS = 0.55  # the share of the plans that go on, most of them twice


def even(count: float) -> int:
    """The nearest even count, which two threads share equally; at least two."""
    return 2 * max(1, round(count / 2))


def successors(costs: Sequence[float], families: Sequence[int], count: int, kin: int) -> list[int]:
    """The indices of `count` plans, with at most `kin` of one family where there is a choice."""
    order = sorted(range(len(costs)), key=costs.__getitem__)
    cut = max(1, round(_SURVIVORS * len(order)))
    chosen, taken = [], collections.Counter[int]()
    for index in 2 * order[:cut] + order[cut:]:
        if taken[families[index]] < kin:
            taken[families[index]] += 1
            chosen.append(index)
    return (chosen + order)[:count]
