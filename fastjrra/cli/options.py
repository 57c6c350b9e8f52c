"""The arguments and flags that follow from the options of `fastjrra.load` and `fastjrra.solve`."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from fastjrra.formats.loading import load
from fastjrra.formats.network.options import FILE_OPTIONS, LOAD_OPTIONS, LoadOptions
from fastjrra.model.problem import Problem
from fastjrra.model.settings import Settings
from fastjrra.support.options import declared

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]

FILE = click.Path(path_type=Path, readable=False)  # the readers say what is wrong with a file
SOLVER_FLAGS = [name for name, field in declared(Settings).items() if field.metadata["help"]]


def flags(kind: Any, *names: str, **changes: Any) -> Decorator:
    """A decorator that adds the flags of these fields. A flag that is not given yields None."""

    def decorate(command: Command) -> Command:
        for name in reversed(names):
            command = _flag(declared(kind)[name], changes)(command)
        return command

    return decorate


def _flag(field: dataclasses.Field[Any], changes: dict[str, Any]) -> Decorator:
    """`shown` stands for the default in the help. Details not named here go to click."""
    details, default = {**field.metadata, **changes}, field.default
    del details["check"]
    plain = f"{default:g}" if type(default) in (int, float) else default
    if shown := details.pop("shown", plain):
        details["help"] += f"  [default: {shown}]"
    if choices := details.pop("choices", None):
        details["type"] = click.Choice(choices, case_sensitive=not details.pop("any_case", False))
    elif details.get("type") is Path:
        details["type"] = FILE
    flag = "--" + field.name.replace("_", "-")
    if details.get("is_flag") and default is None:
        flag, details["default"] = f"{flag}/--no-{flag[2:]}", None
    return click.option(flag, multiple=default == (), **details)


def file_flag(flag: str, help: str, metavar: str = "FILE") -> Decorator:
    return click.option(flag, type=FILE, metavar=metavar, help=help)


def folder_flag(flag: str, help: str, metavar: str = "DIR", **details: Any) -> Decorator:
    return click.option(
        flag, type=click.Path(path_type=Path), metavar=metavar, help=help, **details
    )


def network_options(command: Command) -> Command:
    command = flags(LoadOptions, *LOAD_OPTIONS)(command)
    command = click.argument("demands", type=FILE, required=False)(command)
    return click.argument("network", type=FILE)(command)


def input_files(options: dict[str, Any]) -> list[Path]:
    """The files that a command's keywords name as input."""
    return [options[name] for name in ("network", "demands", *FILE_OPTIONS) if options[name]]


def given_options(options: dict[str, Any]) -> dict[str, Any]:
    """Those of the network's options that the user typed."""
    source = click.get_current_context().get_parameter_source
    return {n: options[n] for n in LOAD_OPTIONS if source(n) is ParameterSource.COMMANDLINE}


def pop_problem(options: dict[str, Any]) -> Problem:
    """Take the network's arguments and flags out of a command's keywords, and load it."""
    return load(**{name: options.pop(name) for name in ("network", "demands", *LOAD_OPTIONS)})
