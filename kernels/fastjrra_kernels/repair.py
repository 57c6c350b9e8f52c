"""Brings any positive resources within the budgets."""

from .arrays import Graph, Radio, Resources
from .compiling import kernel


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
