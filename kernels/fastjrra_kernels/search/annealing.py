"""Simulated annealing on single paths, at a fixed price of bandwidth."""

from typing import NamedTuple

from fastjrra_kernels.arrays import Floats
from fastjrra_kernels.runtime.compiling import kernel
from fastjrra_kernels.runtime.randomness import below

from .arcs import Arcs
from .moves import Scales, Scratch, least_gain, move
from .paths import Paths, end_move, read_paths, write_paths
from .prices import reprice
from .traffic import Traffic, mark, share_power


class Schedule(NamedTuple):
    work: int
    first_heat: float
    last_heat: float


@kernel
def place(traffic: Traffic, paths: Paths, price: Floats) -> float:
    """Take the paths in `paths.link`, at these delay prices. Return the mean value of a link."""
    links, tally = traffic.links, traffic.tally[0]
    for slot in range(1, tally.slots + 1):
        link = links[slot]
        link.users = traffic.slot[link.number] = 0
        mark(traffic, link)
        traffic.senders[link.tail].active, traffic.senders[link.tail].price = 0, 0.0
    tally.slots = tally.free_slots = 0
    read_paths(paths, traffic)
    for number in range(len(price)):
        paths.demands[number].price = price[number]
    for index in range(tally.hops):
        hop = paths.hops[index]
        link, demand = links[hop.slot], paths.demands[hop.demand]
        traffic.senders[link.tail].active += link.users == 0
        link.users += 1
        mark(traffic, link)
        link.load += demand.mbit
        link.worth += demand.mbit * (demand.price + tally.circuit)
    for node in range(len(traffic.senders)):
        if traffic.senders[node].active > 0:
            share_power(traffic, traffic.senders[node])
    for index in range(tally.saved_links):
        link = links[traffic.saved_links[index].slot]
        link.announced = link.airtime
    mean = tally.change / tally.saved_links
    end_move(traffic, paths, True)
    return float(mean)


@kernel
def anneal(
    arcs: Arcs, traffic: Traffic, paths: Paths, scratch: Scratch, scales: Scales, schedule: Schedule
) -> None:
    """Make moves until the work is done, as the heat falls. The paths end up in `paths.link`."""
    tally = traffic.tally[0]
    tally.work = 0
    cooling = (schedule.last_heat - schedule.first_heat) / schedule.work
    while True:
        done = tally.work >= schedule.work
        if done or 4 * tally.hops > 3 * len(paths.hops) + paths.first_hop[-1]:
            write_paths(paths, traffic.links)
            read_paths(paths, traffic)
        if done:
            return
        heat = schedule.first_heat + cooling * tally.work
        end_move(traffic, paths, move(arcs, traffic, paths, scratch, scales, heat))
        # What prices have left to gain would be charged to the next move that meets them.
        demand = paths.demands[below(scratch.random, len(paths.demands))]
        if reprice(traffic, paths, demand, 0.2 * least_gain(scales, heat)):
            end_move(traffic, paths, True)
