"""Chains of annealing, side by side. Their number is fixed, so threads never change a result."""

import numpy as np

from fastjrra_kernels.annealing import BEST, CURRENT, Chain, Schedule, anneal
from fastjrra_kernels.arrays import Flows
from fastjrra_kernels.barrier import new_barrier
from fastjrra_kernels.dijkstra import new_tree
from fastjrra_kernels.moves import Routing, Workshop
from fastjrra_kernels.reroute import new_traffic
from fastjrra_kernels.threads import run_tasks
from fastjrra_kernels.usage import new_usage

from ..allocation import allocate_exactly
from ..plan import Plan
from ..run import Run
from .terrain import single_paths, terrain_of, unit_prices

CHAINS = 2
EPOCHS = 4
HEAT = 0.4
TUNE = [0.5, 0.4, 1, 0.5, 0.02, 1e-4, 0, 1e-3, 0, 0, 0]
STATS = np.zeros(4)
_WORK_PER_CALL = 3e7


def move_work(run: Run, plan: Plan) -> float:
    """The work of one move, from sizes alone; a unit takes about a nanosecond."""
    model, hops = run.model, len(plan.flows.link)
    sharing = hops / np.count_nonzero(plan.resources.bandwidth)
    return float(sharing * (12 * model.link_count + 40 * hops) + model.demand_count**3 / 10)


def run_chains(run: Run, plan: Plan, moves: int, random: np.random.Generator) -> None:
    """Make `moves` moves in each chain from a single-path `plan`, and record what they find."""
    terrain = terrain_of(run)
    walkers = [_Walker(run, plan, random) for _ in range(CHAINS)]
    heat = min(0.01, HEAT / np.count_nonzero(plan.resources.bandwidth))
    per_call = max(1, int(_WORK_PER_CALL / move_work(run, plan)))

    def walk(index: int) -> None:
        walker = walkers[index]
        for done in range(first, last, per_call):
            if run.clock.stop_reason():
                return
            count = min(per_call, last - done)
            schedule = Schedule(count, heat * (1 - done / moves), heat * (1 - (done + count) / moves))
            anneal(terrain, walker.chain, walker.shop, walker.barrier, schedule, STATS)
            run.progress("search", (done + count) / moves)

    recorded = plan.cost / run.weights.delay
    for epoch in range(EPOCHS):
        first, last = moves * epoch // EPOCHS, moves * (epoch + 1) // EPOCHS
        try:
            run_tasks(walk, CHAINS, run.threads)
        finally:
            leader = min((walker.chain for walker in walkers), key=lambda chain: chain.cost[BEST])
            if leader.cost[BEST] < recorded:
                recorded, (first_hop, link, _) = leader.cost[BEST], leader.best
                flows = single_paths(first_hop[:-1], first_hop[1:], link)
                with run.clock.limited(np.inf):
                    run.record(allocate_exactly(run, flows))
        run.checkpoint()
        if epoch >= TUNE[8]:
            ranked = sorted((walker.chain for walker in walkers), key=lambda chain: chain.cost[BEST])
            for loser, winner in zip(ranked[::-1], ranked[: CHAINS // 2], strict=False):
                for own, theirs in zip(loser.current, winner.best, strict=True):
                    own[:] = theirs
                loser.cost[CURRENT] = winner.cost[BEST]


class _Walker:
    """A chain with its scratch space."""

    def __init__(self, run: Run, plan: Plan, random: np.random.Generator) -> None:
        model, count = run.model, run.model.demand_count
        room = 4 * len(plan.flows.link) + 8 * model.node_count

        def routing() -> Routing:
            link = np.zeros(room, np.int64)
            link[: len(plan.flows.link)] = plan.flows.link
            return Routing(plan.flows.first_hop.copy(), link, unit_prices(run, plan))

        first_hop, link = np.zeros(count + 1, np.int64), np.empty(room, np.int64)
        self.chain = Chain(
            current=routing(),
            best=routing(),
            cost=np.full(2, plan.cost / run.weights.delay),
            trial=Flows(np.arange(count + 1), first_hop, link, np.ones(count)),
            slot=np.empty(model.link_count, np.int64),
        )
        self.shop = Workshop(
            new_traffic(model.graph),
            new_tree(model.graph),
            random.integers(2**63, size=1, dtype=np.uint64),
            *np.empty((3, count), np.int64),
            np.empty(room, np.int64),
            np.array(TUNE, float),
        )
        usage = new_usage(min(room, model.link_count), room)
        self.barrier = new_barrier(usage, count, model.node_count)
