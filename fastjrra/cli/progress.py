"""What a command shows on standard error while it works."""

import contextlib
import itertools
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import click

_QUIET_SECONDS = 1.0
_LOG_SECONDS = 5.0
_STUDY_LOG_SECONDS = 10.0


def say(message: str) -> None:
    """Print a line without breaking a bar."""
    from tqdm import tqdm

    tqdm.write(message, file=sys.stderr)


class _Display(contextlib.ExitStack):
    """A bar on a terminal, and in a log a plain line every `seconds` of `clock`."""

    def __init__(self, clock: Callable[[], float], seconds: float, **style: Any) -> None:
        super().__init__()
        self._clock, self._seconds, self._style, self._due = clock, seconds, style, 0.0
        self._bar: Any = None

    def show(self, stage: str, done: float, text: str, *, last: bool = False) -> None:
        if sys.stderr.isatty():
            if self._bar is None:
                from tqdm import tqdm

                self._bar = self.enter_context(tqdm(desc=stage, leave=False, **self._style))
            self._bar.set_description(stage, refresh=False)
            self._bar.update(done - self._bar.n)
        elif last or self._clock() >= self._due:
            click.echo(f"{stage}: {text}", err=True)
            self._due = self._clock() + self._seconds


@contextlib.contextmanager
def progress_display() -> Iterator[Callable[[str, float], None]]:
    """A `progress` callback for `solve`, which stays silent for short runs."""
    from fastjrra_kernels.runtime.compiling import working_seconds

    due, layout = 0.0, "{l_bar}{bar}| {elapsed}"

    def show(stage: str, fraction: float) -> None:
        nonlocal due
        due = due or working_seconds() + _QUIET_SECONDS
        if working_seconds() >= due:
            display.show(stage, min(fraction, 1.0), f"{fraction:.0%}")

    with _Display(working_seconds, _LOG_SECONDS, total=1, bar_format=layout, miniters=0) as display:
        yield show


@contextlib.contextmanager
def counting(what: str, done: int, total: int) -> Iterator[Callable[[], object]]:
    """A function to call after each finished task, such as a run of a study."""
    counts = itertools.count(done + 1)
    with _Display(
        time.monotonic, _STUDY_LOG_SECONDS, total=total, initial=done, unit="task"
    ) as shown:
        if sys.stderr.isatty() and done < total:
            shown.show(what, done, "")
        yield lambda: shown.show(what, n := next(counts), f"{n}/{total}", last=n == total)
