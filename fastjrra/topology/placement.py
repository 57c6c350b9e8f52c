"""Places the nodes of a generated network, and links those in range."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fastjrra.errors import InputError
from fastjrra.support import limits
from fastjrra.support.arguments import check_number
from fastjrra.support.memory import require_memory
from fastjrra_kernels.arrays import Floats, Ints

from . import layouts
from .geometry import both_ways

PAPER_SIDE_M = 1000.0
LENGTH_RANGE_M = (1.0, 1e8)

_MOST_UNASKED_DEGREE = 500
_BYTES_PER_LINK = 130
_BYTES_PER_NODE = 300
_PLACEMENTS = 100


class Placement(NamedTuple):
    positions: Floats  # (nodes, 2), to the millimetre
    tails: Ints
    heads: Ints
    side_m: float  # the longest side of the area


def place(
    layout: str, nodes: int, degree: float | None, side_m: float | None, range_m: float, seed: int
) -> Placement:
    """`degree` or `side_m` sets the size. A square without any link is drawn again."""
    if degree is not None and side_m is not None:
        raise InputError(f"give degree or side_m, not both: each sets the size of the {layout}")
    if degree is not None:
        degree = check_number(f"degree, with {nodes} nodes,", degree, 0.01, nodes - 1)
    random = np.random.default_rng(seed)
    draws: Iterable[Floats]
    if layout == "square":
        side_m = _side_for(nodes, degree, range_m) if degree else side_m or PAPER_SIDE_M
        expected = _degree_in_square(nodes, range_m / side_m)
        _refuse_too_many_links(layout, nodes, expected, asked=degree is not None)
        draws = (random.uniform(0, side_m, (nodes, 2)).round(3) for _ in range(_PLACEMENTS))
    else:
        shaped = _scaled(layouts.SHAPES[layout](nodes, random), degree, side_m, range_m)
        side_m, expected = layouts.extent(shaped), layouts.mean_degree(shaped, range_m)
        _refuse_too_many_links(layout, nodes, expected, asked=degree is not None)
        draws = [shaped]
    for positions in draws:
        if len(links := _links(positions, range_m)):
            return Placement(*_in_order_of_mention(positions, links), side_m)
    raise InputError(
        f"{nodes} nodes in a {'field' if layout == 'clusters' else layout} of {side_m:g} m are "
        f"almost never within {range_m:g} m of each other; ask for more nodes, a smaller side or "
        "a longer range"
    )


def _scaled(shape: Floats, degree: float | None, side_m: float | None, range_m: float) -> Floats:
    if degree is not None:
        scale = range_m / layouts.range_for_degree(shape, degree)
    else:
        scale = range_m if side_m is None else side_m / layouts.extent(shape)
    return np.asarray(_rounded(scale) * (shape - shape.min(axis=0))).round(3)


def _rounded(length: float) -> float:
    """Six digits, so that the last bits of a maths library cannot change a generated network."""
    return float(f"{length:.6g}")


def _degree_in_square(nodes: int, reach: float) -> float:
    """Expected neighbours in a unit square, where nodes near the border have fewer."""
    if reach <= 1:
        linked = math.pi * reach**2 - 8 / 3 * reach**3 + reach**4 / 2
    elif reach < math.sqrt(2):
        linked = (
            1 / 3
            + (math.pi - 2 - 4 * math.acos(1 / reach)) * reach**2
            - reach**4 / 2
            + 4 / 3 * (2 * reach**2 + 1) * math.sqrt(reach**2 - 1)
        )
    else:
        linked = 1.0
    return (nodes - 1) * linked


def _side_for(nodes: int, degree: float, range_m: float) -> float:
    low, high = 0.0, math.sqrt(2)
    for _ in range(64):
        middle = (low + high) / 2
        low, high = (middle, high) if _degree_in_square(nodes, middle) < degree else (low, middle)
    return _rounded(range_m / high)


def _refuse_too_many_links(layout: str, nodes: int, degree: float, *, asked: bool) -> None:
    links, area = nodes * degree, "square" if layout == "square" else "area"
    if degree > _MOST_UNASKED_DEGREE and not asked:
        raise InputError(
            f"{nodes:,} nodes in this {area} would have about {degree:,.0f} neighbours each, "
            f"{links:,.0f} links in all; give a degree, such as 16, and the {area} grows to fit"
        )
    what = f"a network of {nodes:,} nodes and about {links:,.0f} links"
    limits.check_count(what, "links", round(links), limits.LINKS)
    needed = links * _BYTES_PER_LINK + nodes * _BYTES_PER_NODE
    require_memory(needed, what, "ask for fewer nodes or a lower degree")


def _links(positions: Floats, range_m: float) -> Ints:
    """(links, 2): both directions of each pair in range."""
    from scipy.spatial import KDTree

    # Not `Places.pairs_within`: its allowance for rounding could add a link to a known seed.
    one, other = KDTree(positions).query_pairs(range_m, output_type="ndarray").T
    return np.column_stack(both_ways(one, other, len(positions)))


def _in_order_of_mention(positions: Floats, links: Ints) -> tuple[Floats, Ints, Ints]:
    """Number the nodes as a reader of the link table does, so that it gets the same problem."""
    first_mention = np.full(len(positions), links.size)
    np.minimum.at(first_mention, links.ravel(), np.arange(links.size))
    order = np.argsort(first_mention, kind="stable")
    number = np.argsort(order)
    return positions[order], number[links[:, 0]], number[links[:, 1]]
