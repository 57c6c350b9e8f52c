"""Simulated annealing on single paths, at a fixed price of bandwidth."""

from typing import NamedTuple

from fastjrra_kernels.arrays import Floats
from fastjrra_kernels.runtime.compiling import kernel
from fastjrra_kernels.runtime.randomness import below

from .arcs import Arcs
from .link_state import LinkState, share_power, update_active
from .moves import Means, Scratch, min_ascent, move
from .paths import Paths, end_move, read_paths, write_paths
from .prices import reprice


class Cooling(NamedTuple):
    """The temperature falls linearly while this much work is done."""

    work: int
    first_temperature: float
    last_temperature: float


@kernel
def load_plan(state: LinkState, paths: Paths, price: Floats) -> float:
    """Reset the state to the paths in `paths.link` and to these delay prices.

    Returns the mean value of an active link.
    """
    links, scalars = state.links, state.scalars[0]
    for slot in range(1, scalars.slots + 1):
        link = links[slot]
        link.users = state.slot[link.number] = 0
        update_active(state, link)
        state.senders[link.tail].active_links, state.senders[link.tail].price = 0, 0.0
    scalars.slots = scalars.free_slots = scalars.movable = 0
    read_paths(paths, state)
    for number in range(len(price)):
        demand = paths.demands[number]
        demand.price = price[number]
        for index in range(demand.start, demand.end):
            if not (demand.forced or links[paths.hops[index].slot].frozen):
                paths.movable[scalars.movable] = number
                scalars.movable += 1
                break
    for index in range(scalars.hops):
        hop = paths.hops[index]
        link, demand = links[hop.slot], paths.demands[hop.demand]
        if link.users == 0:
            state.senders[link.tail].active_links += 1
        link.users += 1
        update_active(state, link)
        link.load += demand.mbit
        link.delay_weight += demand.mbit * (demand.price + scalars.circuit_price)
    for node in range(len(state.senders)):
        if state.senders[node].active_links > 0:
            share_power(state, state.senders[node])
    for index in range(scalars.saved_links):
        link = links[state.saved_links[index].slot]
        link.priced_time = link.unit_time
    mean = scalars.change / scalars.saved_links
    end_move(state, paths, True)
    return float(mean)


@kernel
def anneal(
    arcs: Arcs, state: LinkState, paths: Paths, scratch: Scratch, means: Means, cooling: Cooling
) -> None:
    """Make moves until the work is done, and leave the resulting paths in `paths.link`."""
    scalars = state.scalars[0]
    scalars.work = 0
    slope = (cooling.last_temperature - cooling.first_temperature) / cooling.work
    while True:
        done = scalars.work >= cooling.work or scalars.movable == 0
        # Replaced paths stay in the pool, so it is compacted once about three quarters are taken.
        if done or 4 * scalars.hops > 3 * len(paths.hops) + paths.first_hop[-1]:
            write_paths(paths, state.links)
            read_paths(paths, state)
        if done:
            return
        temperature = cooling.first_temperature + slope * scalars.work
        end_move(state, paths, move(arcs, state, paths, scratch, means, temperature))
        # A price that is off its optimum would make the next move that touches it look worse than
        # it is, so one random demand is repriced between moves.
        demand = paths.demands[below(scratch.random, len(paths.demands))]
        if reprice(state, paths, demand, min_ascent(means, temperature)):
            end_move(state, paths, True)
