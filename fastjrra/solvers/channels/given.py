"""Checks the channels that a user brings to `evaluate`."""

import numpy as np
from numpy.typing import ArrayLike

from fastjrra.errors import InputError
from fastjrra.model.physics import BUDGET_SLACK
from fastjrra.model.problem import checked_numbers
from fastjrra.model.queues import describe_link
from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Resources
from fastjrra_kernels.channels.interference import Transmissions

from .scoring import channel_count
from .separation import clashing_nodes


def checked_transmissions(
    run: Run, resources: Resources, first_channel: ArrayLike | None
) -> Transmissions:
    """What the links with `resources` send, if each has whole channels and no node's clash."""
    indexed, names, channels = run.indexed, run.problem.nodes, channel_count(run)
    if first_channel is None:
        raise InputError("a problem with channels needs first_channel: each link's lowest channel")
    (links,) = resources.bandwidth.nonzero()
    first = checked_numbers("first_channel", first_channel, indexed.link_count, (-1e15, 1e15))
    first, channel_mhz = first[indexed.input_link[links]], indexed.radio.bandwidth / channels
    width = resources.bandwidth[links] / channel_mhz
    whole = width.round()
    for is_wrong, fault in (
        (abs(width - whole) > BUDGET_SLACK * whole, f"whole channels of {channel_mhz:.10g} MHz"),
        (first != first.round(), "a whole number as its first_channel"),
        ((first < 0) | (first + whole > channels), f"its channels within 0 to {channels - 1}"),
    ):
        if is_wrong.any():
            link = links[is_wrong.argmax()]
            ends = names[indexed.graph.tail[link]], names[indexed.graph.head[link]]
            raise InputError(f"{describe_link(ends)} must have {fault}")
    sent = Transmissions(
        links, first.astype(np.int64), whole.astype(np.int64), resources.power[links]
    )
    if len(clashing := clashing_nodes(indexed.graph, sent)):
        raise InputError(f"node {names[clashing[0]]!r} sends and receives on one channel")
    return sent
