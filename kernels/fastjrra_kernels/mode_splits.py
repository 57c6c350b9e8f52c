"""Where to branch: the links whose modes differ most in bandwidth."""

from .arrays import Floats
from .compiling import kernel
from .relaxation import Modes, Network

_PLACES = 20  # tried between a link's least bandwidth and its widest mode
_EASE = 0.5  # below the split, traffic can also leave, so that side hurts less than it seems


@kernel
def rate_splits(network: Network, modes: Modes, score: Floats, threshold: Floats) -> None:
    """For each link, the bandwidth at which a split would hurt both branches most, and how much.

    Moving a mode from bandwidth l to t costs about ω (t − l)² / t.
    """
    first = 0
    while first < len(modes.link):
        link, last, top, idle = modes.link[first], first, 0.0, 1.0
        while last < len(modes.link) and modes.link[last] == link:
            top = max(top, modes.mhz[last] if modes.weight[last] > 0 else 0.0)
            idle -= modes.weight[last]
            last += 1
        least = network.least_mhz[link]
        for step in range(1, _PLACES if top > least else 1):
            split = least + (top - least) * step / _PLACES
            below, above = 0.0, max(idle, 0.0) * (split - least)
            for mode in range(first, last):
                harm = modes.weight[mode] * (split - modes.mhz[mode]) ** 2 / split
                if modes.mhz[mode] > split:
                    below += harm
                else:
                    above += harm
            if min(below * _EASE, above) > score[link]:
                score[link], threshold[link] = min(below * _EASE, above), split
        first = last
