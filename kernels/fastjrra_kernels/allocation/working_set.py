"""Cuts an allocation with very many demands down to those that could be the slowest.

Only the slowest demands have a price. The others add to the links' loads, but need no row in the
Newton system.
"""

import numpy as np
from numpy.typing import NDArray

from fastjrra_kernels.arrays import Floats, Usage
from fastjrra_kernels.runtime.compiling import kernel


@kernel
def add_slowest_users(usage: Usage, delay: Floats, above: float, chosen: NDArray[np.bool_]) -> int:
    """Choose each link's slowest user, if its delay is over `above`. Returns how many are new."""
    added = 0
    for index in range(len(usage.link)):
        slowest = usage.demand[usage.first_user[index]]
        for entry in range(usage.first_user[index], usage.first_user[index + 1]):
            if delay[usage.demand[entry]] > delay[slowest]:
                slowest = usage.demand[entry]
        if delay[slowest] > above and not chosen[slowest]:
            chosen[slowest] = True
            added += 1
    return added


def restricted(usage: Usage, chosen: NDArray[np.bool_]) -> Usage:
    """The same links and loads, with only the chosen demands as users, numbered afresh."""
    (kept,) = chosen[usage.demand].nonzero()
    return usage._replace(
        first_user=np.searchsorted(kept, usage.first_user),
        demand=(chosen.cumsum() - 1)[usage.demand[kept]],
        mbit=usage.mbit[kept],
    )
