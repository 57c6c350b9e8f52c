"""One branch of the problem, and the rounds of work that raise its bound."""

import math
from dataclasses import dataclass

import numpy as np

from fastjrra_kernels.arrays import Floats
from fastjrra_kernels.link_floor import bound_links, lagrangian, new_bidders
from fastjrra_kernels.mode_descent import descend, new_descent
from fastjrra_kernels.mode_rounds import Scales, begin_round, end_round, renew_modes
from fastjrra_kernels.rate_cost import chord_table
from fastjrra_kernels.relaxation import Modes, Network, Offers
from fastjrra_kernels.threads import run_tasks

from ..run import Run

# Work is counted from sizes and iterations, in units that take about a nanosecond.
_ROUND_WORK = 150_000  # in Python
_PAIRS_PER_CALL = 200_000  # of a demand and a mode or link: some tens of milliseconds
_PAIRS_PER_THREAD = 3000  # fewer are done before another thread has woken


def most_modes(nodes: int, links: int) -> int:
    """The size of the pool, beyond which only the best offers are taken."""
    return min(8 * links, 3000 + 6 * nodes)


@dataclass(eq=False)
class Branch:
    """The plans whose links keep to the limits in `network`. Costs are parts of the first plan's."""

    network: Network
    scales: Scales
    modes: Modes
    centre: Floats  # the multipliers, flat
    bound: float = 0.0  # proven
    estimate: float = math.inf  # of the bound that more rounds would reach
    refinements: int = 0  # visits since it was split off

    @property
    def bytes(self) -> int:
        return self.centre.nbytes + self.modes.share.nbytes + 2 * self.network.noise.nbytes

    def side(self, link: int, mhz: float, *, above: bool) -> "Branch":
        """The part of this branch in which `link` has at least, or at most, this bandwidth."""
        least, most = self.network.least_mhz.copy(), self.network.most_mhz.copy()
        (least if above else most)[link] = mhz
        network = self.network._replace(least_mhz=least, most_mhz=most)
        modes = _renewed(network, self.modes, _no_offers(network))
        return Branch(network, self.scales, modes, self.centre.copy(), self.bound)

    def advance(self, run: Run, cycles: int, accuracy: float, threads: int = 1) -> int:
        """One round: move the multipliers, prove a bound with them, and take up new modes.

        Returns the work done.
        """
        network, modes = self.network, self.modes
        descent, work = new_descent(self.centre, modes), _ROUND_WORK
        begin_round(network, modes, self.scales, descent)
        at_once = max(1, 10 * _PAIRS_PER_CALL // (modes.share.size + len(self.centre)))
        for first in range(0, cycles, at_once):
            run.checkpoint()
            work += descend(network, modes, descent, first, min(first + at_once, cycles), cycles)
        self.estimate = end_round(network, modes, self.scales, descent)

        offers = _no_offers(network)
        work += _bound_all_links(run, network, descent.mean, accuracy, offers, threads)
        proven = lagrangian(network, descent.mean, offers.floor)
        if math.isfinite(proven):
            self.bound = max(self.bound, proven)
        del descent
        self.modes = _renewed(network, modes, offers)
        return work


def _no_offers(network: Network) -> Offers:
    return Offers(*np.zeros((3, len(network.tail))))


def _bound_all_links(
    run: Run, network: Network, multipliers: Floats, accuracy: float, offers: Offers, threads: int
) -> int:
    links, demands, table = len(network.tail), len(network.mbit), chord_table()
    pairs = links * demands
    tasks = max(
        1, pairs * (1 + demands // 100) // _PAIRS_PER_CALL, min(threads, pairs // _PAIRS_PER_THREAD)
    )

    def task(index: int) -> int:
        run.checkpoint()
        own = np.arange(index, links, tasks)
        return bound_links(network, multipliers, own, table, accuracy, new_bidders(demands), offers)

    return sum(run_tasks(task, tasks, threads))


def _renewed(network: Network, modes: Modes, offers: Offers) -> Modes:
    offered = np.flatnonzero(offers.mhz)
    limit = most_modes(len(network.max_power), len(network.tail))
    room = max(limit - len(modes.link), limit // 8)
    if len(offered) > room:
        offers.mhz[offered[np.argsort(offers.floor[offered], kind="stable")[room:]]] = 0
    size = len(modes.link) + min(len(offered), room)
    pool = Modes._make(np.empty((size, *field.shape[1:]), field.dtype) for field in modes)
    count = renew_modes(network, modes, offers, pool)
    return Modes._make(field[:count] for field in pool)
