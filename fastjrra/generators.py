"""The paper's random networks, at any size."""

import math
import os
from dataclasses import replace
from typing import Unpack

import numpy as np

from fastjrra_kernels.arrays import Floats, Ints

from . import physics
from .errors import InputError
from .formats.network_folder import check_network_folder, write_network_folder
from .model_options import ModelKeywords, ModelOptions
from .problem import Problem
from .support import limits
from .support.arguments import check_integer, check_number
from .support.memory import require_memory
from .support.options import from_keywords
from .topology.geometry import both_ways
from .topology.random_demands import FAR_SHARE, check_traffic, random_demands

__all__ = ["generate", "random_demands"]

PAPER_SIDE_M = 1000.0

_LENGTH_RANGE_M = (1.0, 1e8)
_MOST_UNASKED_DEGREE = 500
_BYTES_PER_LINK = 130
_BYTES_PER_NODE = 300
_PLACEMENTS = 100


def generate(
    *,
    nodes: int = 60,
    demands: int = 20,
    seed: int = 0,
    degree: float | None = None,
    side_m: float | None = None,
    range_m: float = 200.0,
    pattern: str = "random",
    stress: float = 1.0,
    bandwidth_mhz: float = physics.BANDWIDTH_MHZ,
    max_power_w: float = physics.MAX_POWER_W,
    noise_dbm_hz: float = physics.NOISE_DBM_HZ,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    **model: Unpack[ModelKeywords],
) -> Problem:
    """Scatter nodes over a square, link those within `range_m`, and draw routable demands.

    Args:
        nodes: How many nodes.
        demands: How many demands.
        seed: The same seed and options give the same problem.
        degree: The mean number of neighbours; the square grows to give it.
        side_m: The side of the square, in place of `degree`. Without either it is 1,000 m.
        range_m: The longest link.
        pattern: "random" joins random pairs, and "sink" sends every demand to one node.
        stress: Multiplies every demand.
        bandwidth_mhz: The bandwidth that all links share.
        max_power_w: The power cap of each node.
        noise_dbm_hz: The noise density.
        out: A folder for links.csv, demands.csv and positions.csv. They hold neither the stress
            nor the budgets: give those to `load` again.
        overwrite: Whether those files may be replaced.
        **model: snr_gap_db, max_bits_per_hz, circuit_power_w and amplifier_efficiency, as for
            `Problem`. The files do not hold them either.
    """
    model_options = from_keywords(ModelOptions, model)
    nodes = check_integer("nodes", nodes, 2, limits.NODES)
    seed = check_integer("seed", seed, 0)
    demands = check_traffic("demands", demands, pattern)
    stress = check_number("stress", stress, 0, above=True)
    range_m = check_number("range_m", range_m, *_LENGTH_RANGE_M)
    side_m = _side(nodes, degree, side_m, range_m)
    _refuse_too_many_links(nodes, _mean_degree(nodes, range_m / side_m), asked=degree is not None)
    if out is not None:
        check_network_folder(out, overwrite=overwrite)

    positions, tails, heads = _network(nodes, side_m, range_m, seed)
    sources, targets, mbit = random_demands(
        nodes, tails, heads, positions, demands, seed, pattern, far_m=FAR_SHARE * side_m
    )
    recipe = {
        "nodes": nodes,
        "demands": demands,
        "seed": seed,
        "degree": None if degree is None else float(degree),
        "side_m": side_m if degree is None else None,
        "range_m": range_m,
        "pattern": pattern,
    }
    problem = Problem(
        nodes=range(nodes),
        link_source=tails,
        link_target=heads,
        distance_m=np.linalg.norm(positions[tails] - positions[heads], axis=1),
        demand_source=sources,
        demand_target=targets,
        demand_mbit=stress * mbit,
        bandwidth_mhz=bandwidth_mhz,
        max_power_w=max_power_w,
        noise_dbm_hz=noise_dbm_hz,
        positions=positions,
        origin={"stress": stress, "generator": recipe},
        **vars(model_options),
    )
    if out is not None:
        write_network_folder(problem if stress == 1 else replace(problem, demand_mbit=mbit), out)
    return problem


def _mean_degree(nodes: int, reach: float) -> float:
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


def _side(nodes: int, degree: float | None, side_m: float | None, range_m: float) -> float:
    if degree is None:
        return PAPER_SIDE_M if side_m is None else check_number("side_m", side_m, *_LENGTH_RANGE_M)
    if side_m is not None:
        raise InputError("give degree or side_m, not both: each sets the size of the square")
    degree = check_number(f"degree, with {nodes} nodes,", degree, 0.01, nodes - 1)
    low, high = 0.0, math.sqrt(2)
    for _ in range(64):
        middle = (low + high) / 2
        low, high = (middle, high) if _mean_degree(nodes, middle) < degree else (low, middle)
    return float(f"{range_m / high:.6g}")  # rounded, so that no maths library changes a network


def _refuse_too_many_links(nodes: int, degree: float, *, asked: bool) -> None:
    links = nodes * degree
    if degree > _MOST_UNASKED_DEGREE and not asked:
        raise InputError(
            f"{nodes:,} nodes in this square would have about {degree:,.0f} neighbours each, "
            f"{links:,.0f} links in all; give a degree, such as 16, and the square grows to fit"
        )
    what = f"a network of {nodes:,} nodes and about {links:,.0f} links"
    limits.check_count(what, "links", round(links), limits.LINKS)
    needed = links * _BYTES_PER_LINK + nodes * _BYTES_PER_NODE
    require_memory(needed, what, "ask for fewer nodes or a lower degree")


def _network(nodes: int, side_m: float, range_m: float, seed: int) -> tuple[Floats, Ints, Ints]:
    """Positions, to the millimetre, and links. A placement without any link is drawn again."""
    from scipy.spatial import KDTree

    random = np.random.default_rng(seed)
    for _ in range(_PLACEMENTS):
        positions = random.uniform(0, side_m, (nodes, 2)).round(3)
        # Not `Places.pairs_within`: its allowance for rounding could add a link to a known seed.
        one, other = KDTree(positions).query_pairs(range_m, output_type="ndarray").T
        if len(one):
            return _in_order_of_mention(positions, np.column_stack(both_ways(one, other, nodes)))
    raise InputError(
        f"{nodes} nodes in a square of {side_m:g} m are almost never within {range_m:g} m of each "
        "other; ask for more nodes, a smaller square or a longer range"
    )


def _in_order_of_mention(positions: Floats, links: Ints) -> tuple[Floats, Ints, Ints]:
    """Number the nodes as a reader of the link table does, so that it gets the same problem."""
    first_mention = np.full(len(positions), links.size)
    np.minimum.at(first_mention, links.ravel(), np.arange(links.size))
    order = np.argsort(first_mention, kind="stable")
    number = np.argsort(order)
    return positions[order], number[links[:, 0]], number[links[:, 1]]
