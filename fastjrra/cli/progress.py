"""What a command shows on standard error while it works."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import Any

import click

_QUIET_SECONDS = 1.0
_LOG_SECONDS = 5.0


def announce_compiling() -> None:
    """Say so, once, if kernels turn out to need compiling."""
    from fastjrra_kernels.runtime.cache import cache_folder
    from fastjrra_kernels.runtime.compiling import on_first_compilation

    outlook = (
        "Later runs start at once."
        if cache_folder()
        else "No cache folder can be written: set NUMBA_CACHE_DIR to keep them."
    )
    on_first_compilation(lambda: click.echo(f"Compiling kernels. {outlook}", err=True))


@contextlib.contextmanager
def progress_display() -> Iterator[Callable[[str, float], None]]:
    """A `progress` callback: silent for short runs, then a bar, or plain lines in a log."""
    on_terminal = sys.stderr.isatty()
    bar: Any = None
    due: float | None = None

    def show(stage: str, fraction: float) -> None:
        nonlocal bar, due
        from fastjrra_kernels.runtime.compiling import working_seconds

        due = due or working_seconds() + _QUIET_SECONDS
        if working_seconds() < due:
            return
        if not on_terminal:
            click.echo(f"{stage}: {fraction:.0%}", err=True)
            due = working_seconds() + _LOG_SECONDS
            return
        if bar is None:
            from tqdm import tqdm

            bar = tqdm(total=1.0, leave=False, bar_format="{l_bar}{bar}| {elapsed}", miniters=0)
        bar.set_description_str(f"{stage}: ", refresh=False)
        bar.update(min(fraction, 1.0) - bar.n)

    try:
        yield show
    finally:
        if bar is not None:
            bar.close()
