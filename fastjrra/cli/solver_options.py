"""The flags that become keywords of `fastjrra.solve`."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from fastjrra.settings import ALLOCATORS, FACTORIZATIONS, Settings

Command = TypeVar("Command", bound=Callable[..., Any])

_FLAGS: dict[str, dict[str, Any]] = {
    "alpha": {
        "type": float,
        "default": Settings.alpha,
        "help": "Weight on delay, in (0, 1]; energy gets the rest.",
    },
    "delay_scale": {
        "type": float,
        "metavar": "SECONDS",
        "help": "The delay that counts as 1.  [default: that of ksp-pda]",
    },
    "energy_scale": {
        "type": float,
        "metavar": "JOULES",
        "help": "The energy that counts as 1.  [default: that of ksp-pda]",
    },
    "allocator": {
        "type": click.Choice(ALLOCATORS),
        "default": Settings.allocator,
        "help": "newton is exact; gradient is the paper's Algorithm 3.",
    },
    "factorization": {
        "type": click.Choice(FACTORIZATIONS),
        "default": Settings.factorization,
        "help": "Sparse solver of bcd-ipm and bcd-ipm-warm.",
    },
    "effort": {
        "type": float,
        "default": Settings.effort,
        "help": "Multiplies the work of the search and of the bound.",
    },
    "time_limit": {
        "type": float,
        "metavar": "SECONDS",
        "help": "Stop then, with the best solution so far.",
    },
    "certify": {"is_flag": True, "help": "Also prove a lower bound on the cost."},
    "seed": {"type": int, "default": Settings.seed, "help": "Seed of the search."},
    "threads": {"type": int, "help": "Threads to use; results stay the same.  [default: all]"},
}


def solver_options(command: Command) -> Command:
    for name, details in reversed(_FLAGS.items()):
        flag = "--" + name.replace("_", "-")
        command = click.option(flag, show_default="default" in details, **details)(command)
    return command


def pop_solver_options(options: dict[str, Any]) -> dict[str, Any]:
    """Take the values of these flags out of a command's keywords."""
    return {name: options.pop(name) for name in _FLAGS}
