"""Times both sides of a case, and leaves what the table needs in pytest-benchmark's record."""

import dataclasses
import time
from typing import Any, NamedTuple

import fastjrra
from fastjrra_kernels.runtime.compiling import working_seconds

from .figures import Figure

_FEWEST_ROUNDS, _MOST_ROUNDS = 3, 2000
_SLOW_SECONDS = 2.0

_replayed_seconds = 0.0


def now():
    """pytest-benchmark's timer: the wall clock, plus the time of work that was timed elsewhere."""
    return time.perf_counter() + _replayed_seconds


class Peer(NamedTuple):
    name: str
    seconds: float
    result: Any = None
    finished: bool = True  # if not, it would have taken longer than `seconds`


def timed(call):
    """The seconds of one call, less any compiling, and its result."""
    start = working_seconds()
    result = call()
    return working_seconds() - start, result


def repeated(call, budget_seconds):
    """The seconds of each round after a warm-up, and the result. Slow work runs only once."""
    first, result = timed(call)
    if first > _SLOW_SECONDS:
        return [first], result
    return [timed(call)[0] for _ in range(_rounds(first, budget_seconds))], result


def _rounds(seconds_each, budget_seconds):
    return int(min(max(budget_seconds / max(seconds_each, 1e-6), _FEWEST_ROUNDS), _MOST_ROUNDS))


class Case:
    """Call `time`, `solve` or `replay`, check the results, then `report`."""

    def __init__(self, benchmark, budget_seconds):
        self._benchmark = benchmark
        self._budget = budget_seconds

    @property
    def seconds(self):
        return self._benchmark.stats["min"]

    def time(self, call, prepare=None):
        """Time `call` after a warm-up. `prepare` makes its argument for each round, untimed."""

        def setup():
            return ((prepare(),) if prepare else ()), {}

        call(*setup()[0])
        rounds = _rounds(timed(lambda: call(*setup()[0]))[0], self._budget)
        return self._benchmark.pedantic(call, setup=setup, rounds=rounds)

    def solve(self, problem, **options):
        """Time `solve` on a new copy of the problem each round, so that nothing carries over."""
        return self.time(
            lambda copy: fastjrra.solve(copy, **options), lambda: dataclasses.replace(problem)
        )

    def replay(self, rounds):
        """Record times that were taken in another process, or that several cases share."""
        remaining = list(rounds)

        def advance_timer():
            global _replayed_seconds
            _replayed_seconds += remaining.pop()

        self._benchmark.pedantic(advance_timer, rounds=len(remaining))

    def time_peer(self, name, call):
        rounds, result = repeated(call, self._budget)
        return Peer(name, min(rounds), result)

    def faster(self, peer, at_least=None):
        ratio = peer.seconds / self.seconds
        return Figure("times faster", ratio, at_least=at_least, understated=not peer.finished)

    def as_long(self, peer, at_most=None):
        return Figure("times as long", self.seconds / peer.seconds, at_most=at_most)

    def report(self, work, network, peer, *figures, **facts):
        """The `facts` go into the stored run, for the means and exponents of the table."""
        self._benchmark.extra_info.update(
            work=work,
            network=network,
            peer=peer and peer._replace(result=None)._asdict(),
            figures=[figure._asdict() for figure in figures],
            **facts,
        )
