"""The `fastjrra` command. Each subcommand is the `command` of the module with its name."""

import errno
import importlib
import io
import sys
import warnings
from typing import Any

import click

from fastjrra.errors import InputError, InputWarning
from fastjrra.version import __version__

INTERRUPTED = 130
_COMMANDS = ("solve", "compare", "check", "inspect", "generate", "study", "regress", "compile")


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    """Imports only the subcommand that runs, and turns faults into messages and exit statuses."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = importlib.import_module(f".{cmd_name}", __name__).command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):  # its encoding may lack the letters of a name
            sys.stdout.reconfigure(errors="backslashreplace")
        with warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = _show_note
            try:
                return super().invoke(ctx)
            except InputError as fault:
                raise _BadInput(str(fault)) from None
            except MemoryError:
                raise _BadInput("this machine has too little memory for this input") from None
            except OSError as fault:
                if fault.errno not in (errno.ENOSPC, errno.EDQUOT):
                    raise
                raise _BadInput(f"cannot write the output: {fault.strerror}") from None
            except KeyboardInterrupt:
                click.echo("Interrupted.", err=True)
                ctx.exit(INTERRUPTED)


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
