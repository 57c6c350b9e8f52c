"""Selection: which plans of a population go on to the next generation."""

import collections
import math
from collections.abc import Sequence

from .tuning import POPULATION


def population_size(count: float, tasks: int) -> int:
    """The nearest count that shares so many tasks evenly: a multiple, or a power of two from 2."""
    if count >= tasks:
        return tasks * round(count / tasks)
    return 1 << round(math.log2(max(count, 2)))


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
