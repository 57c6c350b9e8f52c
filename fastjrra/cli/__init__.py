"""The `fastjrra` command. Each subcommand is the `command` of the module with its name."""

import atexit
import contextlib
import gc
import importlib
import io
import os
import sys
import traceback
import warnings
from typing import Any

import click

from fastjrra.errors import NO_ROOM, InputError, InputWarning
from fastjrra.version import __version__

FAILED = 2  # never 1, which is a verdict: a regression, or a broken solution
INTERRUPTED = 130
_OBJECTS_PER_COLLECTION = 20_000
_COMMANDS = ("solve", "compare", "check", "inspect", "generate", "study", "regress", "compile")


class _Commands(click.Group):
    """Imports only the subcommand that runs, and turns faults into messages and exit statuses."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = importlib.import_module(f".{cmd_name}", __name__).command
        return command

    def main(self, *args: Any, **kwargs: Any) -> Any:
        # Importing Numba makes many lasting objects. Searching them for garbage, as they appear
        # and again at the exit, would take a tenth of a short command.
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
        atexit.register(gc.freeze)
        try:
            return super().main(*args, **kwargs)
        except OSError as fault:  # click could not write its own message
            _report(_cause_of(fault))
            sys.exit(FAILED)

    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):  # its encoding may lack the letters of a name
            sys.stdout.reconfigure(errors="backslashreplace")
        with warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = _show_note
            try:
                return super().invoke(ctx)
            except (click.ClickException, click.exceptions.Exit):
                raise
            except KeyboardInterrupt:
                _report("Interrupted.")
                ctx.exit(INTERRUPTED)
            except Exception as fault:
                _report(_cause_of(fault))
                ctx.exit(FAILED)


def _cause_of(fault: Exception) -> str | None:
    if isinstance(fault, BrokenPipeError):  # as after `| head`, which needs no message
        return None
    if isinstance(fault, InputError):
        return f"Error: {fault}"
    if isinstance(fault, MemoryError):
        return "Error: this machine has too little memory for this input"
    if isinstance(fault, OSError) and fault.filename:
        return f"Error: cannot use {fault.filename}: {fault.strerror}"
    if isinstance(fault, OSError) and fault.errno in NO_ROOM:
        return f"Error: cannot write the output: {fault.strerror}"
    if os.environ.get("FASTJRRA_TRACEBACK"):
        return "".join(traceback.format_exception(fault))
    return (
        f"Error: fastjrra itself failed, with {type(fault).__name__}: {fault}\n"
        "Set FASTJRRA_TRACEBACK=1 to see where."
    )


def _report(message: str | None) -> None:
    """Print a last message, if that is still possible."""
    if message:
        with contextlib.suppress(OSError):
            click.echo(message, err=True)
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:  # Python would try again at its exit, and replace the status with 120
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _show_note(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"Note: {message}", err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="fastjrra", message="%(prog)s %(version)s")
def main() -> None:
    """Plan routes, bandwidth and power for a multi-hop wireless network.

    \b
    Example:
      fastjrra solve links.csv demands.csv --certify --output plan.json
    """
