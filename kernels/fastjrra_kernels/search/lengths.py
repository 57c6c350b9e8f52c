"""The length of a link for a bundle: the increase of Φ / ω that the bundle causes."""

import math

import numpy as np

from fastjrra_kernels.arrays import Floats
from fastjrra_kernels.runtime.compiling import inlined

from .arcs import ACTIVE, GRADES, Arcs
from .link_state import LinkState
from .link_value import capped_link, priced_link
from .records import Record
from .tuning import PATHS


@inlined
def link_length(
    state: LinkState, number: int, noise: float, sender: Record, mbit: float, weight: float
) -> float:
    """The exact length of link `number` for a bundle of this size and delay weight."""
    before, watts, own = 0.0, 0.0, 0
    if state.active[number]:
        link = state.links[state.slot[number]]
        mbit, weight = mbit + link.load, weight + link.delay_weight
        before, watts, own = link.value, link.watts, 1
    energy, root = state.scalars[0].energy_per_load * noise * mbit, math.sqrt(weight)
    after = capped_link(state.table, energy, root, noise, sender.cap)[0]
    if sender.price > 0 and sender.active_links > own:  # its other links compete for its power
        shared = priced_link(state.table, energy, root, noise, sender.price)[0]
        shared -= sender.price * watts
        after = shared if shared > after else after
        state.scalars[0].work += 8
    return abs(after - before)  # the tables' error can make a tiny increase negative


@inlined
def idle_length(arcs: Arcs, state: LinkState, grade: int, mbit: float, weight: float) -> float:
    """The length of an idle link with a grade's least noise, whose sender has the highest cap."""
    noise = arcs.least_noise[np.uint64(grade)]
    energy = state.scalars[0].energy_per_load * mbit * noise
    return capped_link(state.table, energy, math.sqrt(weight), noise, arcs.highest_cap)[0]


@inlined
def grade_lengths(arcs: Arcs, state: LinkState, mbit: float, weight: float, length: Floats) -> int:
    """Fill in the `length` of an idle link of each grade. The lengths of active kinds stay zero.

    Returns a bit for each kind of arc, set where the length is only a lower bound.
    """
    lower_bounds, low = -1 << ACTIVE, idle_length(arcs, state, 0, mbit, weight)
    for grade in range(GRADES):
        high = idle_length(arcs, state, grade + 1, mbit, weight)
        if low > PATHS.narrow_grade * high:
            length[grade] = low + arcs.mean_part[grade] * (high - low)
        else:
            length[grade] = low
            lower_bounds |= 1 << grade
        low = high
    return lower_bounds
