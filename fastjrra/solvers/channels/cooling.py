"""The rounds of one annealing, and the polishing that turns its state into a plan."""

import math
from collections.abc import Iterator

from fastjrra.model.plan import Plan

from .annealer import Annealer
from .scoring import measure_channels
from .tuning import COOLING
from .weighing import Weighing


def cool(
    annealer: Annealer, weighing: Weighing, rounds: int, hottest: float, *, reroutes: bool = False
) -> None:
    """Anneal from the temperature `hottest` down. Near a time limit, rounds are left out."""
    annealer.state.slots.correction = 0.0
    for done, progress in enumerate(_paced(annealer, rounds, COOLING.time_share)):
        annealer.run.progress("channels", progress)
        weighing.cost()
        weighing.update(COOLING.step, COOLING.floor)
        annealer.balance_powers()
        if done % COOLING.rounds_per_field == 0:
            annealer.renew_far_field()
            if reroutes:
                annealer.renew_crowding()
        temperature = hottest * (COOLING.cold / hottest) ** progress
        annealer.sweep(temperature, reroutes=reroutes and done >= COOLING.rounds_before_rerouting)


def polish(annealer: Annealer, weighing: Weighing, rounds: int, *, moves: bool = True) -> Plan:
    """Even out the delays, and return the best plan on the way, with its exact figures.

    With `moves`, channels change in the first half of the rounds. In the second half only powers
    do, under exact interference.
    """
    least, best, corrections = math.inf, None, [0.75, 0.5]
    for done, progress in enumerate(_paced(annealer, rounds, 1.0)):
        if done % COOLING.rounds_per_field == 0 and progress < 0.5:
            annealer.renew_far_field()
        if corrections and progress >= corrections[-1]:
            corrections.pop()
            annealer.correct()
        if (cost := weighing.cost()) < least and progress >= 0.5:
            least, best = cost, (annealer.transmissions(), weighing.order)
        floor = COOLING.floor * (COOLING.last_floor / COOLING.floor) ** progress
        weighing.update(COOLING.polishing_step, floor)
        annealer.balance_powers()
        if moves and progress < 0.5:
            annealer.sweep(0.0, reroutes=False)
    sent, order = best or (annealer.transmissions(), weighing.order)
    return measure_channels(annealer.run, annealer.flows(), sent, order)


def _paced(annealer: Annealer, rounds: int, share: float) -> Iterator[float]:
    """The fraction of the rounds that is done, which keeps up with `share` of the time left."""
    clock, done = annealer.run.clock, 0
    begin = clock.seconds
    while done < rounds:
        if clock.stop_reason():
            annealer.was_hurried = True
            return
        yield done / rounds
        due = int(rounds * (clock.seconds - begin) / (share * (clock.limit - begin)))
        annealer.was_hurried |= due > done + 1
        done = max(done + 1, due)
