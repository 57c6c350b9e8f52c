"""The tuning constants of the search's kernels.

An edit here recompiles them, so the constants that only the driver reads are in
`fastjrra.solvers.search.tuning`. The numbers that kernels add to `scalars.work` are not tuning:
each estimates the cost of the lines beside it. U stands for a uniform random number in (0, 1).
"""

from typing import NamedTuple


class BundleTuning(NamedTuple):
    """Which demands a move removes, and from how much of their paths."""

    follow_chance: float = 0.25  # of removing only the users that go the way of one random user
    node_chance: float = 0.3  # of adding all links that leave the link's tail, or enter its head
    max_split: int = 8  # a link's users may split into 1 / U bundles, but no more than this many
    reach: float = 2.2  # a segment may grow by reach / U - 1 hops at each end
    reach_per_hop: float = 0.07  # added to `reach` for each hop of the mean path


class MoveTuning(NamedTuple):
    """How a move varies the routes that it proposes."""

    ban_chance: float = 0.2  # that the new routes must avoid the link or node that was picked
    price_floor: float = 0.5  # the highest floor on a price, over the demand's share of all prices
    floor_exponent: int = 4  # the floor is scaled by U ** floor_exponent, so it is mostly low
    noise_spread: float = 0.9  # the standard deviation of ln(a random factor on a delay weight)
    heuristic: float = 0.375  # the A* estimate of a new segment's length, over the old one's


class PriceTuning(NamedTuple):
    """How precisely the delay prices follow a move. An ascent is a rise of the dual function."""

    max_sweeps: int = 15  # over the demands that a move affects
    min_ascent: float = 1e-4  # for which a price is changed, over the mean value of a link
    min_ascent_slope: float = 2e-3  # added to `min_ascent` for each unit of temperature
    max_removed: float = 0.9  # a step that would remove more of the delay's elastic part than this
    min_left: float = 0.1  # aims to leave this share of it instead
    min_ratio: float = 0.02  # of a price after one step to the price before it
    far_elastic: float = 0.8  # a step is always taken if the demand is late by this share of the
    far_target: float = 0.002  # elastic part, and also by this share of the target delay
    stale_ascent: float = 0.3  # a link's users are repriced for this share of the least ascent


class PathTuning(NamedTuple):
    """How the path search trades precision for speed."""

    buckets: int = 48  # the expected length of a path, over the width of a bucket
    typical_key: float = 0.6  # where in its bucket the stopping test takes a key to lie
    narrow_grade: float = 0.975  # least ratio of shortest to longest for a grade to share a length


BUNDLES, MOVES, PRICES, PATHS = BundleTuning(), MoveTuning(), PriceTuning(), PathTuning()
