"""The clock that tells a run when to stop: at its time limit, or after Ctrl-C."""

import _signal  # type: ignore[import-not-found]  # signal's wrappers cost a tenth of a small solve
import contextlib
import math
import signal
import threading
from collections.abc import Iterator
from types import FrameType
from typing import Self

from fastjrra.model.plan import Status
from fastjrra_kernels.runtime.compiling import is_compiling, working_seconds

_OVERTIME_S = 0.25  # how long work that is nearly done may go on past a time limit


class Clock:
    """Inside `with`, Ctrl-C only sets a flag; a second one raises at once.

    An exception that arrives while a kernel hands back its result can crash the interpreter, so
    solvers ask `stop_reason` between kernels instead. SIGTERM counts as Ctrl-C where the program
    has given it Ctrl-C's handler.
    """

    def __init__(self, time_limit: float | None = None) -> None:
        self.limit = math.inf if time_limit is None else time_limit
        self.interrupted = False
        self._whole_limit = self.limit  # whatever a block is limited to
        self._overtime_ends: float | None = None
        self._start = working_seconds()
        self._signals: list[int] = []  # those that it handles

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._signals = [
                number
                for number in (signal.SIGINT, signal.SIGTERM)
                if _signal.getsignal(number) is signal.default_int_handler
            ]
        for number in self._signals:
            _signal.signal(number, self._on_interrupt)
        return self

    def __exit__(self, *_: object) -> None:
        for number in self._signals:
            _signal.signal(number, signal.default_int_handler)

    def _on_interrupt(self, number: int, _frame: FrameType | None) -> None:
        # A second SIGTERM is no sign of impatience: senders such as `timeout` repeat it at once.
        impatient, self.interrupted = self.interrupted and number == signal.SIGINT, True
        if impatient or is_compiling():
            raise KeyboardInterrupt

    @contextlib.contextmanager
    def limited(self, seconds: float) -> Iterator[None]:
        """Another time limit, counted from the same start, for the length of a block."""
        before, self.limit = self.limit, seconds
        try:
            yield
        finally:
            self.limit = before

    def part_of_the_rest(self, share: float) -> contextlib.AbstractContextManager[None]:
        """Limit a block to a share of the time that is left, so that the next stage has some."""
        return self.limited((1 - share) * self.seconds + share * self.limit)

    def half_of_the_rest(self) -> contextlib.AbstractContextManager[None]:
        return self.part_of_the_rest(0.5)

    def with_overtime(self) -> contextlib.AbstractContextManager[None]:
        """Give a block a little more time, so that it can finish what earlier work has begun.

        All such blocks share one allowance past the run's own limit.
        """
        now = self.seconds
        if self._overtime_ends is None:
            self._overtime_ends = max(self._whole_limit, now) + _OVERTIME_S
        return self.limited(min(max(self.limit, now) + _OVERTIME_S, self._overtime_ends))

    @property
    def seconds(self) -> float:
        """Wall time since the start, without compiling and loading kernels."""
        return working_seconds() - self._start

    def stop_reason(self) -> Status | None:
        if self.interrupted:
            return "interrupted"
        return "time-limit" if self.limit < math.inf and self.seconds >= self.limit else None
