"""The search for large problems, which changes many routes between two allocations.

A cycle is one sweep, which makes the distant choices, and some rounds in regions, which tidy them.
"""

import functools

import numpy as np

from fastjrra.plan import Plan
from fastjrra.solvers.run import Run

from .data import record_flows, search_data, unit_prices
from .regions import improve_regions
from .sweeps import Sweeper

_REGION_ROUNDS = 4
_MEMORY = 0.85  # θ is averaged over the rounds, or the routes would chase it
_FLOOR = 0.6  # a demand with slack has θ near zero, and would take any detour
_ROUGH = 1e-3  # the tolerance of the allocations in between


def run_cycles(run: Run, plan: Plan, cycles: int, random: np.random.Generator) -> Plan:
    """The best plan met on the way from a single-path `plan`, roughly allocated."""
    data, best, mbit = search_data(run), plan, run.indexed.demands.mbit
    sweeper, count, rounds = Sweeper(run, data), len(mbit), cycles * (1 + _REGION_ROUNDS)
    delay_price = unit_prices(run, plan)[:count]

    def progress(number: int, fraction: float) -> None:
        run.progress("search", (number + fraction) / rounds)

    for number in range(rounds):
        price = unit_prices(run, plan)
        delay_price = _MEMORY * delay_price + (1 - _MEMORY) * price[:count]
        price[:count] = np.maximum(delay_price, _FLOOR * random.random(count) * mbit / mbit.sum())
        cycle, step = divmod(number, 1 + _REGION_ROUNDS)
        if step == 0:
            noise = 1 - (cycle + 1) / cycles if run.start is None else 0.0  # keep a warm start
            price[:count] *= np.exp(noise * random.normal(size=count))
            report = functools.partial(progress, number)
            flows = sweeper.sweep(plan.flows, price, random.permutation(count), report)
        else:
            progress(number, 0.0)
            flows = improve_regions(run, data, plan.flows, price, 1 - number / rounds, random)
        plan = record_flows(run, flows, _ROUGH)
        run.checkpoint()
        best = plan if plan.cost < best.cost else best
    return best
