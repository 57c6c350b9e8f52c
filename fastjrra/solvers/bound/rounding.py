"""From the mixture on a large network to routes."""

import numpy as np

from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Floats, Flows
from fastjrra_kernels.bound.mixture import MHZ, WEIGHT, list_modes

from .large_branch import LargeBranch

_LAST_POWER = 0.3
_STIFFNESS = 4.0
_LEAST_USE = 0.1  # an idle link is tolled as if it had this part of the mean use
_THIN = 0.25  # a mixture whose mean z is lower suggests worse routes than the search finds


def _link_use(branch: LargeBranch) -> tuple[Floats, Floats]:
    """Each link's bandwidth, and its z: the part of the mixture in which it runs."""
    (link, modes), links = list_modes(branch.solver.parts), len(branch.relaxation.tail)
    mhz = np.bincount(link, modes[:, WEIGHT] * modes[:, MHZ], links).astype(float)
    squares = np.bincount(link, modes[:, WEIGHT] * modes[:, MHZ] ** 2, links)
    return mhz, np.fmin(1.0, np.divide(mhz**2, squares, np.zeros(links), where=squares > 0))


def is_worth_rounding(branch: LargeBranch) -> bool:
    mhz, use = _link_use(branch)
    return bool((mhz * use).sum() > _THIN * mhz.sum())


def round_mixture(run: Run, branch: LargeBranch, rounds: int) -> Flows:
    """Draw the mixture together onto few links, and follow it. This uses `branch` up.

    A real link that carries a part z of a mode's traffic pays about √z of its cost, and not z. So
    each link's costs get a toll of a negative power of its z, which grows from round to round.
    """
    use = np.zeros(run.indexed.link_count)
    for number in range(1, rounds + 1):
        mhz, latest = _link_use(branch)
        if latest.any():
            use = (use + latest) / 2
            least = _LEAST_USE * np.average(use, weights=mhz)
            toll = (use + least) ** (-_LAST_POWER * number / rounds)
            branch.solver.toll = toll / np.average(toll, weights=mhz)
        branch.solver.advance(run, _STIFFNESS)
    return branch.likeliest_paths(run)
