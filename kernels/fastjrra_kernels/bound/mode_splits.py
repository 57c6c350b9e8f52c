"""Where to branch: the links whose modes differ most in a resource, bandwidth or power."""

from fastjrra_kernels.arrays import Floats
from fastjrra_kernels.runtime.compiling import kernel

from .relaxation import Modes

_PLACES = 20  # tried between a link's least amount and its largest mode
_EASE = 0.5  # below the split, traffic can also leave, so that side hurts less than it seems


@kernel
def rate_splits(modes: Modes, amount: Floats, least: Floats, harm: Floats, place: Floats) -> None:
    """For each link, the `place` at which a split would hurt both sides most, and that `harm`.

    Moving a mode's `amount` from r to t costs about as much as (t − r)² / t more of the resource.
    """
    first = 0
    while first < len(modes.link):
        link, last, top, idle = modes.link[first], first, 0.0, 1.0
        while last < len(modes.link) and modes.link[last] == link:
            top = max(top, amount[last] if modes.weight[last] > 0 else 0.0)
            idle -= modes.weight[last]
            last += 1
        for step in range(1, _PLACES if top > least[link] else 1):
            split = least[link] + (top - least[link]) * step / _PLACES
            below, above = 0.0, max(idle, 0.0) * (split - least[link])
            for mode in range(first, last):
                moved = modes.weight[mode] * (split - amount[mode]) ** 2 / split
                if amount[mode] > split:
                    below += _EASE * moved
                else:
                    above += moved
            if min(below, above) > harm[link]:
                harm[link], place[link] = min(below, above), split
        first = last
