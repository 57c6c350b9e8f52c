"""Predicts how much a branching on a link's bandwidth or power would raise the bound."""

from fastjrra_kernels.arrays import Floats
from fastjrra_kernels.runtime.compiling import kernel

from .relaxation import Modes
from .tuning import THRESHOLDS, UPPER_LIMIT_DISCOUNT


@kernel
def score_limits(
    modes: Modes, amount: Floats, least: Floats, increase: Floats, threshold: Floats
) -> None:
    """For each link, find the `threshold` whose weaker child has the largest `increase` in cost.

    Moving a mode's `amount` from r to t costs about as much as (t − r)² / t more of the resource.
    """
    first = 0
    while first < len(modes.link):
        link, last, top, idle = modes.link[first], first, 0.0, 1.0
        while last < len(modes.link) and modes.link[last] == link:
            top = max(top, amount[last] if modes.weight[last] > 0 else 0.0)
            idle -= modes.weight[last]
            last += 1
        own, first = range(first, last), last
        if top <= least[link]:
            continue
        for step in range(1, THRESHOLDS):
            limit = least[link] + (top - least[link]) * step / THRESHOLDS
            below, above = 0.0, max(idle, 0.0) * (limit - least[link])
            for mode in own:
                moved = modes.weight[mode] * (limit - amount[mode]) ** 2 / limit
                if amount[mode] > limit:
                    below += UPPER_LIMIT_DISCOUNT * moved
                else:
                    above += moved
            if min(below, above) > increase[link]:
                increase[link], threshold[link] = min(below, above), limit
