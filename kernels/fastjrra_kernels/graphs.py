"""Builds the CSR form of a graph, and joins lists of paths."""

from collections.abc import Sequence

import numpy as np

from .arrays import Flows, Graph, Ints


def offsets(counts: Ints) -> Ints:
    """Where each group starts, and at the end their total, for groups of these sizes."""
    first = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=first[1:])
    return first


def build_graph(node_count: int, tail: Ints, head: Ints) -> Graph:
    """The graph of links that are already in order of (tail, head)."""
    keys = head.astype(np.uint16) if node_count <= 2**16 else head  # short keys get a radix sort
    return Graph(
        first_out=offsets(np.bincount(tail, minlength=node_count)),
        tail=tail,
        head=head,
        first_in=offsets(np.bincount(head, minlength=node_count)),
        in_link=np.argsort(keys, kind="stable"),
    )


def join_flows(parts: Sequence[Flows]) -> Flows:
    """The flows of consecutive groups of demands as one."""
    if len(parts) == 1:
        return parts[0]
    return Flows(
        first_path=offsets(np.concatenate([np.diff(part.first_path) for part in parts])),
        first_hop=offsets(np.concatenate([np.diff(part.first_hop) for part in parts])),
        link=np.concatenate([part.link for part in parts]),
        share=np.concatenate([part.share for part in parts]),
    )
