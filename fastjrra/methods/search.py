"""`bcd-search`: routing that prices each link with its resources re-optimised, idle links too."""

import math

import numpy as np

from fastjrra_kernels.arrays import Flows

from ..allocation import allocate_exactly
from ..paths import shortest_flows
from ..plan import Status
from ..run import Run
from ..search.chains import move_work, run_chains
from ..search.terrain import main_paths

# At effort 1
_MOVES = 600  # in each chain,
_MOVES_PER_DEMAND = 6  # or this many, if that is more,
_CHAIN_WORK = 5e8  # as far as this much work allows
_SWEEPS = 6  # where it does not allow them all

_FEWEST_MOVES = 100  # fewer are not worth a chain's memory, once sweeps have run


def bcd_search(run: Run) -> Status:
    flows = shortest_flows(run) if run.start is None else run.start
    improve(run, flows, run.settings.effort, run.settings.seed)
    return "completed"


def improve(run: Run, flows: Flows, effort: float, seed: int) -> None:
    """Search from `flows`, and record in the run what turns up."""
    random, count = np.random.default_rng(seed), run.model.demand_count
    plan = run.record(allocate_exactly(run, flows))
    if len(flows.share) > count:
        plan = run.offer(allocate_exactly(run, main_paths(flows)))
    run.checkpoint()

    wanted = max(_MOVES, _MOVES_PER_DEMAND * count)
    if wanted * move_work(run, plan) > _CHAIN_WORK or count > _MOVES / _MOVES_PER_DEMAND:
        from ..search.sweeps import sweep

        rough = sweep(run, plan, math.ceil(effort * _SWEEPS), random)
        with run.clock.limited(math.inf):
            plan = run.offer(allocate_exactly(run, rough.flows))
        affordable = _CHAIN_WORK / move_work(run, plan)
        if affordable < _FEWEST_MOVES:
            return
        wanted = min(wanted, int(affordable))
    run_chains(run, plan, math.ceil(effort * wanted), random)
