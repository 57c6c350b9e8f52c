"""A branch with a share for every mode and demand, solved by the method of multipliers."""

import math
from typing import Self

import numpy as np

from fastjrra.solvers.proof import BANDWIDTH, GATE, POWER, Branching
from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Floats, Graph, Ints
from fastjrra_kernels.bound.limit_branching import score_limits
from fastjrra_kernels.bound.link_bound import ROUNDING
from fastjrra_kernels.bound.mode_descent import descend_modes, new_mode_descent
from fastjrra_kernels.bound.mode_rounds import Magnitudes, begin_round, end_round, update_pool
from fastjrra_kernels.bound.relaxation import LinkMinima, Modes, Relaxation, marginal_costs, unpack
from fastjrra_kernels.bound.tuning import DESCENT

from .branch import Branch
from .dual_function import dual_function
from .tuning import Branchings, Dense, Sizes, Work


def most_modes(links: int) -> int:
    """The number of modes that a dense branch has room for."""
    return min(DESCENT.max_modes * links, Sizes.pool_base + Sizes.pool_per_link * links)


class DenseBranch(Branch):
    def __init__(
        self, relaxation: Relaxation, unit: float, typical: Magnitudes, modes: Modes, centre: Floats
    ) -> None:
        """`centre` holds the first multipliers, as a flat array."""
        super().__init__(relaxation, unit)
        self._typical, self._modes, self._centre = typical, modes, centre
        self._theta = np.empty(0)  # the delay prices of the last round; empty before the first
        self._lag = 0.0  # how far the last round's bound was below the estimate

    @property
    def bytes(self) -> int:
        return self._centre.nbytes + self._modes.share.nbytes + self.relaxation.noise.nbytes

    def shares(self) -> tuple[Ints, Ints, Floats]:
        mode, demand = np.nonzero(self._modes.share)
        return demand, self._modes.link[mode], self._modes.share[mode, demand]

    def demand_costs(self) -> Floats:
        prices = unpack(self.relaxation, self._centre)
        return np.maximum(marginal_costs(self.relaxation, prices.potential, prices.gate), 0.0)

    def score_limits(self) -> tuple[Floats, Floats]:
        relaxation, modes = self.relaxation, self._modes
        prices = unpack(relaxation, self._centre)
        least = np.array([relaxation.least_mhz, relaxation.least_watts])
        most = np.array([relaxation.most_mhz, relaxation.most_watts])
        predicted, threshold = np.zeros((2, *least.shape))
        for kind, amount in (BANDWIDTH, modes.mhz), (POWER, modes.watts):
            score_limits(modes, amount, least[kind], predicted[kind], threshold[kind])
        # The upper child improves less than predicted, so each threshold is moved up a little.
        moved = threshold + Branchings.threshold_shift * (threshold - least)
        predicted[BANDWIDTH] *= prices.bandwidth[0]
        predicted[POWER] *= prices.power[relaxation.tail]
        return predicted, np.minimum(moved, (threshold + most) / 2)

    def _child(self, graph: Graph, branching: Branching, above: bool) -> Self:
        if branching.kind == GATE:
            relaxation = self._gated(graph, branching, self._theta, above)
            centre, fixed = np.append(self._centre, 0.0), relaxation.fixed_theta
            unpack(relaxation, centre).delay[fixed > 0] = fixed[fixed > 0]
        else:
            relaxation, centre = _limited(self.relaxation, branching, above), self._centre.copy()
        new, no_minima = self._copy(relaxation), LinkMinima(*np.zeros((3, len(relaxation.tail))))
        new._modes, new._centre = _updated_pool(relaxation, self._modes, no_minima), centre
        new._theta, new._lag = np.empty(0), 0.0
        return new

    def estimate_quickly(self, run: Run) -> int:
        return self._descend(run, Dense.cycles)[1]

    def visit(self, run: Run, accuracy: float, cutoff: float) -> int:
        """Run a few rounds, or fewer if the bound reaches `cutoff`, and return the work done."""
        work = 0
        for _ in range(Dense.rounds_per_visit):
            cycles = Dense.cycles if len(self._theta) else Dense.cycles_after_branching
            work += self.advance(run, cycles, accuracy)
            if self.bound >= cutoff:
                break
        return work

    def advance(self, run: Run, cycles: int, accuracy: float) -> int:
        """Move the multipliers, evaluate the bound at them, add modes, and return the work."""
        relaxation, (mean, work) = self.relaxation, self._descend(run, cycles)
        # With inexact potentials many links seem to profit, so smaller ones give a higher bound.
        prices = unpack(relaxation, mean)
        for multiplier in prices.potential, prices.bandwidth, prices.gate:
            multiplier /= 1 + min(Dense.shrink * self._lag, Dense.max_shrink)
        self._theta = prices.delay.copy()
        bound, minima, link_work = dual_function(run, relaxation, mean, accuracy)
        if math.isfinite(bound):
            self._raise_bound(run, bound, mean)
            self._lag = max(0.0, self.estimate - bound)
        self._modes = _updated_pool(relaxation, self._modes, minima)
        return work + link_work

    def _descend(self, run: Run, cycles: int) -> tuple[Floats, int]:
        """Run these cycles, set the estimate, and return the mean multipliers and the work."""
        relaxation, modes = self.relaxation, self._modes
        descent, work = new_mode_descent(self._centre, modes), Work.dense_round
        begin_round(relaxation, modes, self._typical, descent)
        at_once = max(1, 10 * Sizes.per_call // (modes.share.size + len(self._centre)))
        slowdown = 2 if modes.share.size > Sizes.cached_shares else 1
        for first in range(0, cycles, at_once):
            run.checkpoint()
            last = min(first + at_once, cycles)
            work += slowdown * descend_modes(relaxation, modes, descent, first, last, cycles)
        self.estimate = end_round(relaxation, modes, self._typical, descent)
        return descent.mean, work


def _limited(relaxation: Relaxation, branching: Branching, above: bool) -> Relaxation:
    """Add a lower limit if `above`, and else an upper one.

    No plan needs more power than reaches the highest efficiency. So a lower limit on power implies
    one on bandwidth, and an upper limit on bandwidth one on power.
    """
    resource, link, amount, _ = branching
    watts_per_mhz = relaxation.noise[link] * relaxation.max_snr * (1 + ROUNDING)  # may be inf
    if above:
        mhz, watts = (amount, 0.0) if resource == BANDWIDTH else (amount / watts_per_mhz, amount)
        least_mhz, least_watts = relaxation.least_mhz.copy(), relaxation.least_watts.copy()
        least_mhz[link] = max(least_mhz[link], mhz)
        least_watts[link] = max(least_watts[link], watts)
        return relaxation._replace(least_mhz=least_mhz, least_watts=least_watts)
    mhz, watts = (amount, amount * watts_per_mhz) if resource == BANDWIDTH else (math.inf, amount)
    most_mhz, most_watts = relaxation.most_mhz.copy(), relaxation.most_watts.copy()
    most_mhz[link], most_watts[link] = min(most_mhz[link], mhz), min(most_watts[link], watts)
    return relaxation._replace(most_mhz=most_mhz, most_watts=most_watts)


def _updated_pool(relaxation: Relaxation, modes: Modes, minima: LinkMinima) -> Modes:
    """Add the subproblems' modes. If they overflow, leave out the worst unused and new ones."""
    new, limit = np.flatnonzero(minima.mhz), most_modes(len(relaxation.tail))
    size = len(modes.link) + len(new)
    if size > limit and len(new):
        unused = np.flatnonzero(modes.weight == 0)
        dropped = unused[np.argsort(modes.profitability[unused], kind="stable")[: size - limit]]
        modes.profitability[dropped] = 0
        room = max(0, limit - len(modes.link) + len(dropped))
        minima.mhz[new[np.argsort(minima.lower_bound[new], kind="stable")[room:]]] = 0
        size = len(modes.link) - len(dropped) + min(room, len(new))
    pool = Modes._make(np.empty((size, *field.shape[1:]), field.dtype) for field in modes)
    count = update_pool(relaxation, modes, minima, pool)
    return Modes._make(field[:count] for field in pool)
