"""The arguments and flags that become those of `fastjrra.load`."""

from pathlib import Path
from typing import Any

import click

from .. import physics
from ..formats.loading import FILE_OPTIONS, load
from ..problem import Problem
from .solver_options import Command

_FILE = click.Path(path_type=Path, readable=False)  # the readers say what is wrong with a file

_FLAGS: dict[str, dict[str, Any]] = {
    "stress": {"type": float, "default": 1.0, "help": "Multiplies every demand."},
    "bandwidth_mhz": {"type": float, "default": physics.BANDWIDTH_MHZ, "help": "In MHz."},
    "max_power_dbm": {"type": float, "help": "Power cap of each sender, in dBm.  [default: 23]"},
    "max_power_w": {"type": float, "help": "The same cap, in watts."},
    "noise_dbm_hz": {"type": float, "default": physics.NOISE_DBM_HZ, "help": "In dBm/Hz."},
    "undirected": {"is_flag": True, "help": "Each link stands for both directions."},
    "range_m": {"type": float, "help": "Link each pair of positions at most this far apart."},
    "positions": {"type": _FILE, "help": "Positions of the nodes, for maps."},
    "random_demands": {"type": int, "help": "Draw this many demands, in place of DEMANDS."},
    "demand_seed": {"type": int, "default": 0, "help": "Seed of the random demands."},
}


def network_options(command: Command) -> Command:
    for name, details in reversed(_FLAGS.items()):
        flag = "--" + name.replace("_", "-")
        command = click.option(flag, show_default="default" in details, **details)(command)
    command = click.argument("demands", type=_FILE, required=False)(command)
    return click.argument("network", type=_FILE)(command)


def input_files(options: dict[str, Any]) -> list[Path]:
    """The files that a command's keywords name as input."""
    return [options[name] for name in ("network", "demands", *FILE_OPTIONS) if options[name]]


def pop_problem(options: dict[str, Any]) -> Problem:
    """Take these arguments and flags out of a command's keywords, and load what they describe."""
    return load(**{name: options.pop(name) for name in ("network", "demands", *_FLAGS)})
