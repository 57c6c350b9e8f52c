"""Chains of annealing, side by side. Their number is fixed, so threads never change a result."""

import functools
import itertools

import numpy as np

from fastjrra.plan import Plan
from fastjrra.solvers.run import Run
from fastjrra_kernels.allocation.newton import new_barrier
from fastjrra_kernels.arrays import single_paths
from fastjrra_kernels.model.usage import new_usage
from fastjrra_kernels.runtime.threads import run_tasks
from fastjrra_kernels.search.annealing import BEST, CURRENT, Chain, Schedule, anneal
from fastjrra_kernels.search.moves import SinglePaths, new_move_scratch, new_trial, with_spare_room

from .data import record_flows, search_data, unit_prices

CHAINS = 4
_EPOCHS = 4  # after each, the worse half of the chains restarts from the better half
_HEAT = 0.4  # the first temperature, relative to the mean cost of an active link
_WORK_PER_CALL = 1e7


def move_work(run: Run, plan: Plan) -> float:
    """The work of one move, from sizes alone; a unit takes a few nanoseconds."""
    indexed, hops = run.indexed, len(plan.flows.link)
    sharing = hops / np.count_nonzero(plan.resources.bandwidth)
    return float(sharing * (12 * indexed.link_count + 40 * hops) + indexed.demand_count**3 / 10)


def run_chains(run: Run, plan: Plan, moves: int, random: np.random.Generator) -> None:
    """Make `moves` moves in each chain from a single-path `plan`, and record what they find."""
    data = search_data(run)
    walkers = [_Walker(run, plan, random) for _ in range(CHAINS)]
    heat = min(0.01, _HEAT / int(np.count_nonzero(plan.resources.bandwidth)))
    per_call = max(1, int(_WORK_PER_CALL / move_work(run, plan)))

    def walk(first: int, last: int, index: int) -> None:
        walker = walkers[index]
        for start in range(first, last, per_call):
            if run.clock.stop_reason():
                return
            end = min(start + per_call, last)
            schedule = Schedule(end - start, heat * (1 - start / moves), heat * (1 - end / moves))
            anneal(data, walker.chain, walker.scratch, walker.barrier, schedule)
            turns = index // run.threads + (end - first) / (last - first)
            run.progress("search", (first + turns * (last - first) / _turns(run)) / moves)

    recorded = plan.cost / run.weights.delay
    for first, last in itertools.pairwise(moves * n // _EPOCHS for n in range(_EPOCHS + 1)):
        run_tasks(functools.partial(walk, first, last), CHAINS, run.threads)
        ranked = sorted((walker.chain for walker in walkers), key=lambda chain: chain.cost[BEST])
        if ranked[0].cost[BEST] < recorded:
            recorded, (first_hop, link, _) = ranked[0].cost[BEST], ranked[0].best
            record_flows(run, single_paths(first_hop[:-1], first_hop[1:], link))
        run.checkpoint()
        for winner, loser in zip(ranked[: CHAINS // 2], reversed(ranked), strict=False):
            for own, theirs in zip(loser.current, winner.best, strict=True):
                own[:] = theirs
            loser.cost[CURRENT] = winner.cost[BEST]


def _turns(run: Run) -> int:
    """How many chains one thread takes in an epoch."""
    return -(-CHAINS // run.threads)


class _Walker:
    """A chain with its scratch space."""

    def __init__(self, run: Run, plan: Plan, random: np.random.Generator) -> None:
        indexed = run.indexed
        roomy = with_spare_room(indexed.graph, plan.flows)
        current, best = (
            SinglePaths(roomy.first_hop.copy(), roomy.link.copy(), unit_prices(run, plan))
            for _ in (CURRENT, BEST)
        )
        cost = np.full(2, plan.cost / run.weights.delay)
        slot = np.empty(indexed.link_count, np.int64)
        self.chain = Chain(current, best, cost, new_trial(roomy), slot)
        self.scratch = new_move_scratch(indexed.graph, roomy, int(random.integers(2**63)))
        usage = new_usage(min(len(roomy.link), indexed.link_count), len(roomy.link))
        self.barrier = new_barrier(usage, indexed.demand_count, indexed.node_count)
