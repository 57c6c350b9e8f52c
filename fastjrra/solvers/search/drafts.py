"""Drafts: plans under construction, in which some demands still lack a path."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastjrra.model.plan import Plan
from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import LN2, Demands, Floats, Flows, Ints, single_paths
from fastjrra_kernels.search.arcs import Arcs
from fastjrra_kernels.search.rings import ring_demands

from .levels import Level
from .tuning import ANNEALING, CONSTRUCTION

Routed = tuple[Ints, Flows]  # the numbers of some demands, and a path for each


class Draft(NamedTuple):
    flows: Flows  # a demand that waits has an empty path
    price: Floats  # the delay prices at which paths are chosen, in the kernels' unit
    waiting: Ints  # in the order of insertion
    ring: Demands | None  # made-up traffic on a random one-way ring, which attracts the paths
    work: int = 0  # of its insertions so far


class Insertion(NamedTuple):
    demands: Ints
    flows: Flows  # a path for each of them
    work: int


class KernelPrices(NamedTuple):
    """A plan's prices as the kernels count them: in units of ω / ln 2, with ω that of bandwidth."""

    delay: Floats
    least: float  # the lowest that a delay price may be
    total: float  # what the delay prices should add up to
    energy: float


def kernel_prices(run: Run, plan: Plan) -> KernelPrices:
    assert plan.prices is not None
    unit = LN2 / plan.prices.bandwidth[0]
    total = run.weights.delay * unit
    least = ANNEALING.min_price * total / len(plan.prices.delay)
    delay = np.maximum(plan.prices.delay * unit, least)
    return KernelPrices(delay, least, total, run.weights.energy * unit)


def new_draft(
    level: Level, reference: Plan, given: Routed | None, seed: int, ring_on: Arcs | None = None
) -> Draft:
    """A draft with the `given` paths and the forced ones, at random prices near `reference`'s."""
    indexed, random = level.run.indexed, np.random.default_rng(seed)
    prices, mbit = kernel_prices(level.run, reference), indexed.demands.mbit
    by_mbit = prices.delay.sum() * mbit / mbit.sum()
    price = CONSTRUCTION.by_mbit * by_mbit + CONSTRUCTION.by_reference * prices.delay
    price *= random.lognormal(0, CONSTRUCTION.noise, len(price))
    ring = None
    if ring_on is not None:
        corners = int(random.integers(CONSTRUCTION.min_corners, CONSTRUCTION.max_corners + 1))
        ring = ring_demands(ring_on, indexed.demands, corners, CONSTRUCTION.ring_share, random)
    first_hop = reference.flows.first_hop
    end = np.where(level.forced, first_hop[1:], first_hop[:-1])
    flows = single_paths(first_hop[:-1], end, reference.flows.link)
    if given is not None:
        flows = _with_paths(flows, given)
    # The demands are inserted roughly from the heaviest to the lightest.
    weight = (price + prices.energy * indexed.radio.circuit_power) * mbit
    order = np.argsort(random.normal(size=len(price)) - np.log(weight))
    return Draft(flows, price, order[np.diff(flows.first_hop)[order] == 0], ring)


def after(draft: Draft, insertions: Sequence[Insertion]) -> Draft:
    """The draft after these insertions, which together hold its first waiting demands."""
    return draft._replace(
        flows=_with_paths(draft.flows, *((each.demands, each.flows) for each in insertions)),
        waiting=draft.waiting[sum(len(each.demands) for each in insertions) :],
        work=draft.work + sum(each.work for each in insertions),
    )


def _with_paths(flows: Flows, *changes: Routed) -> Flows:
    """`flows`, with other paths for some demands."""
    start, end, links = flows.first_hop[:-1].copy(), flows.first_hop[1:].copy(), [flows.link]
    for demands, own in changes:
        first_hop = own.first_hop + sum(map(len, links))
        start[demands], end[demands] = first_hop[:-1], first_hop[1:]
        links.append(own.link)
    return single_paths(start, end, np.concatenate(links))
