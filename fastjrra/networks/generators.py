"""Random networks of any size: the paper's, and other shapes."""

import os
from dataclasses import replace
from typing import Unpack

import numpy as np

from fastjrra.errors import InputError
from fastjrra.formats.network_folder import check_network_folder, write_network_folder
from fastjrra.model import physics
from fastjrra.model.options import ModelKeywords, ModelOptions
from fastjrra.model.problem import Problem
from fastjrra.support import limits
from fastjrra.support.arguments import check_choice, check_integer, check_number
from fastjrra.support.options import from_keywords
from fastjrra.topology.layouts import LAYOUTS
from fastjrra.topology.placement import LENGTH_RANGE_M, place
from fastjrra.topology.random_demands import FAR_SHARE, SIZES, check_traffic, random_demands
from fastjrra_kernels.arrays import Floats, Ints

__all__ = ["generate", "random_demands"]

_DEMANDS = 20
_MOST_SHADOWING_DB = 30.0
_LEAST_LOSS_DB = 1.0


def generate(
    *,
    nodes: int = 60,
    demands: int = _DEMANDS,
    seed: int = 0,
    degree: float | None = None,
    side_m: float | None = None,
    range_m: float = 200.0,
    layout: str = "square",
    shadowing_db: float = 0.0,
    pattern: str = "random",
    sizes: str = "paper",
    stress: float = 1.0,
    bandwidth_mhz: float = physics.BANDWIDTH_MHZ,
    max_power_w: float = physics.MAX_POWER_W,
    noise_dbm_hz: float = physics.NOISE_DBM_HZ,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    **model: Unpack[ModelKeywords],
) -> Problem:
    """Place nodes, link those within `range_m`, and draw routable demands.

    Args:
        nodes: How many nodes.
        demands: How many demands.
        seed: The same seed and options give the same problem.
        degree: The mean number of neighbours; the area grows to give it.
        side_m: The longest side of the area, in place of `degree`. Without either, a square has
            1,000 m, and the other layouts are spaced by `range_m`.
        range_m: The longest link.
        layout: "square" scatters the nodes; the others are "grid", "ring", "line" and "clusters".
        shadowing_db: The standard deviation of a normal term in the loss of each pair of nodes.
        pattern: "random" joins random pairs, and "sink" sends every demand to one node.
            "all-pairs" has a demand for each ordered pair with a route, in place of `demands`.
        sizes: "paper" mixes small and large demands; "heavy-tailed" follows a Pareto law.
        stress: Multiplies every demand.
        bandwidth_mhz: The bandwidth that all links share.
        max_power_w: The power cap of each node.
        noise_dbm_hz: The noise density.
        out: A folder for links.csv, demands.csv and positions.csv. They hold neither the stress
            nor the budgets: give those to `load` again.
        overwrite: Whether those files may be replaced.
        **model: snr_gap_db, max_bits_per_hz, circuit_power_w, amplifier_efficiency and queueing,
            as for `Problem`. The files do not hold them either.
    """
    model_options = from_keywords(ModelOptions, model)
    nodes = check_integer("nodes", nodes, 2, limits.NODES)
    seed = check_integer("seed", seed, 0)
    demands = check_traffic("demands", demands, pattern)
    stress = check_number("stress", stress, 0, above=True)
    range_m = check_number("range_m", range_m, *LENGTH_RANGE_M)
    shadowing_db = check_number("shadowing_db", shadowing_db, 0, _MOST_SHADOWING_DB)
    check_choice("layout", layout, LAYOUTS)
    check_choice("sizes", sizes, SIZES)
    if pattern == "all-pairs" and demands not in (_DEMANDS, nodes * (nodes - 1)):
        raise InputError("the pattern all-pairs sets the number of demands; leave that out")
    records_side = degree is None and (layout == "square" or side_m is not None)
    if out is not None:
        check_network_folder(out, overwrite=overwrite)

    positions, tails, heads, side_m = place(layout, nodes, degree, side_m, range_m, seed)
    distance_m = np.linalg.norm(positions[tails] - positions[heads], axis=1)
    loss_db = _shadowed_loss(tails, heads, distance_m, shadowing_db, seed) if shadowing_db else None
    far_m = FAR_SHARE * side_m
    sources, targets, mbit = random_demands(
        nodes, tails, heads, positions, demands, seed, pattern, far_m=far_m, sizes=sizes
    )
    recipe = {
        "nodes": nodes,
        "demands": demands,
        "seed": seed,
        "degree": None if degree is None else float(degree),
        "side_m": side_m if records_side else None,
        "range_m": range_m,
        "pattern": pattern,
    }
    if (layout, shadowing_db, sizes) != ("square", 0, "paper"):
        recipe |= {"layout": layout, "shadowing_db": shadowing_db, "sizes": sizes}
    problem = Problem(
        nodes=range(nodes),
        link_source=tails,
        link_target=heads,
        distance_m=distance_m,
        gain=None if loss_db is None else physics.gain_from_loss(loss_db),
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
        unstressed = problem if stress == 1 else replace(problem, demand_mbit=mbit)
        write_network_folder(unstressed, out, loss_db)
    return problem


def _shadowed_loss(
    tails: Ints, heads: Ints, distance_m: Floats, deviation_db: float, seed: int
) -> Floats:
    """Log-normal shadowing, the same in both directions of a pair, to a thousandth of a dB."""
    keys = np.minimum(tails, heads) * limits.NODES + np.maximum(tails, heads)
    pairs, pair_of = np.unique(keys, return_inverse=True)
    shadow_db = np.random.default_rng([seed, 2]).normal(0, deviation_db, len(pairs))
    loss_db = physics.path_loss_db(distance_m) + shadow_db[pair_of]
    return np.asarray(loss_db.clip(_LEAST_LOSS_DB, physics.LOSS_RANGE_DB[1]).round(3))
