"""The length of a link for a bundle: the increase of Φ / ω that the bundle causes."""

import math

import numpy as np

from fastjrra_kernels.arrays import Floats
from fastjrra_kernels.runtime.compiling import inlined

from .arcs import BUSY, GRADES, Arcs
from .link_value import capped_link, priced_link
from .records import Record
from .traffic import Traffic

_NARROW = 0.975  # the least ratio of the lengths in a grade for which one length stands


@inlined
def link_length(
    traffic: Traffic, number: int, noise: float, sender: Record, mbit: float, worth: float
) -> float:
    before, watts, own = 0.0, 0.0, 0
    if traffic.busy[number]:
        link = traffic.links[traffic.slot[number]]
        mbit, worth = mbit + link.load, worth + link.worth
        before, watts, own = link.value, link.watts, 1
    energy, root = traffic.tally[0].per_load * noise * mbit, math.sqrt(worth)
    after = capped_link(traffic.table, energy, root, noise, sender.cap)[0]
    if sender.price > 0 and sender.active > own:  # its other links compete for its power
        shared = priced_link(traffic.table, energy, root, noise, sender.price)[0]
        shared -= sender.price * watts
        after = shared if shared > after else after
        traffic.tally[0].work += 8
    return abs(after - before)  # the tables' error may flip a tiny one


@inlined
def idle_length(arcs: Arcs, traffic: Traffic, grade: int, mbit: float, worth: float) -> float:
    """Of the strongest link of a grade, from a sender with the highest cap."""
    noise = arcs.least_noise[np.uint64(grade)]
    energy = traffic.tally[0].per_load * mbit * noise
    return capped_link(traffic.table, energy, math.sqrt(worth), noise, arcs.highest_cap)[0]


@inlined
def grade_lengths(arcs: Arcs, traffic: Traffic, mbit: float, worth: float, length: Floats) -> int:
    """Fill in the `length` of an idle link of each grade. That of the busy kinds stays zero.

    Returns a bit for each kind of arc, set where the length is only a lower bound.
    """
    bounds, low = -1 << BUSY, idle_length(arcs, traffic, 0, mbit, worth)
    for grade in range(GRADES):
        high = idle_length(arcs, traffic, grade + 1, mbit, worth)
        narrow = low > _NARROW * high
        length[grade] = low + narrow * arcs.mean_part[grade] * (high - low)
        bounds |= (not narrow) << grade
        low = high
    return bounds
