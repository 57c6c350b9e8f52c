"""Records the iterations of the paper's algorithms and of the exact allocator."""

from collections.abc import Callable

from fastjrra.model.plan import Iteration

from .clock import Clock

# Takes an iteration's number, and a function that computes its objective and gap.
Recorder = Callable[[int, Callable[[], tuple[float, float]]], None]


class Trace:
    """The iterations of one run, in order."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self._spent = clock, 0.0
        self._rows: dict[tuple[str, int, int], Iteration] = {}
        self._round = 0
        self._algorithms: set[str] = set()  # those that have run in this round

    def iterations(self) -> tuple[Iteration, ...]:
        return tuple(self._rows.values())

    def recorder(self, algorithm: str, round: int) -> Recorder:
        """For one call of `algorithm`. If it has already run in `round`, a new round begins."""
        round = max(round, self._round + (algorithm in self._algorithms))
        if round > self._round:
            self._round, self._algorithms = round, set()
        self._algorithms.add(algorithm)

        def record(iteration: int, figures: Callable[[], tuple[float, float]]) -> None:
            now = self._clock.seconds
            objective, gap = map(float, figures())
            row = Iteration(algorithm, round, iteration, now - self._spent, objective, gap)
            self._rows[algorithm, round, iteration] = row
            self._spent += self._clock.seconds - now  # the algorithm itself does not do this work

        return record
