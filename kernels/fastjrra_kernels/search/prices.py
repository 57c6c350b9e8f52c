"""How the delay prices answer a change of routes: coordinate ascent on the dual, where it pays."""

import numpy as np

from fastjrra_kernels.runtime.compiling import inlined, inner

from .paths import Paths, save_demand
from .records import Record
from .traffic import Traffic, revalue, save_link, share_power

_MOST_TURNS = 15


@inner
def reprice(traffic: Traffic, paths: Paths, demand: Record, least_gain: float) -> bool:
    """Move one price towards where the demand meets the deadline, if that gains enough."""
    links, hops, tally = traffic.links, paths.hops, traffic.tally[0]
    airtime, slope, bend = 0.0, 1e-300, 1e-300
    for index in range(demand.start, demand.end):
        link = links[hops[np.uint64(index)].slot]
        share = demand.mbit / link.worth
        # A link that competes for power wins more of it as its worth rises.
        elasticity = link.elasticity + link.others * (0.5 - link.elasticity)
        term = link.airtime * elasticity * share
        airtime, slope, bend = airtime + link.airtime, slope + term, bend + term * share
    tally.work += 4 + demand.end - demand.start
    late = demand.mbit * airtime - tally.deadline
    # Take the delay for a constant plus elastic / √(1 + step / scale), with the same derivatives.
    scale = slope / bend
    elastic = 2 * demand.mbit * slope * scale
    left = elastic - late if late < 0.9 * elastic else 0.1 * elastic
    secant = late / (scale * ((elastic / left) ** 2 - 1))
    step = late / (secant + tally.stiffness)
    step = step if step * tally.stiffness < tally.deadline else tally.deadline / tally.stiffness
    lowest = 0.02 * demand.price if 0.02 * demand.price > tally.least_price else tally.least_price
    step = step if step > lowest - demand.price else lowest - demand.price
    # Far from the deadline the step is cut short, and so says little of what is to gain.
    far = late > 0.8 * elastic and late > 0.002 * tally.deadline
    if not (far or 0.5 * step * late > least_gain):
        return False
    save_demand(paths, tally, demand)
    demand.price += step
    tally.change -= step * (tally.deadline + 0.5 * tally.stiffness * step)
    tally.deadline += tally.stiffness * step
    for index in range(demand.start, demand.end):
        link = links[hops[np.uint64(index)].slot]
        save_link(traffic, link)
        link.worth += step * demand.mbit
        price = revalue(traffic.table, tally, link)
        if link.others > 0 or (price > 0 and traffic.senders[link.tail].active > 1):
            share_power(traffic, traffic.senders[link.tail])
    tally.work += 4 * (demand.end - demand.start)
    return True


@inlined
def _announce(traffic: Traffic, paths: Paths, least_gain: float) -> None:
    """Mark as due the users of each link whose airtime has moved by enough to matter."""
    tally = traffic.tally[0]
    for index in range(tally.saved_links):
        link = traffic.links[traffic.saved_links[np.uint64(index)].slot]
        shift = (link.airtime - link.announced) / link.airtime
        matters = link.worth * link.airtime * shift * shift > 0.3 * least_gain or shift > 0.1
        if matters and link.users > 0:
            link.announced, user = link.airtime, link.first_user
            while user >= 0:
                hop = paths.hops[np.uint64(user)]
                save_demand(paths, tally, paths.demands[hop.demand])
                paths.demands[hop.demand].due, user = True, hop.next_user
            tally.work += 2 * link.users
    tally.work += tally.saved_links


@inner
def respond(traffic: Traffic, paths: Paths, ceiling: float, least_gain: float) -> bool:
    """Reprice the demands that a move affects; return whether its change stays below `ceiling`.

    Every step raises a lower bound on the new routes' cost, so most bad moves end early.
    """
    tally = traffic.tally[0]
    moved = tally.saved_demands
    for turn in range(_MOST_TURNS):
        stepped = False
        for index in range(tally.saved_demands):
            demand = paths.demands[paths.saved[np.uint64(index)].number]
            if demand.due or index < moved:
                demand.due = reprice(traffic, paths, demand, least_gain)
                stepped |= demand.due
                if not tally.change < ceiling:
                    return False
        if turn > 0 and not stepped:
            break
        _announce(traffic, paths, least_gain)
    return True
