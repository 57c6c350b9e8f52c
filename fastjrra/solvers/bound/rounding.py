"""From the mixture on a large network to routes."""

import numpy as np

from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Flows
from fastjrra_kernels.bound.mixture import MHZ, WEIGHT, list_modes

from .large_branch import LargeBranch

_LAST_POWER = 0.3
_STIFFNESS = 4.0
_LEAST_USE = 0.1  # an idle link is tolled as if it had this part of the mean use


def round_mixture(run: Run, branch: LargeBranch, rounds: int) -> Flows:
    """Draw the mixture together onto few links, and follow it. This uses `branch` up.

    A real link that carries a part z of a mode's traffic pays about √z of its cost, and not z. So
    each link's costs get a toll of a negative power of its z, which grows from round to round.
    """
    root = branch.solver
    links, use = len(root.toll), np.zeros(len(root.toll))
    for number in range(1, rounds + 1):
        link, modes = list_modes(root.parts)
        mhz = np.bincount(link, modes[:, WEIGHT] * modes[:, MHZ], links)
        squares = np.bincount(link, modes[:, WEIGHT] * modes[:, MHZ] ** 2, links)
        used = mhz > 0
        if used.any():
            use /= 2
            use[used] += np.fmin(1.0, mhz[used] ** 2 / squares[used]) / 2
            least = _LEAST_USE * np.average(use, weights=mhz)
            toll = (use + least) ** (-_LAST_POWER * number / rounds)
            root.toll = toll / np.average(toll, weights=mhz)
        root.advance(run, _STIFFNESS)
    return branch.likeliest_paths(run)
