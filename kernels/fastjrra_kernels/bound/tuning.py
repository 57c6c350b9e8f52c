"""The tuning constants of the bound's kernels. They affect its tightness, never its validity.

Those that only Python reads are in `fastjrra.solvers.bound.tuning`, so that a change there
recompiles nothing. The glossary defines mode, share, member and profitability.
"""

# A link's subproblem, and the potentials
MAX_INTERVALS = 256  # open intervals of τ, at which the bisection stops
MAX_NODE_VISITS = 3  # in the potentials' repair, whose lengths can be negative
MIN_FLOW, MAX_FLOW = 1e-6, 0.99  # flows are clipped to this range when paths are read from them

# The method of multipliers: sweeps
SWEEPS = 8  # in a cycle, which starts with one Newton step on each mode's resources
SHUFFLE_PERIOD = 4  # sweeps between two shuffles of the modes
MULTIPLIER_STEP = 0.8  # of the usual update; above 1, multipliers oscillate where power caps bind
MAX_RESOURCE_STEP = 0.3  # the largest relative change of a mode's bandwidth or power in one step
WEIGHT_GROWTH = 0.02  # how much a mode's weight is assumed to be able to grow in one sweep
DENSE_MEMBER_RATIO = 0.9  # a demand that would pay this part of its cost on a mode is a member
POTENTIAL_MARGIN = 0.05  # an unused mode is judged as if the potentials rose this much more
SWEEP_PROFITABILITY = 0.9  # less profitable modes are skipped for a cycle

# The method of multipliers: each penalty, as a part of its multiplier per unit of its constraint
FLOW_PENALTY, DELAY_PENALTY, BANDWIDTH_PENALTY, POWER_PENALTY = 0.2, 0.1, 0.3, 0.15
CONVEXITY_PENALTY = 0.3  # on the sum of a link's weights
GATE_PENALTY = 0.3  # as a part of the flow penalty of the gate's demand
FIXED_THETA_PENALTY = 1e-9  # a factor on the delay penalty of a demand whose θ must not move
PENALTY_OFFSET = 0.1  # this part of a multiplier's typical size keeps its penalty above zero
MIN_THETA, MIN_OMEGA = 1e-9, 1e-6  # as parts of their typical sizes; subproblems need them positive

# The method of multipliers: the pool of modes, and branching on limits
DENSE_MAX_MODES = 16  # of one link
DENSE_MERGE_RATIO = 1.01  # modes of a link whose resources are within this ratio are merged
KEEP_PROFITABILITY = 0.8  # an unused mode that is less profitable is dropped
THRESHOLDS = 20  # the range of a link's resource is cut into so many steps to find a limit
UPPER_LIMIT_DISCOUNT = 0.5  # an upper limit costs less than predicted, as traffic can also leave

# The primal-dual method: steps, pricing and column generation
WEIGHT_STEPS, WEIGHT_TOLERANCE = 8, 0.01  # Newton steps on a mode's weight, and their relative stop
SPARSE_MAX_MODES = 8  # of one link
SPARSE_MEMBER_RATIO = 0.87  # a demand that would pay this part of its cost on a mode is a member
SPARSE_MERGE_RATIO = 1.04  # modes of a link whose resources are within this ratio are merged
MAX_TRIALS = 160  # values of τ that pricing tries for one link
COLUMN_STRIDE, REPAIR_STRIDE = 1.25, 1.08  # the ratio between them, for new modes and for a repair
SKIP_PROFITABILITY = 0.8  # after a less profitable trial, one value of τ is skipped
FULL_REVENUE = 0.999  # pricing stops once a mode earns this part of what all demands could pay
ENERGY_BIASES = (1.0, 0.85, 1.18)  # factors on b in pricing, to tell apart demands of like θ
ENTER_PROFITABILITY = 0.96  # a new mode must be at least this profitable
NEW_MODE_RATIO = 1.4  # a new mode's resources must differ by this ratio from all others of its link
PROFITABLE_MODE_RATIO = 1.07  # the same, for a new mode whose profitability is above 1
