"""One branch of the problem, and the rounds of work that raise its bound."""

import math
from dataclasses import dataclass

import numpy as np

from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Floats
from fastjrra_kernels.bound.chords import chord_table
from fastjrra_kernels.bound.link_floor import ROUNDING, bound_links, lagrangian, new_bidders
from fastjrra_kernels.bound.mode_descent import descend_modes, new_mode_descent
from fastjrra_kernels.bound.mode_rounds import Magnitudes, begin_round, end_round, renew_modes
from fastjrra_kernels.bound.mode_splits import rate_splits
from fastjrra_kernels.bound.relaxation import Modes, Offers, Relaxation, unpack
from fastjrra_kernels.runtime.threads import run_tasks

_LIMITS = (("most_mhz", "least_mhz"), ("most_watts", "least_watts"))
_RAISE = 0.12  # of a split's height above the link's least amount
_CAUTION = 0.2  # how much lower the multipliers are taken, per unit of lag

# Work is counted from sizes and iterations, in units that take about a nanosecond.
_ROUND_WORK = 150_000  # in Python
_CACHED_SHARES = 500_000  # more of them do not stay in the processor's cache
_PAIRS_PER_CALL = 200_000  # of a demand and a mode or link: some tens of milliseconds
_PAIRS_PER_THREAD = 3000  # fewer are done before another thread has woken


def most_modes(links: int) -> int:
    """The size of the pool."""
    return min(16 * links, 3000 + 2 * links)


@dataclass(eq=False)
class Branch:
    """The plans whose links keep to the limits in `relaxation`."""

    relaxation: Relaxation
    unit: float  # the cost that counts as 1
    scales: Magnitudes
    modes: Modes
    centre: Floats  # the multipliers, flat
    bound: float = 0.0  # proven
    estimate: float = math.inf  # of the bound that more rounds would reach
    lag: float = 0.0  # how far the last round's bound was below the estimate
    refinements: int = 0  # visits since it was split off

    @property
    def bytes(self) -> int:
        return self.centre.nbytes + self.modes.share.nbytes + self.relaxation.noise.nbytes

    def splits(self) -> tuple[Floats, Floats]:
        """The rise in the bound that each split promises, and its place; both (2, E)."""
        relaxation, modes, prices = (
            self.relaxation,
            self.modes,
            unpack(self.relaxation, self.centre),
        )
        harm, place = np.zeros((2, 2, len(relaxation.tail)))
        rate_splits(modes, modes.mhz, relaxation.least_mhz, harm[0], place[0])
        rate_splits(modes, modes.watts, relaxation.least_watts, harm[1], place[1])
        # The upper side gains less than its estimate, so each split is moved up a little.
        least = np.array([relaxation.least_mhz, relaxation.least_watts])
        most = np.array([relaxation.most_mhz, relaxation.most_watts])
        place = np.minimum(place + _RAISE * (place - least), (place + most) / 2)
        harm[0] *= prices.bandwidth[0]
        harm[1] *= prices.power[relaxation.tail]
        return harm, place

    def side(self, resource: int, link: int, amount: float, *, above: bool) -> "Branch":
        """The part in which `link` has at least, or at most, this much bandwidth (0) or power."""
        relaxation = self.relaxation
        amounts = {resource: amount}
        if resource == above and relaxation.max_snr < math.inf:
            # No plan needs more power than reaches the highest efficiency.
            watts_per_mhz = relaxation.noise[link] * relaxation.max_snr * (1 + ROUNDING)
            amounts[1 - resource] = amount / watts_per_mhz if above else amount * watts_per_mhz
        for kind, value in amounts.items():
            name = _LIMITS[kind][above]
            limits = getattr(relaxation, name).copy()
            limits[link] = (max if above else min)(limits[link], value)
            relaxation = relaxation._replace(**{name: limits})
        modes = _renewed(relaxation, self.modes, no_offers(relaxation))
        return Branch(relaxation, self.unit, self.scales, modes, self.centre.copy(), self.bound)

    def advance(self, run: Run, cycles: int, accuracy: float, threads: int = 1) -> int:
        """One round: move the multipliers, prove a bound with them, and take up new modes.

        Returns the work done.
        """
        relaxation, modes = self.relaxation, self.modes
        descent, work = new_mode_descent(self.centre, modes), _ROUND_WORK
        begin_round(relaxation, modes, self.scales, descent)
        at_once = max(1, 10 * _PAIRS_PER_CALL // (modes.share.size + len(self.centre)))
        slowdown = 2 if modes.share.size > _CACHED_SHARES else 1
        for first in range(0, cycles, at_once):
            run.checkpoint()
            last = min(first + at_once, cycles)
            work += slowdown * descend_modes(relaxation, modes, descent, first, last, cycles)
        self.estimate = end_round(relaxation, modes, self.scales, descent)

        offers = no_offers(relaxation)
        # While the potentials are rough, many links seem to profit; lower ones prove more.
        prices, caution = unpack(relaxation, descent.mean), 1 + min(_CAUTION * self.lag, 3.0)
        prices.potential[:] /= caution
        prices.bandwidth[:] /= caution
        work += bound_all_links(run, relaxation, descent.mean, accuracy, offers, threads)
        proven = lagrangian(relaxation, descent.mean, offers.floor)
        if math.isfinite(proven):
            self.bound, self.lag = max(self.bound, proven), max(0.0, self.estimate - proven)
        del descent
        self.modes = _renewed(relaxation, modes, offers)
        return work


def no_offers(relaxation: Relaxation) -> Offers:
    return Offers(*np.zeros((3, len(relaxation.tail))))


def bound_all_links(
    run: Run,
    relaxation: Relaxation,
    multipliers: Floats,
    accuracy: float,
    offers: Offers,
    threads: int,
) -> int:
    links, demands, table = len(relaxation.tail), len(relaxation.mbit), chord_table()
    pairs = links * demands
    short_calls = pairs * (1 + demands // 100) // _PAIRS_PER_CALL  # sorting grows faster than K
    tasks = max(1, short_calls, min(threads, pairs // _PAIRS_PER_THREAD))

    def task(index: int) -> int:
        run.checkpoint()
        own = np.arange(index, links, tasks)
        return bound_links(
            relaxation, multipliers, own, table, accuracy, new_bidders(demands), offers
        )

    return sum(run_tasks(task, tasks, threads))


def _renewed(relaxation: Relaxation, modes: Modes, offers: Offers) -> Modes:
    """A new pool. Where it would overflow, the weakest spare modes and offers are left out."""
    offered, limit = np.flatnonzero(offers.mhz), most_modes(len(relaxation.tail))
    size = len(modes.link) + len(offered)
    if size > limit and len(offered):
        spare = np.flatnonzero(modes.weight == 0)
        dropped = spare[np.argsort(modes.appeal[spare], kind="stable")[: size - limit]]
        modes.appeal[dropped] = 0
        room = max(0, limit - len(modes.link) + len(dropped))
        offers.mhz[offered[np.argsort(offers.floor[offered], kind="stable")[room:]]] = 0
        size = len(modes.link) - len(dropped) + min(room, len(offered))
    pool = Modes._make(np.empty((size, *field.shape[1:]), field.dtype) for field in modes)
    count = renew_modes(relaxation, modes, offers, pool)
    return Modes._make(field[:count] for field in pool)
