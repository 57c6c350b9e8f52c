"""Selection: which plans of a population go on to the next generation."""

import collections
from collections.abc import Sequence

from .tuning import POPULATION


def population_size(count: float) -> int:
    """The nearest even count, which two threads share equally; at least two."""
    return 2 * max(1, round(count / 2))


def select(
    costs: Sequence[float], lineages: Sequence[int], count: int, per_lineage: int
) -> list[int]:
    """The indices of `count` plans: the cheaper ones, then their copies, then the others.

    At most `per_lineage` of them are of one lineage, unless that leaves too few.
    """
    order = sorted(range(len(costs)), key=costs.__getitem__)
    cut = max(1, round(POPULATION.survivors * len(order)))
    chosen, taken = [], collections.Counter[int]()
    for index in 2 * order[:cut] + order[cut:]:
        if taken[lineages[index]] < per_lineage:
            taken[lineages[index]] += 1
            chosen.append(index)
    return (chosen + order)[:count]
