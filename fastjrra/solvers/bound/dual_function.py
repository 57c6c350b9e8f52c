"""Evaluates the dual function, which turns any multipliers into a valid lower bound."""

import numpy as np

from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Floats, Ints
from fastjrra_kernels.bound.chords import chord_table
from fastjrra_kernels.bound.link_bound import bound_links, lagrangian, new_candidates
from fastjrra_kernels.bound.mixture import PaddedPrices
from fastjrra_kernels.bound.pricing import new_pricing_scratch, price_links
from fastjrra_kernels.bound.relaxation import LinkMinima, Relaxation, multiplier_count, unpack
from fastjrra_kernels.bound.relaxed_routes import new_repair, repair_potentials
from fastjrra_kernels.linalg.approximate_ldl import WIDTH
from fastjrra_kernels.runtime.threads import run_tasks

from .tuning import Sizes, Sparse


def empty_minima(relaxation: Relaxation) -> LinkMinima:
    return LinkMinima(*np.zeros((3, len(relaxation.tail))))


def bound_all_links(
    run: Run, relaxation: Relaxation, multipliers: Floats, accuracy: float, minima: LinkMinima
) -> int:
    """Solve every link's subproblem into `minima`, and return the work done."""
    links, demands, table = len(relaxation.tail), len(relaxation.mbit), chord_table()
    pairs = links * demands
    short_calls = pairs * (1 + demands // 100) // Sizes.per_call  # sorting grows faster than K
    tasks = max(1, short_calls, min(run.threads, pairs // Sizes.per_thread))

    def task(index: int) -> int:
        run.checkpoint()
        own = np.arange(index, links, tasks)
        return bound_links(
            relaxation, multipliers, own, table, accuracy, new_candidates(demands), minima
        )

    return sum(run_tasks(task, tasks, run.threads))


def flat_multipliers(relaxation: Relaxation, prices: PaddedPrices, theta: Floats) -> Floats:
    nodes, links, demands = len(prices.power), len(relaxation.tail), len(theta)
    flat = np.zeros(multiplier_count(nodes, links, demands) + len(prices.gate))
    own = unpack(relaxation, flat)
    own.potential[:], own.delay[:], own.gate[:] = prices.potential[:, :demands], theta, prices.gate
    own.bandwidth[:], own.power[:] = prices.bandwidth, prices.power
    return flat


def repaired_bound(
    run: Run, relaxation: Relaxation, prices: PaddedPrices, theta: Floats, groups: list[Ints]
) -> float:
    """Lower the potentials until no link profits, and return the bound at the result.

    `groups` divides the links into tasks.
    """
    graph, profitability = run.indexed.graph, np.empty(len(relaxation.tail))

    def price(group: int, _: int) -> None:
        price_links(
            relaxation,
            prices,
            chord_table(),
            groups[group],
            new_pricing_scratch(len(theta)),
            profitability,
        )

    run.in_batches(price, len(groups), 1)
    stretch = (1 - Sparse.accuracy) / np.fmax(profitability, 1 / Sparse.max_stretch)
    flat = flat_multipliers(relaxation, prices, theta)
    repaired = unpack(relaxation, flat).potential

    def repair(first: int, last: int) -> None:
        room = new_repair(graph)
        repair_potentials(graph, relaxation, prices, stretch, first, last, room, repaired)

    run.in_batches(repair, len(theta), WIDTH)
    if not np.isfinite(flat.sum()):
        return 0.0
    minima = empty_minima(relaxation)
    bound_all_links(run, relaxation, flat, Sparse.accuracy, minima)
    return max(0.0, lagrangian(relaxation, flat, minima.lower_bound))
