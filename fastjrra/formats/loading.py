"""Turns files into a `Problem`."""

import csv
from typing import Any

from .. import physics
from ..errors import InputError
from ..problem import Problem
from .text import FilePath, read_text

FILE_OPTIONS: tuple[str, ...] = ("positions",)
LOAD_OPTIONS = (
    "stress",
    "bandwidth_mhz",
    "max_power_w",
    "max_power_dbm",
    "noise_dbm_hz",
    "undirected",
    "range_m",
    "positions",
    "random_demands",
    "demand_seed",
)


def load(
    network: FilePath,
    demands: FilePath | None = None,
    *,
    stress: float = 1.0,
    bandwidth_mhz: float = physics.BANDWIDTH_MHZ,
    max_power_w: float | None = None,
    max_power_dbm: float | None = None,
    noise_dbm_hz: float = physics.NOISE_DBM_HZ,
    undirected: bool = False,
    range_m: float | None = None,
    positions: FilePath | None = None,
    random_demands: int | None = None,
    demand_seed: int = 0,
) -> Problem:
    """Read a network and its demands."""
    if demands is None or undirected or range_m or random_demands or positions:
        raise InputError("only plain link and demand tables are read so far")
    links = list(csv.DictReader(read_text(network).splitlines()))
    wanted = list(csv.DictReader(read_text(demands).splitlines()))
    names = dict.fromkeys(row[end] for row in links for end in ("source", "target"))
    index = {name: number for number, name in enumerate(names)}
    loss = [float(row["pathloss_db"]) for row in links if "pathloss_db" in row]
    if max_power_dbm is not None:
        max_power_w = physics.watts_from_dbm(max_power_dbm)
    return Problem(
        nodes=names,
        link_source=[index[row["source"]] for row in links],
        link_target=[index[row["target"]] for row in links],
        gain=physics.gain_from_loss(loss) if loss else None,
        distance_m=[float(row["distance"]) for row in links if "distance" in row] or None,
        demand_source=[index[row["source"]] for row in wanted],
        demand_target=[index[row["target"]] for row in wanted],
        demand_mbit=[stress * float(row["demand"]) for row in wanted],
        bandwidth_mhz=bandwidth_mhz,
        max_power_w=physics.MAX_POWER_W if max_power_w is None else max_power_w,
        noise_dbm_hz=noise_dbm_hz,
        origin={"stress": float(stress)},
    )


def from_networkx(graph: Any, demands: Any = None, **options: Any) -> Problem:
    raise InputError("only plain link and demand tables are read so far")
