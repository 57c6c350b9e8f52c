"""The n active links of fixed routes as a network of their own, for first-order allocators."""

from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import (
    LN2,
    Floats,
    Flows,
    Graph,
    Radio,
    Resources,
    Usage,
    Weights,
    build_graph,
)
from fastjrra_kernels.model.link import efficiency
from fastjrra_kernels.model.usage import link_usage
from fastjrra_kernels.runtime.compiling import inner, kernel


class Subnetwork(NamedTuple):
    """Link i of `graph` and `radio` is link usage.link[i] of the whole network."""

    graph: Graph
    radio: Radio
    usage: Usage
    weights: Weights


def subnetwork(
    graph: Graph, radio: Radio, weights: Weights, flows: Flows, mbit: Floats
) -> Subnetwork:
    usage = link_usage(flows, mbit, len(graph.head))
    active = build_graph(len(radio.max_power), graph.tail[usage.link], graph.head[usage.link])
    return Subnetwork(active, radio._replace(noise=radio.noise[usage.link]), usage, weights)


def work_per_pass(network: Subnetwork) -> int:
    """The array entries that one pass over the network visits, to size batches by."""
    return len(network.usage.link) + len(network.usage.mbit) + len(network.radio.max_power)


def on_all_links(network: Subnetwork, resources: Resources, link_count: int) -> Resources:
    """The resources of the active links as arrays over all links."""
    whole = Resources(np.zeros(link_count), np.zeros(link_count))
    whole.bandwidth[network.usage.link], whole.power[network.usage.link] = resources
    return whole


@inner
def copy_resources(source: Resources, target: Resources) -> None:
    for link in range(len(source.power)):
        target.bandwidth[link] = source.bandwidth[link]
        target.power[link] = source.power[link]


@inner
def add_up_delays(usage: Usage, airtime: Floats, delay: Floats) -> float:
    """Fill `delay` (K,) from each link's `airtime` for its whole load; return the largest."""
    for demand in range(len(delay)):
        delay[demand] = 0.0
    for link in range(len(airtime)):
        seconds_per_mbit = airtime[link] / usage.load[link]
        for entry in range(usage.first_user[link], usage.first_user[link + 1]):
            delay[usage.demand[entry]] += usage.mbit[entry] * seconds_per_mbit
    worst = 0.0
    for demand in range(len(delay)):
        worst = max(worst, delay[demand])
    return worst


@inner
def airtime_price(usage: Usage, link: int, delay_price: Floats) -> float:
    """Σ θ ρ: what one second of the link's airtime costs at these prices (K,) on delay."""
    total = 0.0
    for entry in range(usage.first_user[link], usage.first_user[link + 1]):
        total += delay_price[usage.demand[entry]] * usage.mbit[entry]
    return float(total / usage.load[link])


@kernel
def score(
    network: Subnetwork, resources: Resources, airtime: Floats, delay: Floats
) -> tuple[float, float]:
    """Fill `airtime` (n,) and `delay` (K,); return the worst delay and the energy."""
    energy = 0.0
    for link in range(len(airtime)):
        mhz, watts = resources.bandwidth[link], resources.power[link]
        nats = efficiency(network.radio.noise[link], mhz, watts)
        airtime[link] = LN2 * network.usage.load[link] / (mhz * nats)
        energy += airtime[link] * watts
    return add_up_delays(network.usage, airtime, delay), energy


@kernel
def make_feasible(graph: Graph, radio: Radio, resources: Resources) -> None:
    """In place: scale the bandwidths to sum to B, and each sender's powers down to its cap."""
    mhz = 0.0
    for link in range(len(graph.tail)):
        mhz += resources.bandwidth[link]
    for node in range(len(radio.max_power)):
        watts = 0.0
        for link in range(graph.first_out[node], graph.first_out[node + 1]):
            watts += resources.power[link]
        for link in range(graph.first_out[node], graph.first_out[node + 1]):
            resources.bandwidth[link] *= radio.bandwidth / mhz
            if watts > radio.max_power[node]:
                resources.power[link] *= radio.max_power[node] / watts


@inner
def project_onto_simplex(values: Floats, total: float) -> None:
    """Replace `values` by the nearest vector that is not negative and sums to `total`.

    Michelot's method finds the same threshold as sorting does: it drops the values below the
    threshold that the others imply, until none is left to drop.
    """
    largest = values[0]
    for index in range(len(values)):
        largest = max(largest, values[index])
    for index in range(len(values)):
        values[index] -= largest  # keeps `total` from being lost beside large values
    threshold, kept = -total, len(values) + 1
    while True:
        above, mass = 0, 0.0
        for index in range(len(values)):
            if values[index] >= threshold:
                above += 1
                mass += values[index]
        if above >= kept:
            break
        threshold, kept = (mass - total) / above, above
    for index in range(len(values)):
        values[index] = max(values[index] - threshold, 0.0)
