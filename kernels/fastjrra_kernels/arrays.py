"""The groups of arrays that kernels exchange, and how to build them. It needs no Numba.

Sizes: V nodes, E links, K demands. Units: MHz, W, Mbit, s, J. Every array is contiguous,
writable and 64 bits wide, so that each kernel compiles for one signature.
"""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
# A kernel's signature is read from its annotations, so an array with several axes must say so.
Floats2D = Annotated[Floats, 2]
Floats3D = Annotated[Floats, 3]
Ints2D = Annotated[Ints, 2]

# The two layouts of a flat vector of prices. Both start with θ for the K demands, and then ω.
BySender = Floats  # then π for each sender that is active
ByNode = Floats  # then π for each of the V nodes

LN2 = 0.6931471805599453


class Graph(NamedTuple):
    """Directed links, numbered in order of (tail, head), so that they form CSR rows."""

    first_out: Ints  # (V + 1,) node i sends on links first_out[i] to first_out[i + 1] - 1
    tail: Ints  # (E,)
    head: Ints  # (E,)
    first_in: Ints  # (V + 1,) node i receives on in_link[first_in[i]:first_in[i + 1]]
    in_link: Ints  # (E,)


class Demands(NamedTuple):
    """The demands that are larger than zero."""

    source: Ints  # (K,)
    target: Ints  # (K,)
    mbit: Floats  # (K,)


class Radio(NamedTuple):
    """The channel and the budgets. Powers are radiated: the amplifier's η is in `Weights`."""

    noise: Floats  # (E,) c: noise times the SNR gap Γ, over gain, in W/MHz
    max_power: Floats  # (V,) P
    bandwidth: float  # B
    circuit_power: float  # η p₀, which a link spends beside p while it sends
    max_nats: float  # S ln 2, the highest efficiency y, or inf


class Weights(NamedTuple):
    """cost = delay * worst delay + energy * Σ (power + circuit_power) airtime."""

    delay: float  # a
    energy: float  # b, over the amplifier's efficiency η


class Flows(NamedTuple):
    """Loop-free paths. The shares of each demand are positive and sum to 1."""

    first_path: Ints  # (K + 1,) demand k owns paths first_path[k] to first_path[k + 1] - 1
    first_hop: Ints  # (paths + 1,) path p is link[first_hop[p]:first_hop[p + 1]], in order
    link: Ints  # (hops,)
    share: Floats  # (paths,)


class Usage(NamedTuple):
    """Flows seen from the n active links, which ascend and so are grouped by sender."""

    link: Ints  # (n,)
    first_user: Ints  # (n + 1,) the i-th active link owns entries first_user[i] onward
    demand: Ints  # (entries,) ascending within a link
    mbit: Floats  # (entries,) w: what that demand sends on that link
    load: Floats  # (n,) m: their sum


class Resources(NamedTuple):
    """What each link is given; both are zero on an idle link."""

    bandwidth: Floats  # (E,) l
    power: Floats  # (E,) p


class Duals(NamedTuple):
    """The dual variables of the allocation, or one other number for each of them."""

    delay: Floats  # (K,) θ, which sums to a
    bandwidth: Floats  # (1,) ω
    power: Floats  # (V,) π, zero at idle senders


def offsets(counts: Ints) -> Ints:
    """Where each group starts, and at the end their total, for groups of these sizes."""
    first = np.zeros(len(counts) + 1, np.int64)
    counts.cumsum(out=first[1:])
    return first


def build_graph(node_count: int, tail: Ints, head: Ints) -> Graph:
    """The graph of links that are already in order of (tail, head)."""
    keys = head.astype(np.min_scalar_type(node_count))  # short keys get a radix sort
    return Graph(
        first_out=offsets(np.bincount(tail, minlength=node_count)),
        tail=tail,
        head=head,
        first_in=offsets(np.bincount(head, minlength=node_count)),
        in_link=keys.argsort(kind="stable"),
    )


def sorted_graph(node_count: int, source: Ints, target: Ints) -> tuple[Graph, Ints]:
    """The graph of links in any order, and for each of its links the index that it had."""
    order = (source * node_count + target).argsort(kind="stable")
    return build_graph(node_count, source[order], target[order]), order


def join_flows(parts: Sequence[Flows]) -> Flows:
    """The flows of consecutive groups of demands as one."""
    if len(parts) == 1:
        return parts[0]
    return Flows(
        first_path=_joined([part.first_path for part in parts]),
        first_hop=_joined([part.first_hop for part in parts]),
        link=np.concatenate([part.link for part in parts]),
        share=np.concatenate([part.share for part in parts]),
    )


def _joined(firsts: list[Ints]) -> Ints:
    return offsets(np.concatenate([first[1:] - first[:-1] for first in firsts]))


def new_flows(demands: int, paths: int, hops: int) -> Flows:
    """Room for a kernel to append paths to."""
    first_path, first_hop = np.zeros(demands + 1, np.int64), np.zeros(paths + 1, np.int64)
    return Flows(first_path, first_hop, np.empty(hops, np.int64), np.empty(paths))


def trimmed(flows: Flows) -> Flows:
    """`flows` without the room that was left over."""
    paths = flows.first_path[-1]
    hops = flows.first_hop[paths]
    return Flows(
        flows.first_path, flows.first_hop[: paths + 1], flows.link[:hops], flows.share[:paths]
    )


def one_path_each(first_hop: Ints, link: Ints) -> Flows:
    """The flows in which demand k takes link[first_hop[k]:first_hop[k + 1]]."""
    count = len(first_hop) - 1
    return Flows(np.arange(count + 1), first_hop, link[: first_hop[-1]].copy(), np.ones(count))


def single_paths(start: Ints, end: Ints, link: Ints) -> Flows:
    """The flows in which demand k takes link[start[k]:end[k]]."""
    first_hop = offsets(end - start)
    hops = np.arange(first_hop[-1]) + np.repeat(start - first_hop[:-1], end - start)
    return one_path_each(first_hop, link[hops])


def main_paths(flows: Flows) -> Flows:
    """Each demand on the path that has its largest share."""
    counts = np.diff(flows.first_path)
    owner = np.repeat(np.arange(len(counts)), counts)
    main = np.lexsort((-flows.share, owner))[flows.first_path[:-1]]
    return single_paths(flows.first_hop[main], flows.first_hop[main + 1], flows.link)
