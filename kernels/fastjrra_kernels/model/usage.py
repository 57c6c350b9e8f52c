"""Turns paths into the traffic of each active link."""

import numpy as np

from fastjrra_kernels.arrays import Floats, Flows, Ints, Usage
from fastjrra_kernels.runtime.compiling import inlined, kernel


@kernel
def fill_usage(flows: Flows, mbit: Floats, slot: Ints, usage: Usage) -> int:
    """Write into a roomy `usage`, and return the count of active links. `slot` (E,) is scratch."""
    for link in range(len(slot)):
        slot[link] = 0
    for hop in range(flows.first_hop[flows.first_path[len(mbit)]]):
        slot[flows.link[hop]] += 1
    active = room = 0
    for link in range(len(slot)):
        if slot[link] > 0:
            usage.link[active] = link
            usage.first_user[active] = room
            room, slot[link] = room + slot[link], room
            active += 1
    for demand in range(len(mbit)):
        for path in range(flows.first_path[demand], flows.first_path[demand + 1]):
            for hop in range(flows.first_hop[path], flows.first_hop[path + 1]):
                entry = slot[flows.link[hop]]
                usage.demand[entry] = demand
                usage.mbit[entry] = flows.share[path] * mbit[demand]
                slot[flows.link[hop]] += 1

    kept = 0  # paths of one demand that share a link become one entry
    for index in range(active):
        first, previous, load = usage.first_user[index], -1, 0.0
        usage.first_user[index] = kept
        for entry in range(first, slot[usage.link[index]]):
            load += usage.mbit[entry]
            if usage.demand[entry] == previous:
                usage.mbit[kept - 1] += usage.mbit[entry]
            else:
                previous = usage.demand[kept] = usage.demand[entry]
                usage.mbit[kept] = usage.mbit[entry]
                kept += 1
        usage.load[index] = load
    usage.first_user[active] = kept
    return active


@inlined
def gather(usage: Usage, index: int, values: Floats) -> float:
    """Σ_k w_ke values[k] for the active link `index`."""
    total = 0.0
    for entry in range(usage.first_user[np.uint64(index)], usage.first_user[np.uint64(index + 1)]):
        total += usage.mbit[np.uint64(entry)] * values[np.uint64(usage.demand[np.uint64(entry)])]
    return total


@inlined
def scatter(usage: Usage, index: int, factor: float, values: Floats) -> None:
    """Add `factor` w_ke to values[k] for each demand on the active link `index`."""
    for entry in range(usage.first_user[np.uint64(index)], usage.first_user[np.uint64(index + 1)]):
        values[np.uint64(usage.demand[np.uint64(entry)])] += factor * usage.mbit[np.uint64(entry)]


def new_usage(links: int, entries: int) -> Usage:
    return Usage(
        np.empty(links, np.int64),
        np.empty(links + 1, np.int64),
        np.empty(entries, np.int64),
        np.empty(entries),
        np.empty(links),
    )


def link_usage(flows: Flows, mbit: Floats, link_count: int) -> Usage:
    """Who sends how much on each active link."""
    usage = new_usage(min(link_count, len(flows.link)), len(flows.link))
    active = fill_usage(flows, mbit, np.empty(link_count, np.int64), usage)
    entries = usage.first_user[active]
    return Usage(
        usage.link[:active],
        usage.first_user[: active + 1],
        usage.demand[:entries],
        usage.mbit[:entries],
        usage.load[:active],
    )
