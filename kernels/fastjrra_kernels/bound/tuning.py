"""The tuning constants of the bound's kernels. They affect its tightness, never its validity.

Those that only Python reads are in `fastjrra.solvers.bound.tuning`, so that a change there
recompiles nothing. The glossary defines mode, share, member and profitability.
"""

from typing import NamedTuple

MAX_INTERVALS = 256  # open intervals of τ, at which a link's bisection stops
MAX_NODE_VISITS = 3  # in the potentials' repair, whose lengths can be negative
MIN_FLOW, MAX_FLOW = 1e-6, 0.99  # flows are clipped to this range when paths are read from them
MIN_THETA, MIN_OMEGA = 1e-9, 1e-6  # as parts of their typical sizes; subproblems need them positive
THRESHOLDS = 20  # the range of a link's resource is cut into so many steps to find a limit
UPPER_LIMIT_DISCOUNT = 0.5  # an upper limit costs less than predicted, as traffic can also leave
WEIGHT_STEPS, WEIGHT_TOLERANCE = 8, 0.01  # Newton steps on a sparse mode's weight, and their stop
MAX_TRIALS = 160  # values of τ that pricing tries for one link
REPAIR_STRIDE = 1.08  # the ratio between them, before a repair
SKIP_PROFITABILITY = 0.8  # after a less profitable trial, one value of τ is skipped
FULL_REVENUE = 0.999  # pricing stops once a mode earns this part of what all demands could pay
ENERGY_BIASES = (1.0, 0.85, 1.18)  # factors on b in pricing, to tell apart demands of like θ


class _Descent(NamedTuple):
    """The sweeps and the pool of modes in the method of multipliers."""

    sweeps: int = 8  # in a cycle, which starts with one Newton step on each mode's resources
    shuffle_period: int = 4  # sweeps between two shuffles of the modes
    multiplier_step: float = 0.8  # of the usual update; above 1, it oscillates where caps bind
    max_resize: float = 0.3  # the largest relative change of a mode's resources in one step
    weight_growth: float = 0.02  # how much a mode's weight is assumed to be able to grow in a sweep
    member_ratio: float = 0.9  # a demand that would pay this part of its cost on a mode is a member
    potential_margin: float = 0.05  # an unused mode is judged as if potentials rose this much more
    sweep_profitability: float = 0.9  # less profitable modes are skipped for a cycle
    keep_profitability: float = 0.8  # an unused mode that is less profitable is dropped
    max_modes: int = 16  # of one link
    merge_ratio: float = 1.01  # modes of a link whose resources are within this ratio are merged


class _Penalties(NamedTuple):
    """Each as a part of its multiplier, per unit of its constraint."""

    flow: float = 0.2
    delay: float = 0.1
    bandwidth: float = 0.3
    power: float = 0.15
    convexity: float = 0.3  # on the sum of a link's weights
    gate: float = 0.3  # as a part of the flow penalty of the gate's demand
    fixed_theta: float = 1e-9  # a factor on the delay penalty of a demand whose θ must not move
    offset: float = 0.1  # this part of a multiplier's typical size keeps its penalty above zero


class _Columns(NamedTuple):
    """Column generation in the primal-dual method."""

    max_modes: int = 8  # of one link
    member_ratio: float = 0.87  # a demand that would pay this part of its cost is a member
    merge_ratio: float = 1.04  # modes of a link whose resources are within this ratio are merged
    stride: float = 1.25  # the ratio between the values of τ that are tried
    min_profitability: float = 0.96  # of a new mode
    new_ratio: float = 1.4  # its resources must differ by this ratio from all others of its link
    profitable_ratio: float = 1.07  # the same, if its profitability is above 1


DESCENT, PENALTIES, COLUMNS = _Descent(), _Penalties(), _Columns()
