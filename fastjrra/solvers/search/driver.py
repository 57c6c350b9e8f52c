"""`bcd-search`: routing that prices each link with its resources re-optimised, idle links too."""

import math

import numpy as np

from fastjrra.plan import Status
from fastjrra.solvers.allocation.newton import allocate_exactly
from fastjrra.solvers.run import Run
from fastjrra.solvers.shortest import shortest_flows
from fastjrra_kernels.arrays import Flows, main_paths

from .chains import move_work, run_chains
from .data import record_flows

# All at effort 1, and all from sizes alone, so that a result never depends on the machine.
_MOVES = 600  # in each chain,
_LIGHT_MOVE = 6e4  # up to this work for one. Heavier moves are fewer, and cycles come first
_FEWEST_MOVES = 20  # below which chains are left out
_FEWEST_CYCLES, _MOST_CYCLES = 5, 16
_CYCLE_WORK = 1e7  # cycles times demands times links, between those two


def bcd_search(run: Run) -> Status:
    effort, seed = run.settings.effort, run.settings.seed
    if run.start is None:
        improve(run, shortest_flows(run), effort, seed, light_move=_LIGHT_MOVE)
    else:
        improve(run, run.start, effort, seed)
    return "completed"


def improve(
    run: Run, flows: Flows, effort: float, seed: int, light_move: float = 2 * _LIGHT_MOVE
) -> None:
    """Search from `flows`, and record in the run what turns up.

    Good flows share more links than shortest paths do, so the same moves look heavier from there.
    """
    random, count = np.random.default_rng(seed), run.indexed.demand_count
    plan = run.record(allocate_exactly(run, flows))
    if len(flows.share) > count:
        plan = run.offer(allocate_exactly(run, main_paths(flows)))
    run.checkpoint()

    moves = _MOVES * min(1, light_move / move_work(run, plan))
    if moves < _MOVES:
        from .cycles import run_cycles

        cycles = _CYCLE_WORK / (count * run.indexed.link_count)
        cycles = min(max(cycles, _FEWEST_CYCLES), _MOST_CYCLES)
        rough = run_cycles(run, plan, math.ceil(effort * cycles), random)
        plan = record_flows(run, rough.flows)
    if moves >= _FEWEST_MOVES:
        run_chains(run, plan, math.ceil(effort * moves), random)
