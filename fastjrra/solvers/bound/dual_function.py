"""Evaluates the dual function, which turns any multipliers into a valid lower bound."""

import numpy as np

from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Floats, Ints
from fastjrra_kernels.bound.link_bound import bound_links, lagrangian, new_candidates
from fastjrra_kernels.bound.mixture import PaddedPrices
from fastjrra_kernels.bound.pricing import new_pricing_scratch, price_links
from fastjrra_kernels.bound.relaxation import LinkMinima, Relaxation, multiplier_count, unpack
from fastjrra_kernels.bound.relaxed_routes import new_repair, repair_potentials
from fastjrra_kernels.linalg.approximate_ldl import WIDTH
from fastjrra_kernels.runtime.threads import run_tasks

from .tuning import Sizes, Sparse


def dual_function(
    run: Run, relaxation: Relaxation, multipliers: Floats, accuracy: float
) -> tuple[float, LinkMinima, int]:
    """Return the bound at these multipliers, the links' subproblems, and the work done."""
    links, demands = len(relaxation.tail), len(relaxation.mbit)
    pairs, minima = links * demands, LinkMinima(*np.zeros((3, links)))
    short_calls = pairs * (1 + demands // 100) // Sizes.per_call  # sorting grows faster than K
    tasks = max(1, short_calls, min(run.threads, pairs // Sizes.per_thread))

    def task(index: int) -> int:
        run.checkpoint()
        own, scratch = np.arange(index, links, tasks), new_candidates(demands)
        return bound_links(relaxation, multipliers, own, accuracy, scratch, minima)

    work = sum(run_tasks(task, tasks, run.threads))
    return lagrangian(relaxation, multipliers, minima.lower_bound), minima, work


def flat_multipliers(relaxation: Relaxation, prices: PaddedPrices, theta: Floats) -> Floats:
    nodes, links, demands = len(prices.power), len(relaxation.tail), len(theta)
    flat = np.zeros(multiplier_count(nodes, links, demands) + len(prices.gate))
    own = unpack(relaxation, flat)
    own.potential[:], own.delay[:], own.gate[:] = prices.potential[:, :demands], theta, prices.gate
    own.bandwidth[:], own.power[:] = prices.bandwidth, prices.power
    return flat


def repaired_multipliers(
    run: Run, relaxation: Relaxation, prices: PaddedPrices, theta: Floats, groups: list[Ints]
) -> Floats:
    """Lower the potentials until no link profits. `groups` divides the links into tasks."""
    graph, profitability = run.indexed.graph, np.empty(len(relaxation.tail))

    def price(group: int, _: int) -> None:
        scratch = new_pricing_scratch(len(theta))
        price_links(relaxation, prices, groups[group], scratch, profitability)

    run.in_batches(price, len(groups), 1)
    stretch = (1 - Sparse.accuracy) / np.fmax(profitability, 1 / Sparse.max_stretch)
    flat = flat_multipliers(relaxation, prices, theta)
    repaired = unpack(relaxation, flat).potential

    def repair(first: int, last: int) -> None:
        room = new_repair(graph)
        repair_potentials(graph, relaxation, prices, stretch, first, last, room, repaired)

    run.in_batches(repair, len(theta), WIDTH)
    return flat
