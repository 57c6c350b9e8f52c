"""The arguments and flags that become those of `fastjrra.load`."""

from pathlib import Path
from typing import Any

import click

from fastjrra import physics
from fastjrra.formats.loading import load
from fastjrra.formats.network.options import (
    COORDINATES,
    FILE_OPTIONS,
    LOAD_OPTIONS,
    LOSS_UNITS,
    MEGABITS,
    METRES,
)
from fastjrra.problem import Problem

from .solver_options import Command

_FILE = click.Path(path_type=Path, readable=False)  # the readers say what is wrong with a file


def _number(metavar: str, text: str, default: float | None = None) -> dict[str, Any]:
    shown = "" if default is None else f"  [default: {default:g}]"
    return {"type": float, "metavar": metavar, "help": text + shown}


def _file(text: str) -> dict[str, Any]:
    return {"type": _FILE, "metavar": "FILE", "help": text}


def _column(what: str) -> dict[str, Any]:
    return {"metavar": "NAME", "help": f"The column or attribute that holds the {what}."}


def _choice(choices: Any, text: str) -> dict[str, Any]:
    return {"type": click.Choice(tuple(choices), case_sensitive=False), "help": text}


_FLAGS: dict[str, dict[str, Any]] = {
    "stress": _number("FACTOR", "Multiplies every demand.", 1),
    "bandwidth_mhz": _number(
        "MHZ", "Bandwidth that all links share, in MHz.", physics.BANDWIDTH_MHZ
    ),
    "max_power_dbm": _number("DBM", "Power cap of each sender, in dBm.", 23),
    "max_power_w": _number("WATTS", "Power cap of each sender, in watts."),
    "power_caps": _file("Caps of single nodes: id, and max_power_w or max_power_dbm."),
    "noise_dbm_hz": _number("DBM/HZ", "Noise density, in dBm/Hz.", physics.NOISE_DBM_HZ),
    "undirected": {"is_flag": True, "help": "Each link stands for both directions."},
    "range_m": _number("METRES", "For positions: link each pair at most this far apart."),
    "positions": _file("Positions for a table of links: id,x,y or id,lat,lon."),
    "coordinates": _choice(COORDINATES, "What positions are, where no header says so."),
    "distance_column": _column("distance"),
    "distance_unit": _choice(METRES, "Unit of distances, where their title has none."),
    "loss_column": _column("path loss"),
    "loss_unit": _choice(LOSS_UNITS, "Unit of the path loss.  [default: db]"),
    "demand_column": _column("demand"),
    "demand_unit": _choice(MEGABITS, "Unit of the demands.  [default: mbit]"),
    "pathloss_intercept_db": _number("DB", "Path loss at 1 km.", physics.PATHLOSS_INTERCEPT_DB),
    "pathloss_exponent": _number("N", "Loss grows as distance^N.", physics.PATHLOSS_EXPONENT),
    "random_demands": {"type": int, "metavar": "K", "help": "Draw K demands, in place of DEMANDS."},
    "demand_seed": {"type": int, "help": "Seed of the random demands.  [default: 0]"},
    "without_node": {
        "multiple": True,
        "metavar": "NODE",
        "help": "Take out a node, with its links and its own demands. Repeatable.",
    },
    "without_link": {
        "multiple": True,
        "nargs": 2,
        "metavar": "SOURCE TARGET",
        "help": "Take out a link; both ways if the network is undirected. Repeatable.",
    },
}


def network_options(command: Command) -> Command:
    for name in reversed(LOAD_OPTIONS):
        command = click.option("--" + name.replace("_", "-"), **_FLAGS[name])(command)
    command = click.argument("demands", type=_FILE, required=False)(command)
    return click.argument("network", type=_FILE)(command)


def input_files(options: dict[str, Any]) -> list[Path]:
    """The files that a command's keywords name as input."""
    return [options[name] for name in ("network", "demands", *FILE_OPTIONS) if options[name]]


def pop_problem(options: dict[str, Any]) -> Problem:
    """Take these arguments and flags out of a command's keywords, and load what they describe."""
    return load(**{name: options.pop(name) for name in ("network", "demands", *LOAD_OPTIONS)})
