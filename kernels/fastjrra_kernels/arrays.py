"""The groups of arrays that kernels exchange.

Sizes: V nodes, E links, K demands. Units: MHz, W, Mbit, s, J. Every array is contiguous,
writable and 64 bits wide, so that each kernel compiles for one signature.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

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
    """The channel and the budgets."""

    noise: Floats  # (E,) c: noise over gain, in W/MHz
    max_power: Floats  # (V,) P
    bandwidth: float  # B


class Weights(NamedTuple):
    """cost = delay * worst delay + energy * total energy."""

    delay: float  # a
    energy: float  # b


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


class Prices(NamedTuple):
    """The dual variables of the allocation."""

    delay: Floats  # (K,) θ, which sums to a
    bandwidth: float  # ω
    power: Floats  # (V,) π, zero at idle senders
