"""From multipliers to a bound: all links' subproblems, and the repair of rough potentials."""

import numpy as np

from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Floats, Ints
from fastjrra_kernels.bound.chords import chord_table
from fastjrra_kernels.bound.link_floor import bound_links, lagrangian, new_bidders
from fastjrra_kernels.bound.mixture import Prices
from fastjrra_kernels.bound.pricing import new_bids, rate_links
from fastjrra_kernels.bound.relaxation import Offers, Relaxation, multiplier_count, unpack
from fastjrra_kernels.bound.relaxed_routes import new_repair, repair_potentials
from fastjrra_kernels.linalg.approximate_ldl import WIDTH
from fastjrra_kernels.runtime.threads import run_tasks

PAIRS_PER_CALL = 200_000  # of a demand and a mode or link: some tens of milliseconds
_PAIRS_PER_THREAD = 3000  # fewer are done before another thread has woken
_MOST_STRETCH = 2.0
_ACCURACY = 1e-4  # of the links' floors after a repair; less would take as long


def no_offers(relaxation: Relaxation) -> Offers:
    return Offers(*np.zeros((3, len(relaxation.tail))))


def bound_all_links(
    run: Run, relaxation: Relaxation, multipliers: Floats, accuracy: float, offers: Offers
) -> int:
    links, demands, table = len(relaxation.tail), len(relaxation.mbit), chord_table()
    pairs = links * demands
    short_calls = pairs * (1 + demands // 100) // PAIRS_PER_CALL  # sorting grows faster than K
    tasks = max(1, short_calls, min(run.threads, pairs // _PAIRS_PER_THREAD))

    def task(index: int) -> int:
        run.checkpoint()
        own = np.arange(index, links, tasks)
        return bound_links(
            relaxation, multipliers, own, table, accuracy, new_bidders(demands), offers
        )

    return sum(run_tasks(task, tasks, run.threads))


def flat_multipliers(relaxation: Relaxation, prices: Prices, theta: Floats) -> Floats:
    nodes, links, demands = len(prices.power), len(relaxation.tail), len(theta)
    flat = np.zeros(multiplier_count(nodes, links, demands) + len(prices.gate))
    own = unpack(relaxation, flat)
    own.potential[:], own.delay[:], own.gate[:] = prices.potential[:, :demands], theta, prices.gate
    own.bandwidth[:], own.power[:] = prices.bandwidth, prices.power
    return flat


def prove_repaired(
    run: Run,
    relaxation: Relaxation,
    prices: Prices,
    theta: Floats,
    groups: list[Ints],
) -> float:
    """The bound from these prices, once the potentials are so low that no link profits.

    `groups` divides the links into tasks.
    """
    graph, appeal = run.indexed.graph, np.empty(len(relaxation.tail))

    def rate(group: int, _: int) -> None:
        rate_links(relaxation, prices, chord_table(), groups[group], new_bids(len(theta)), appeal)

    run.in_batches(rate, len(groups), 1)
    stretch = (1 - _ACCURACY) / np.fmax(appeal, 1 / _MOST_STRETCH)
    flat = flat_multipliers(relaxation, prices, theta)
    repaired = unpack(relaxation, flat).potential

    def repair(first: int, last: int) -> None:
        room = new_repair(graph)
        repair_potentials(graph, relaxation, prices, stretch, first, last, room, repaired)

    run.in_batches(repair, len(theta), WIDTH)
    if not np.isfinite(flat.sum()):
        return 0.0
    offers = no_offers(relaxation)
    bound_all_links(run, relaxation, flat, _ACCURACY, offers)
    return max(0.0, lagrangian(relaxation, flat, offers.floor))
