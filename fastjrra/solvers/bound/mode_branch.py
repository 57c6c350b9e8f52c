"""A branch that holds all shares. Its multipliers come from the method of multipliers."""

import math
from typing import Self

import numpy as np

from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Floats, Graph
from fastjrra_kernels.bound.link_floor import ROUNDING, lagrangian
from fastjrra_kernels.bound.mode_descent import descend_modes, new_mode_descent
from fastjrra_kernels.bound.mode_rounds import Magnitudes, begin_round, end_round, renew_modes
from fastjrra_kernels.bound.mode_splits import rate_splits
from fastjrra_kernels.bound.relaxation import Modes, Offers, Relaxation, marginal_costs, unpack

from .branch import GATE, Branch, Shares, Split, gated
from .proof import PAIRS_PER_CALL, bound_all_links, no_offers

CYCLES = 6  # in a round,
_CYCLES_AFTER_SPLIT = 12  # and in the first one after a split
_ROUNDS = 2  # in a visit
_LIMITS = (("most_mhz", "least_mhz"), ("most_watts", "least_watts"))
_RAISE = 0.12  # of a split's height above the link's least amount
_CAUTION = 0.2  # how much lower the multipliers are taken, per unit of lag

# Work is counted from sizes and iterations, in units that take about a nanosecond.
_ROUND_WORK = 150_000  # in Python
_CACHED_SHARES = 500_000  # more of them do not stay in the processor's cache


def most_modes(links: int) -> int:
    """The size of the pool."""
    return min(16 * links, 3000 + 2 * links)


class ModeBranch(Branch):
    def __init__(
        self,
        relaxation: Relaxation,
        unit: float,
        scales: Magnitudes,
        modes: Modes,
        centre: Floats,
        bound: float = 0.0,
    ) -> None:
        """`centre` has the multipliers, flat."""
        super().__init__(relaxation, unit, bound)
        self._scales, self._modes, self._centre = scales, modes, centre
        self._theta = np.empty(0)  # of the last round
        self._lag = 0.0  # how far the last round's bound was below the estimate

    @property
    def bytes(self) -> int:
        return self._centre.nbytes + self._modes.share.nbytes + self.relaxation.noise.nbytes

    def shares(self) -> Shares:
        mode, demand = np.nonzero(self._modes.share)
        return Shares(demand, self._modes.link[mode], self._modes.share[mode, demand])

    def demand_costs(self) -> Floats:
        prices = unpack(self.relaxation, self._centre)
        return np.maximum(marginal_costs(self.relaxation, prices.potential, prices.gate), 0.0)

    def rate_limits(self) -> tuple[Floats, Floats]:
        relaxation, modes = self.relaxation, self._modes
        prices = unpack(relaxation, self._centre)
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

    def side(self, graph: Graph, split: Split, *, above: bool) -> Self:
        if split.kind == GATE:
            relaxation = gated(self.relaxation, graph, split, self._theta, through=above)
            centre, held = np.append(self._centre, 0.0), relaxation.held_delay
            unpack(relaxation, centre).delay[held > 0] = held[held > 0]
        else:
            relaxation, centre = _limited(self.relaxation, split, above), self._centre.copy()
        modes = _renewed(relaxation, self._modes, no_offers(relaxation))
        return type(self)(relaxation, self.unit, self._scales, modes, centre, self.bound)

    def glance(self, run: Run) -> int:
        return self._descend(run, CYCLES)[1]

    def visit(self, run: Run, accuracy: float, goal: float) -> int:
        """A few rounds, but none once the bound has reached `goal`. Returns the work done."""
        work = 0
        for _ in range(_ROUNDS):
            work += self.advance(run, CYCLES if len(self._theta) else _CYCLES_AFTER_SPLIT, accuracy)
            if self.bound >= goal:
                break
        return work

    def advance(self, run: Run, cycles: int, accuracy: float) -> int:
        """One round: move the multipliers, prove a bound with them, and take up new modes.

        Returns the work done.
        """
        relaxation, (mean, work) = self.relaxation, self._descend(run, cycles)
        # While the potentials are rough, many links seem to profit; lower ones prove more.
        prices, caution = unpack(relaxation, mean), 1 + min(_CAUTION * self._lag, 3.0)
        for rough in prices.potential, prices.bandwidth, prices.gate:
            rough /= caution
        offers, self._theta = no_offers(relaxation), prices.delay.copy()
        work += bound_all_links(run, relaxation, mean, accuracy, offers)
        proven = lagrangian(relaxation, mean, offers.floor)
        if math.isfinite(proven):
            self.bound, self._lag = max(self.bound, proven), max(0.0, self.estimate - proven)
        self._modes = _renewed(relaxation, self._modes, offers)
        return work

    def _descend(self, run: Run, cycles: int) -> tuple[Floats, int]:
        """The mean multipliers over these cycles, and the work done."""
        relaxation, modes = self.relaxation, self._modes
        descent, work = new_mode_descent(self._centre, modes), _ROUND_WORK
        begin_round(relaxation, modes, self._scales, descent)
        at_once = max(1, 10 * PAIRS_PER_CALL // (modes.share.size + len(self._centre)))
        slowdown = 2 if modes.share.size > _CACHED_SHARES else 1
        for first in range(0, cycles, at_once):
            run.checkpoint()
            last = min(first + at_once, cycles)
            work += slowdown * descend_modes(relaxation, modes, descent, first, last, cycles)
        self.estimate = end_round(relaxation, modes, self._scales, descent)
        return descent.mean, work


def _limited(relaxation: Relaxation, split: Split, above: bool) -> Relaxation:
    resource, link, amount, _ = split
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
    return relaxation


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
