"""Improves the rates and queues of a state under the smoothed delay, within the run's time."""

import math

import numpy as np

from fastjrra.solvers.run import Run
from fastjrra_kernels.allocation.dual import Shape
from fastjrra_kernels.allocation.newton import new_barrier
from fastjrra_kernels.arrays import Flows, Ints, Usage
from fastjrra_kernels.queueing import smoothing
from fastjrra_kernels.queueing.precedence import new_precedence
from fastjrra_kernels.queueing.smoothing import QueueProblem, QueueState, SmoothedCost, Workspace
from fastjrra_kernels.queueing.tuning import RATES


class Smoother:
    """Makes and improves states that have at most `max_hops`. One thread uses it at a time."""

    shape: Shape  # of the state that was improved last, which `work` still holds

    def __init__(self, run: Run, max_hops: int) -> None:
        indexed, self._clock, self._max_hops = run.indexed, run.clock, max_hops
        energy_weight = run.weights.energy / run.weights.delay
        self.problem = QueueProblem(indexed.graph, indexed.demands, indexed.radio, energy_weight)
        most = min(indexed.link_count, max_hops)  # active links
        load, active, mbit = np.empty(most), np.empty(max_hops, np.int64), np.empty(max_hops)
        usage = Usage(np.empty(most, np.int64), np.arange(most + 1), np.arange(most), load, load)
        barrier = new_barrier(usage, most, min(most, indexed.node_count), dense=False)
        slot, graph = np.empty(indexed.link_count, np.int64), new_precedence(max_hops)
        self.work = Workspace(graph, barrier, slot, active, mbit, *np.empty((2, most)))

    def new(self, flows: Flows, order: Ints) -> QueueState:
        """A state without rates."""
        ints, floats = np.zeros((2, self._max_hops), np.int64), np.zeros((5, self._max_hops))
        ints[:, : len(order)] = flows.link, order
        price = np.zeros(1 + len(self.problem.radio.max_power))
        return QueueState._make((flows.first_hop.copy(), *ints, *floats, price))

    def improve(
        self, state: QueueState, steps: int, first: float, last: float, *, swaps: bool = True
    ) -> SmoothedCost:
        """Take steps as the sharpness goes from `first` to `last`, or as far as time allows."""
        if self._clock.stop_reason():
            steps = 1  # which is enough to give the state rates
        # Each call takes whole cycles of a sweep forwards and a sweep backwards.
        cycle = 2 * RATES.swap_every
        size = cycle * math.ceil(RATES.work_per_call / state.first_hop[-1] / cycle)
        self.work.velocity[:] = 0.0
        for begin in range(0, steps, size):
            end = min(begin + size, steps)
            low, high = (first * (last / first) ** (step / steps) for step in (begin, end))
            descent = end - begin, (low, high), swaps
            cost, self.shape = smoothing.improve_state(self.problem, state, self.work, *descent)
            if self._clock.stop_reason():
                break
        return cost
