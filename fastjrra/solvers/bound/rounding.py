"""Rounds a sparse mixture to one path for each demand, by slope scaling."""

import numpy as np

from fastjrra.model.plan import Plan
from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Floats, Flows
from fastjrra_kernels.bound.mixture import MHZ, WEIGHT, list_modes

from .sparse_branch import SparseBranch
from .tuning import QuickRounding, SlopeScaling


def _link_use(branch: SparseBranch) -> tuple[Floats, Floats]:
    """Each link's bandwidth, and its z: the part of the mixture in which it runs."""
    (link, modes), links = list_modes(branch.parts), len(branch.relaxation.tail)
    mhz = np.bincount(link, modes[:, WEIGHT] * modes[:, MHZ], links).astype(float)
    squares = np.bincount(link, modes[:, WEIGHT] * modes[:, MHZ] ** 2, links)
    return mhz, np.fmin(1.0, np.divide(mhz**2, squares, np.zeros(links), where=squares > 0))


def is_worth_rounding(branch: SparseBranch) -> bool:
    mhz, use = _link_use(branch)
    return bool((mhz * use).sum() > SlopeScaling.min_mean_weight * mhz.sum())


def round_mixture(run: Run, branch: SparseBranch, rounds: int) -> Flows:
    """Concentrate the mixture on few links, and return its paths. This overwrites `branch`.

    A real link that carries a part z of a mode's traffic pays about √z of its cost, and not z. So
    each link's costs are multiplied by a negative power of its z, which grows from round to round.
    """
    use = np.zeros(run.indexed.link_count)
    for number in range(1, rounds + 1):
        mhz, latest = _link_use(branch)
        if latest.any():
            use = (use + latest) / 2
            least = SlopeScaling.idle_weight * np.average(use, weights=mhz)
            cost_factor = (use + least) ** (-SlopeScaling.final_exponent * number / rounds)
            branch.cost_factor = cost_factor / np.average(cost_factor, weights=mhz)
        branch.run_round(run, SlopeScaling.prox_weight)
    return branch.likeliest_paths(run)


def round_quickly(run: Run, plan: Plan) -> Flows:
    """Solve the relaxation roughly, from the prices of `plan`, and round it. No bound results."""
    size = run.indexed.link_count * run.indexed.demand_count
    fewer = min(1.0, QuickRounding.full_size / size)
    root = SparseBranch(run, plan)
    root.idle_interval = QuickRounding.idle_interval
    for _ in range(round(fewer * QuickRounding.root_rounds)):
        root.run_round(run)
    return round_mixture(run, root, round(fewer * QuickRounding.scaling_rounds))
