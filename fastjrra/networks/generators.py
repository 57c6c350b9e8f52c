"""Random networks of any size: the paper's, and other shapes."""

import os
from dataclasses import replace
from typing import Unpack

import numpy as np

from fastjrra.formats.network_folder import check_network_folder, write_network_folder
from fastjrra.model import physics
from fastjrra.model.options import chosen_model
from fastjrra.model.problem import Problem
from fastjrra.support import limits
from fastjrra.support.options import declared, from_keywords
from fastjrra.topology.placement import place
from fastjrra.topology.random_demands import FAR_SHARE, random_demands
from fastjrra_kernels.arrays import Floats, Ints

from .options import GenerateKeywords, GenerateOptions, Recipe

_LEAST_LOSS_DB = 1.0


def generate(
    *,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    **options: Unpack[GenerateKeywords],
) -> Problem:
    """Place nodes, link those within range, and draw routable demands.

    Args:
        out: A folder for links.csv, demands.csv and positions.csv. They hold neither the stress,
            the budgets nor the model: give those to `load` again.
        overwrite: Whether those files may be replaced.
        **options: The flags of `fastjrra generate`, and some of `load`. None stands for the
            default, and the same options give the same problem.

            - the network: nodes, seed, layout, degree or side_m, range_m, shadowing_db
            - traffic: demands, pattern, sizes, stress
            - budgets: bandwidth_mhz, max_power_w, noise_dbm_hz
            - the model: its options, as for `Problem`
    """
    chosen = from_keywords(GenerateOptions, options)
    nodes, seed = chosen.nodes, chosen.seed
    if out is not None:
        check_network_folder(out, overwrite=overwrite)

    positions, tails, heads, side_m = place(
        chosen.layout, nodes, chosen.degree, chosen.side_m, chosen.range_m, seed
    )
    distance_m = np.linalg.norm(positions[tails] - positions[heads], axis=1)
    loss_db = None
    if chosen.shadowing_db:
        loss_db = _shadowed_loss(tails, heads, distance_m, chosen.shadowing_db, seed)
    sources, targets, mbit = random_demands(
        nodes,
        tails,
        heads,
        positions,
        chosen.demands,
        seed,
        chosen.pattern,
        far_m=FAR_SHARE * side_m,
        sizes=chosen.sizes,
    )
    recipe = {name: getattr(chosen, name) for name in declared(Recipe)}
    if chosen.degree is None and chosen.layout == "square":
        recipe["side_m"] = side_m
    problem = Problem(
        nodes=range(nodes),
        link_source=tails,
        link_target=heads,
        distance_m=distance_m,
        gain=None if loss_db is None else physics.gain_from_loss(loss_db),
        demand_source=sources,
        demand_target=targets,
        demand_mbit=chosen.stress * mbit,
        bandwidth_mhz=chosen.bandwidth_mhz,
        max_power_w=chosen.max_power_w,
        noise_dbm_hz=chosen.noise_dbm_hz,
        positions=positions,
        origin={"stress": chosen.stress, "generator": recipe},
        **chosen_model(chosen),
    )
    if out is not None:
        unstressed = problem if chosen.stress == 1 else replace(problem, demand_mbit=mbit)
        write_network_folder(unstressed, out, chosen.range_m, loss_db)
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
