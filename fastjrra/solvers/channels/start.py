"""The channels and powers of a warm start."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Flows
from fastjrra_kernels.channels.interference import Transmissions

from .scoring import channel_count
from .separation import clashing_nodes


def kept_transmissions(run: Run, flows: Flows, start: Mapping[str, Any]) -> Transmissions | None:
    """What the start sends on the links of `flows`; None unless all of that is still allowed.

    If it had another number of channels, each link keeps about its part of the band.
    """
    graph, names, channels = run.indexed.graph, run.problem.nodes, channel_count(run)
    earlier = start["setting"].get("channels")
    if not isinstance(earlier, int):  # a plan from another program need not say
        earlier = channels
    listed = {(entry["source"], entry["target"]): entry for entry in start["links"]}
    links, runs, powers = np.unique(flows.link), [], []
    for tail, head in zip(graph.tail[links].tolist(), graph.head[links].tolist(), strict=True):
        entry = listed.get((names[tail], names[head]), {})
        first, width = entry.get("first_channel"), entry.get("channels")
        if first is None or width is None or not 0 <= first < first + width <= earlier:
            return None
        runs.append((first * channels // earlier, (first + width) * channels // earlier))
        powers.append(entry["power_w"])
    first, end = np.array(runs, np.int64).T.copy()
    sent = Transmissions(links, first, end - first, np.array(powers))
    is_usable = sent.width.all() and 1e-100 < min(powers) <= max(powers) < 1e100
    return sent if is_usable and len(clashing_nodes(graph, sent)) == 0 else None
