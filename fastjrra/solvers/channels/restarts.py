"""Random restarts for tiny problems.

With few links and channels, good plans lie far apart, and hardly a single move between them is
feasible. But there are so few that a blind draw finds them.
"""

import math

import numpy as np
from numpy.random import Generator

from fastjrra.model.plan import Plan
from fastjrra.solvers.run import Run
from fastjrra.solvers.shortest import shortest_flows
from fastjrra_kernels.arrays import Flows, Ints
from fastjrra_kernels.channels.interference import Transmissions

from .annealer import Annealer
from .cooling import polish
from .scoring import channel_count, transmissions_of
from .separation import on_bands
from .tuning import RESTARTS, WORK
from .weighing import weighing_of


def restart_at_random(run: Run, order: Ints | None = None, *, reroute: bool) -> None:
    """If the run's best plan is tiny, record the best of many random ones, each of them polished.

    Without `reroute` they keep its routes, and their queues keep to `order` if there is one.
    """
    assert run.best is not None
    flows, length = run.best.flows, run.indexed.length
    if len(np.unique(flows.link)) > RESTARTS.most_active or len(length) > RESTARTS.most_links:
        return

    def polished(annealer: Annealer, rounds: int) -> Plan:
        """Powers alone come first, since the weights θ can lead moves away from a good plan."""
        weighing = weighing_of(annealer, order)
        plans = [polish(annealer, weighing, rounds, moves=moves) for moves in (False, True)]
        return min(plans, key=lambda plan: plan.cost)

    random, best = np.random.default_rng(run.settings.seed), None
    for number in range(math.ceil(RESTARTS.tries * run.settings.effort)):
        if run.clock.stop_reason():
            break
        if reroute and number % 2:
            flows = shortest_flows(run, length * random.lognormal(0, RESTARTS.noise, len(length)))
        else:
            flows = run.best.flows
        if (sent := _drawn(run, flows, random)) is not None:
            plan = polished(Annealer(run, flows, sent, number), RESTARTS.polishing_rounds)
            best = plan if best is None or plan.cost < best.cost else best
    if best is not None:
        annealer = Annealer(run, best.flows, transmissions_of(best), 0)
        run.record(min(best, polished(annealer, WORK.polishing_rounds), key=lambda plan: plan.cost))


def _drawn(run: Run, flows: Flows, random: Generator) -> Transmissions | None:
    """Each link on a random one of a few bands; None if every draw has a clash."""
    graph, links = run.indexed.graph, np.unique(flows.link)
    bands = min(int(random.choice(RESTARTS.bands)), channel_count(run))
    into, out_of = np.nonzero(graph.head[links, None] == graph.tail[links])
    draws = random.integers(bands, size=(RESTARTS.draws, len(links)))
    sound = draws[(draws[:, into] != draws[:, out_of]).all(axis=1)]
    return on_bands(run, links, sound[0], bands) if len(sound) else None
