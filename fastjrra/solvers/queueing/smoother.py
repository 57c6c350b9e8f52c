"""Improves the rates and queues of a state under the smoothed delay, within the run's time."""

import itertools
import math

import numpy as np

from fastjrra.model.plan import Plan, airtimes
from fastjrra.solvers.run import Run
from fastjrra_kernels.allocation.dual import Shape
from fastjrra_kernels.arrays import Floats, Flows, Ints
from fastjrra_kernels.graph.heap import new_heap
from fastjrra_kernels.queueing.dispatch import dispatch
from fastjrra_kernels.queueing.smoothing import (
    Descent,
    QueueProblem,
    QueueState,
    SmoothedCost,
    improve_state,
    new_state,
    new_workspace,
)
from fastjrra_kernels.queueing.tuning import RATES


class Smoother:
    """Makes and improves states that have at most `max_hops`. One thread uses it at a time."""

    shape: Shape  # of the state that was improved last, which `work` still holds

    def __init__(self, run: Run, max_hops: int) -> None:
        indexed, self._clock, self._max_hops = run.indexed, run.clock, max_hops
        energy_weight = run.weights.energy / run.weights.delay
        self.problem = QueueProblem(indexed.graph, indexed.demands, indexed.radio, energy_weight)
        self.work = new_workspace(self.problem, max_hops)

    def new(self, flows: Flows, order: Ints) -> QueueState:
        return new_state(flows, order, len(self.problem.radio.max_power), self._max_hops)

    def improve(
        self, state: QueueState, steps: int, first: float, last: float, *, swaps: bool = True
    ) -> SmoothedCost:
        """Take steps as the sharpness goes from `first` to `last`, or as far as time allows."""
        calls = min(steps, math.ceil(steps * state.first_hop[-1] / RATES.work_per_call))
        for low, high in itertools.pairwise(np.geomspace(first, last, calls + 1).tolist()):
            descent = Descent(steps // calls, low, high, swaps)
            cost, self.shape = improve_state(self.problem, state, self.work, descent)
            if self._clock.stop_reason():
                break
        return cost


def copied(state: QueueState) -> QueueState:
    return QueueState._make(part.copy() for part in state)


def list_schedule(run: Run, plan: Plan, weight: Floats | None = None) -> Ints:
    """The schedule in which each free link takes the demand with the most airtime still ahead.

    `weight` (K,) multiplies each demand's airtime in that choice.
    """
    flows, hops = plan.flows, np.diff(plan.flows.first_hop)
    airtime = airtimes(run.indexed, flows, plan.resources)
    behind = np.cumsum(airtime)
    ahead = np.repeat(behind[flows.first_hop[1:] - 1], hops) - behind
    if weight is not None:
        ahead *= np.repeat(weight, hops)
    heap = new_heap(len(airtime) + len(hops))
    return dispatch(flows.first_hop, flows.link, airtime, ahead, run.indexed.link_count, heap)
