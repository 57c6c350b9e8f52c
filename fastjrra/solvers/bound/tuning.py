"""The tuning constants of the bound's drivers. They affect its tightness, never its validity.

A size is a number of pairs of a link and a demand. Work is counted from sizes and iterations, in
units of about a nanosecond, so that no result depends on a clock. Budgets are for effort 1.
The kernels' constants are in `fastjrra_kernels.bound.tuning`.
"""


class Sizes:
    small = 80_000  # up to here, the method of multipliers also solves the root
    max_dense = 1_500_000  # beyond, a dense branch is too large
    max_branching = 5_000_000  # beyond, only the root is solved
    per_call = 200_000  # in one kernel call, which is some tens of milliseconds between checkpoints
    per_thread = 3000  # fewer are done before another thread has woken
    per_part = 500_000  # in each part of a sparse mixture; a part is one task for a thread
    cached_shares = 500_000  # more shares overflow the processor's cache, and count double as work
    reorder_nodes = 250  # from here on, nodes are reordered for that cache
    pool_per_link, pool_base = 2, 3000  # a dense branch has room for so many modes
    shares_per_node, shares_per_link = 8, 32  # a sparse one for so many shares; the first × K
    dense_tree_bytes = 2**28  # beyond, the open branches with the highest bounds are closed
    sparse_tree_bytes = 2**29  # beyond, a sparse tree stops branching


class Gaps:
    closed = 1e-4  # a branch this near to the incumbent is pruned
    small = 3e-3  # below, the budget shrinks with the gap's square root, and no limit is tried out
    large = 1e-2  # above, the budget is extended, and the other kind of branching is tried
    limits_first = 0.02  # below, a large network branches on limits first, since gates would stall
    min_progress = 0.05  # the last doubling of the work must have closed this part of the gap


class Work:
    budget, at_size, growth = 2.5e9, 8000, 0.3  # a tree gets budget × (size / at_size) ** growth
    max_budgets, max_total = 10, 2e10  # two caps on a small network's extended budget
    large_budgets = 3  # the budgets that a large network's trees share
    dense_round = 150_000  # the Python overhead of one round
    sparse_step, per_share, per_potential = 50_000, 3, 3  # the cost of one primal-dual step
    column_generation, evaluation = 12, 100  # their cost for each unit of size


class Searches:
    count, effort = 5, 0.25  # in a tree's budget; the n-th has n times this effort
    root_only_effort = 10  # of the one search on a network that is too large for branching


class SlopeScaling:
    rounds, full_size, decay = 160, 1_500_000, 0.3  # the rounds shrink by (full_size / size)**decay
    final_exponent = 0.3  # the last round has a factor of z ** −this on each link's costs
    prox_weight = 4.0  # of the primal-dual steps
    idle_weight = 0.1  # this part of the mean z is added to each z, to keep the factors finite
    min_mean_weight = 0.25  # a mixture with a lower mean z gives worse routes than the search


class QuickRounding:
    """Of the relaxation that the search rounds on a small problem, also without `--certify`."""

    min_size, min_demands = 15_000, 15  # below, the search needs no help
    max_size, max_nodes = 250_000, 400  # above, this takes longer than the search
    root_rounds, scaling_rounds = 30, 70  # before slope scaling, and with it
    full_size = 80_000  # beyond, the rounds shrink in proportion
    idle_interval = 4  # most links are idle, and pricing them all in each round gains nothing

    @classmethod
    def pays(cls, nodes: int, links: int, demands: int) -> bool:
        """With more demands than nodes, the relaxation is too loose to give good routes."""
        fits = cls.min_size <= links * demands <= cls.max_size
        return fits and cls.min_demands <= demands <= nodes <= cls.max_nodes


class Branchings:
    reliable = 2  # after so many observations, pseudocosts replace strong branching
    prior = 0.1  # the ratio of observed to predicted improvement that is assumed at first
    min_predicted, min_observed = 1e-6, 1e-5  # less is no candidate; less is rounded up in a score
    gate_scale = 0.3  # makes the predictions for gates comparable to those for limits
    min_fractional = 0.1  # a gate needs at least this part of its demand on each side
    threshold_shift = 0.12  # a limit is raised by this part, since its upper child gains less


