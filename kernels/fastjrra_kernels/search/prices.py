"""Coordinate ascent on the dual function, which adapts the delay prices to a change of routes."""

import numpy as np

from fastjrra_kernels.runtime.compiling import inlined, inner

from .link_state import LinkState, revalue, save_link, share_power
from .paths import Paths, save_demand
from .records import Record
from .tuning import PRICES


@inner
def reprice(state: LinkState, paths: Paths, demand: Record, min_ascent: float) -> bool:
    """Move a demand's price towards where its delay equals the target delay.

    Returns False, and changes nothing, if the dual function would rise by less than `min_ascent`.
    """
    links, hops, scalars = state.links, paths.hops, state.scalars[0]
    unit_time, slope, curvature = 0.0, 1e-300, 1e-300
    for index in range(demand.start, demand.end):
        link = links[hops[np.uint64(index)].slot]
        share = demand.mbit / link.delay_weight
        # A link that competes for power wins more of it as its delay weight rises.
        elasticity = link.elasticity + link.others_share * (0.5 - link.elasticity)
        term = link.unit_time * elasticity * share
        unit_time += link.unit_time
        slope += term
        curvature += term * share
    scalars.work += 4 + demand.end - demand.start
    late = demand.mbit * unit_time - scalars.target_delay
    # Model the delay after a step of the price as a constant plus elastic / √(1 + step / scale),
    # with the true first two derivatives. The step follows the model's secant to the target.
    scale = slope / curvature
    elastic = 2 * demand.mbit * slope * scale
    left = elastic - late if late < PRICES.max_removed * elastic else PRICES.min_left * elastic
    secant = late / (scale * ((elastic / left) ** 2 - 1))
    step = late / (secant + scalars.penalty)
    if not step * scalars.penalty < scalars.target_delay:  # the target may at most double
        step = scalars.target_delay / scalars.penalty
    lowest = PRICES.min_ratio * demand.price
    lowest = lowest if lowest > scalars.least_price else scalars.least_price
    step = step if step > lowest - demand.price else lowest - demand.price
    # Far from the target the step was cut short, so it understates how far the dual can rise.
    far = late > PRICES.far_elastic * elastic and late > PRICES.far_target * scalars.target_delay
    if not (far or 0.5 * step * late > min_ascent):
        return False
    save_demand(paths, scalars, demand)
    demand.price += step
    scalars.change -= step * (scalars.target_delay + 0.5 * scalars.penalty * step)
    scalars.target_delay += scalars.penalty * step
    for index in range(demand.start, demand.end):
        link = links[hops[np.uint64(index)].slot]
        save_link(state, link)
        link.delay_weight += step * demand.mbit
        price = revalue(state.table, scalars, link)
        if link.others_share > 0 or (price > 0 and state.senders[link.tail].active_links > 1):
            share_power(state, state.senders[link.tail])
    scalars.work += 4 * (demand.end - demand.start)
    return True


@inlined
def _flag_stale(state: LinkState, paths: Paths, min_ascent: float) -> None:
    """Flag for repricing the users of each link whose time per Mbit has changed enough."""
    scalars = state.scalars[0]
    for index in range(scalars.saved_links):
        link = state.links[state.saved_links[np.uint64(index)].slot]
        shift = (link.unit_time - link.priced_time) / link.unit_time
        ascent = link.delay_weight * link.unit_time * shift * shift
        if ascent > PRICES.stale_ascent * min_ascent and link.users > 0:
            link.priced_time, user = link.unit_time, link.first_user
            while user >= 0:
                hop = paths.hops[np.uint64(user)]
                save_demand(paths, scalars, paths.demands[hop.demand])
                paths.demands[hop.demand].stale, user = True, hop.next_user
            scalars.work += 2 * link.users
    scalars.work += scalars.saved_links


@inner
def update_prices(state: LinkState, paths: Paths, threshold: float, min_ascent: float) -> bool:
    """Reprice the demands that a move affects. Return whether its change stays under `threshold`.

    Every step raises a lower bound on the new routes' cost, so most bad moves end early.
    """
    scalars = state.scalars[0]
    moved = scalars.saved_demands  # the rerouted demands are the first in the undo log
    for sweep in range(PRICES.max_sweeps):
        stepped = False
        for index in range(scalars.saved_demands):
            demand = paths.demands[paths.saved[np.uint64(index)].number]
            if demand.stale or index < moved:
                demand.stale = reprice(state, paths, demand, min_ascent)
                if demand.stale:
                    stepped = True
                if not scalars.change < threshold:
                    return False
        if sweep > 0 and not stepped:
            break
        _flag_stale(state, paths, min_ascent)
    return True
