"""The tuning constants of queueing. Amounts of work are those at effort 1."""

from typing import NamedTuple


class _Rates(NamedTuple):
    """Nesterov's steps on the links' rates, under the smoothed delay."""

    curvature: float = 0.6  # a step's length is 1 / (1 + this × sharpness)
    # The limits on the gradient in ln τ are as lopsided as it is, or the delay would drift upwards.
    most_speed_up: float = 20.0
    most_slow_down: float = 0.5
    most_error: float = 2.0  # one link's estimated error, as a multiple of its cost of delay
    least_price: float = 1e-12  # of a link's time, so that its subproblem has a solution
    first_nats: float = 3.0  # the first guess of a new link's spectral efficiency
    measure_every: int = 4  # steps between two measurements of the true delay, which sets σ
    swap_every: int = 2  # steps between two sweeps of swaps
    least_swap_gain: float = 1e-3  # in units of σ; a smaller gain may be an error of the tables
    work_per_call: float = 1e6  # steps × hops between two looks at the clock, about 0.1 s


class _Budgets(NamedTuple):
    """The updates of ω and π that go with each of those steps."""

    most_bandwidth_factor: float = 10.0  # ω rises or falls by at most this factor
    most_overrun: float = 8.0  # a sender's power counts as at most this multiple of its cap
    least_kept: float = 0.2  # π keeps at least this share of its value
    # Two amounts of π P, as shares of what the sender pays for bandwidth:
    least_rise: float = 0.01  # added to the step, so that a π near zero can rise
    least_power_price: float = 1e-9  # the floor, since π must stay positive


class _Ordering(NamedTuple):
    """The multi-start that finds queues for fixed routes."""

    start_work: float = 3e4  # the number of starts is this over the number of hops,
    fewest_starts: int = 2  # but at least this,
    most_starts: int = 6  # and at most this
    priority_noise: float = 0.3  # the spread of ln priority, from the third start on
    low_sharpness: float = 8.0  # every second start begins its swaps at this sharpness,
    high_share: float = 1 / 8  # and the others at this share of the final one
    final_sharpness: float = 100  # the final sharpness is this,
    sharpness_per_hop: float = 8  # plus this for each hop of the mean path
    warm_up_steps: int = 30  # without swaps, at the beginning of a start
    steps: int = 300  # with swaps
    comparing_steps: int = 30  # before the results for different routes are compared
    last_steps: int = 10  # on the winner, before its exact allocation
    # Queues that the user gives are kept, and only their rates are found:
    given_sharpness: tuple[float, float] = (10.0, 100.0)  # the first and the last
    given_steps: int = 80  # before an exact allocation
    warm_start_steps: int = 100  # before a warm start is compared with the search's own routes


class _Interior(NamedTuple):
    """The interior-point method of the exact allocation."""

    first_gap: float = 0.1  # the starting point's duality gap, as a share of the delay
    first_wait: float = 0.01  # an arc's slack is raised to at most this share of the delay,
    first_spare: float = 0.1  # and a budget's slack to at most this share of the budget
    to_boundary: float = 0.99  # the share of the way to the boundary that a step may go
    least_centring: float = 1e-3  # the limits on Mehrotra's centring parameter
    most_centring: float = 0.9
    least_gap_share: float = 0.03  # complementarity is kept above this share of the true gap
    least_kept: float = 0.3  # of ω and of each W in one step, since bandwidth goes as their root
    patience: int = 15  # iterations without a smaller gap, after which rounding has taken over


class _Allocation(NamedTuple):
    """When the exact allocation is too costly, and what takes its place."""

    quick_hops: int = 5000  # up to here it is quick enough to follow each epoch
    most_entries: float = 1e6  # of the largest factor that is accepted. Beyond it:
    sharpness: tuple[float, ...] = (300.0, 2e3, 1e4, 3e4, 1e5, 2e5, 4e5, 8e5)  # of each stage
    stage_steps: int = 800  # from one stage to the next
    tolerance: float = 5e-6  # the proved relative gap at which the stages end


class _Chains(NamedTuple):
    """How long the annealing runs, and how it cools."""

    chains: int = 2  # at any thread count
    moves: int = 1600  # in each annealing chain,
    full_hops: int = 1000  # up to this many hops; beyond it, moves × hops stays constant
    fewest_moves: int = 100  # with fewer, the annealing is left out
    sharpness: tuple[float, ...] = (30.0, 40.0, 60.0, 100.0)  # of each epoch
    short_path: int = 8  # beyond this many hops in the mean path, the sharpness grows in proportion
    temperature: float = 0.25  # the first, relative to the mean cost of an active link,
    most_temperature: float = 0.01  # but at most this share of the whole cost
    opening_steps: int = 40  # on the rates, before an epoch's moves
    closing_steps: int = 80  # after them,
    closing_sharpening: int = 3  # while the sharpness rises by this factor
    work_per_call: float = 2e5  # moves × hops between two looks at the clock


class _Moves(NamedTuple):
    """How a move of the annealing is drawn, and how long its result is evaluated."""

    node_share: float = 0.5  # of the moves pick their demands at a node, and the rest on a link
    retime_share: float = 0.25  # of the moves give one demand another time on the same path
    single_share: float = 0.25  # reroute one demand; the rest reroute several,
    most_removed: int = 12  # up to this many
    ban_share: float = 0.45  # of the reroutings must avoid the link or node that was picked
    # A demand's θ suits only its old path, and is near zero if the demand has slack. So it is
    # raised to a multiple of the demand's share of all Mbit:
    search_floor: float = 0.7  # for the path search, a random multiple up to this
    start_floor: float = 0.5  # for the first rates of its new links, this multiple
    price_noise: float = 0.3  # the spread of ln θ in the path search
    most_queue_weight: float = 2.0  # the queues' prices get a random weight up to this
    most_steps: int = 30  # on the rates, to evaluate one move
    swapping_steps: int = 2  # this many first steps all sweep for swaps,
    swap_every: int = 3  # and later ones at this period, which is odd so that directions alternate
    margin: float = 0.02  # the share of the cost that later swaps are assumed able to gain,
    margin_decay: float = 0.6  # which shrinks by this factor in each step
    settled: float = 2e-4  # the relative error at which a cost is trusted


RATES, BUDGETS, ORDERING, INTERIOR = _Rates(), _Budgets(), _Ordering(), _Interior()
ALLOCATION, CHAINS, MOVES = _Allocation(), _Chains(), _Moves()