class Dense:
    cycles, cycles_after_branching = 6, 12  # in a round, and in a new branch's first round
    first_rounds, first_cycles = 4, 2  # the root's first rounds are short, as they gather modes
    min_root_rounds, max_root_rounds = 8, 40  # before the root is branched on
    rounds_to_branch = 50  # a budget for fewer rounds is all spent on the root
    rounds_per_visit = 2  # each time that the tree works on a branch
    batch, wide_tree = 4, 16  # branches in one step; twice as many from so many open ones on
    max_lag = 0.3  # branch once the bound is within this part of the gap of the estimate
    patience, max_revisits = 3, 12  # revisits before a lagging branch is branched on, or closed
    shrink, max_shrink = 0.2, 3.0  # multipliers are divided by 1 + min(shrink × lag, max_shrink)
    accuracy, coarsest = 0.02, 2e-3  # of the subproblems: this part of the gap, but at most that
    restart = 0.7  # the tree restarts from an incumbent that costs less than this × the root's
    strong_limits, strong_gates = 6, 8  # the candidates for strong branching
    strong_part = 0.4  # of the budget; after it, limits are chosen by pseudocosts alone
    plan_theta, spread_theta = 0.7, 0.3  # the first θ mixes the plan's with one by demand size
    first_potential = 0.7  # the first potentials rise by this part of each demand's cost


class Sparse:
    root_rounds, rounds_before_branching = 80, 40  # at most, without and with a tree to follow
    first_evaluation = 10  # the root's bound is evaluated after so many rounds, then at doublings
    min_progress = 0.25  # the root goes on while a doubling closes this part of the closable gap
    max_closable = 0.05  # a wider gap is due to the relaxation or the plan, not to too few rounds
    root_progress, root_only_progress = 0.1, 0.6  # of the progress display, with and without a tree
    parents, leaves = 2, 4  # branched on, or evaluated, in one step
    strong_gates = 4  # the candidates for strong branching
    phases = (1 / 32, 1 / 6, 1.0)  # the parts of the budget by which all leaves are evaluated
    branching_rounds, branching_steps = 4, 20  # in a new branch, whose flows must move far
    evaluation_rounds, evaluation_steps = 6, 10  # before an evaluation, which needs new modes more
    max_evaluations, usual_evaluations = 4, 1.5  # of a leaf in a phase; work is kept for the second
    max_overrun = 2  # evaluations stop at this multiple of the budget
    max_lag = 0.08  # a bound may trail the least estimate by this part of the gap,
    resolution = 1.5e-3  # or by this much; a smaller gap also ends the branching
    few_leaves = 8  # too few to tell whether branching makes progress
    max_stretch = 2.0  # the repair of the potentials raises no link's rise by a larger factor
    accuracy = 1e-4  # of the subproblems after that repair; a coarser one would be no faster


class Steps:
    """Of the primal-dual method. A heavy proximal weight moves potentials fast, but roughly."""

    per_round = 8  # between two column generations
    first_rounds, per_first_round = 4, 2  # the first rounds are short, as they gather modes
    first_prox, last_prox, prox_rounds = 14.0, 1.0, 15  # the weight, and the rounds that halve it
    max_dual = 1.1  # the potentials' step size
    max_overshoot = 1.3  # that step × the error of the Laplacian's factor; 4 / 3 can diverge
    gate = 0.08  # the step size of the gates' prices; 0.25 can oscillate
    price = 0.3  # the change in ln θ, ln ω and π in a round, for each unit of relative violation
    delay_ratios, bandwidth_ratios = (0.6, 1.6), (0.7, 1.4)  # use over limit is clipped to these
    pi_offset = 0.1  # this part of a typical π lets a π of zero move
    follow = 0.7  # a demand's potentials are scaled by up to this power of the change in its θ
    min_arrived = 0.3  # a demand's θ moves only once this part of the demand arrives
    old_cost, new_cost, least_cost = 0.7, 0.3, 0.3  # weights and a clip in a demand's mean cost
    root_window, branch_window = 7, 2  # multipliers are averaged over the last 1 / this of rounds
