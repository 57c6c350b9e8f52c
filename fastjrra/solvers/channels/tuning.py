"""The tuning constants of the driver of channel planning. Amounts of work are those at effort 1.

Those of a single move are in `fastjrra_kernels.channels.tuning`, so that an edit here recompiles
nothing. docs/internals/channels.md gives the method.
"""

from typing import NamedTuple


class CellTuning(NamedTuple):
    """The grid that parts near interferers from the far field."""

    side: float = 2.5  # in lengths of a long link; from 2, all listed gains of such links are near
    long_link: float = 0.95  # the quantile of the lengths that counts as a long link
    most_nodes_in_one: int = 300  # a network of this size is one cell, and has no far field
    most: int = 2048  # cells; the far field's work is this times the active links


class StartTuning(NamedTuple):
    """The first plans of the search."""

    guess: float = 0.1  # the pilot's widening, over the root of nodes times demands
    pilot_effort: float = 0.03  # of the search that gives the pilot its routes
    effort: float = 0.15  # and each start
    # Each start's bandwidth, over that at which a plan without reuse costs what the pilot does.
    widenings: tuple[float, ...] = (2.0, 0.7, 5.0, 1.2)
    widening_precision: float = 1.3  # the factor within which that bandwidth is found
    least_time: float = 4.0  # times the pilot's; if a limit leaves less, there are no new starts
    waiting: tuple[float, ...] = (0.3, 0.1, 0.6)  # for `PathWeights` with queueing, in turn
    snr: float = 3.0  # of each link in a first plan


class CoolingTuning(NamedTuple):
    """The rounds of one annealing. Temperatures are in units of the cost of what a move changes."""

    hot: float = 0.15
    warm: float = 0.05  # where the finalists start again
    cold: float = 0.003
    time_share: float = 0.7  # of what a time limit leaves, so that polishing gets the rest
    rounds_before_rerouting: int = 2  # which lets the weights settle
    rounds_per_field: int = 4  # between two renewals of the far field
    least_visits: int = 30  # to links in one round; a smaller plan is swept several times
    step: float = 1.0  # θ is multiplied by a demand's relative delay to this power
    floor: float = 0.05  # under θ, as a share of the demand's part of all traffic
    polishing_step: float = 1.5
    last_floor: float = 1e-4  # which polishing brings the floor down to
    queue_memory: int = 100  # rounds whose airtimes the weights of queues remember
    queue_floor: float = 3e-4  # times the hops, up to 1, is the least floor under their weights
    priority_spread: float = 0.3  # of the log of a demand's priority in a trial schedule


class WorkTuning(NamedTuple):
    """How many chains are annealed, and for how long."""

    pilot_rounds: int = 8
    links_in_starts: int = 2400  # the starts have about this many active links together
    start_rounds: int = 20
    first_polishing_rounds: int = 12  # after those, to compare the starts
    finalists: int = 2
    final_rounds: int = 56
    polishing_rounds: int = 32
    links_in_fixed_chains: int = 600  # as `links_in_starts`, for routes that may not change
    most_fixed_chains: int = 4
    fixed_rounds: int = 120
    full_links: int = 2000  # beyond this many active links, rounds fall as their root


class RestartTuning(NamedTuple):
    """The random plans that are tried on a tiny problem."""

    most_links: int = 100  # in a network that counts as tiny,
    most_active: int = 12  # and in its plan
    tries: int = 60
    noise: float = 1.0  # the spread of the log of a factor on each link's length
    bands: tuple[int, ...] = (2, 3, 4, 6)  # the channels are cut into one of these numbers of bands
    draws: int = 1000  # of bands for the links, of which the first without a clash is taken
    polishing_rounds: int = 14


CELLS, STARTS, COOLING = CellTuning(), StartTuning(), CoolingTuning()
WORK, RESTARTS = WorkTuning(), RestartTuning()
