"""The two ways to weigh links by the delay that they cause: along paths, and through queues."""

import numpy as np

from fastjrra.model.plan import hop_mbit
from fastjrra_kernels.arrays import Ints
from fastjrra_kernels.channels import weights
from fastjrra_kernels.graph.heap import new_heap
from fastjrra_kernels.runtime.compiling import direct

from .annealer import Annealer
from .tuning import COOLING


class PathWeights:
    """A weight θ for each demand, which holds for any routes.

    A demand is taken to wait for the share `waiting` of the other traffic on each of its links.
    """

    order: Ints | None = None

    def __init__(self, annealer: Annealer, waiting: float = 0.0) -> None:
        self._state, self._weights = annealer.state, annealer.run.weights
        self._state.model.waiting = waiting

    def cost(self) -> float:
        """The plan's cost, but for the error of the far field."""
        delay, energy = direct(weights.estimate)(self._state)
        return self._weights.delay * delay + self._weights.energy * energy

    def update(self, step: float, floor: float) -> None:
        """Shift the weights towards what the last `cost` found to be slow."""
        direct(weights.reweigh)(self._state, step, floor)


class QueueWeights:
    """A weight for each chain of hops that wait for each other, for routes that stay as they are.

    It is the exponential of the chain's airtime, summed over past rounds. Unless an `order` is
    given, the schedule gives way to any shorter one that list scheduling finds.
    """

    def __init__(self, annealer: Annealer, order: Ints | None) -> None:
        run = annealer.run
        self._state, self._weights, self._is_fixed = annealer.state, run.weights, order is not None
        self._state.model.waiting = 0.0
        flows = annealer.flows()
        self._first_hop, self._slot = flows.first_hop, self._state.slot_of[flows.link]
        self._flows = flows._replace(link=self._slot)
        self._mbit, self._slots = hop_mbit(run.indexed, flows), len(self._state.slots)
        self._random = np.random.default_rng([run.settings.seed, annealer.number])
        self._heap = new_heap(len(self._slot) + len(self._first_hop))
        self._least_share = self._mbit / run.indexed.demands.mbit.sum()
        # Among many hops, some have next to no share. Under a low floor their links would become
        # very slow long before the shares could follow.
        self._least_floor = min(COOLING.queue_floor * len(self._slot), 1.0)
        direct(weights.estimate)(self._state)
        self._airtime = self._mbit * self._state.slots.airtime[self._slot]
        self.order = self._dispatched(0.0) if order is None else order
        self._delay = self._last_arrival(self.order)
        self._remembered = np.zeros(len(self._slot))

    def cost(self) -> float:
        """The plan's cost, but for the error of the far field."""
        _, energy = direct(weights.estimate)(self._state)
        self._airtime = self._mbit * self._state.slots["airtime"][self._slot]
        self._delay = self._last_arrival(self.order)
        if not self._is_fixed:
            order = self._dispatched(COOLING.priority_spread * self._random.random())
            if (delay := self._last_arrival(order)) < self._delay:
                self.order, self._delay = order, delay
        return self._weights.delay * self._delay + self._weights.energy * energy

    def update(self, step: float, floor: float) -> None:
        """Shift the weights towards the chains that the last `cost` found to be slow."""
        self._remembered *= 1 - 1 / COOLING.queue_memory
        self._remembered += step * self._airtime / self._delay
        shares = weights.critical_shares(
            self._first_hop, self._slot, self._remembered, self.order, self._slots
        )
        floor = max(floor, self._least_floor)
        hop_weight = self._weights.delay * self._mbit * (shares + floor * self._least_share)
        self._state.slots["weight"] = np.bincount(self._slot, hop_weight, self._slots)
        direct(weights.reprice_all)(self._state)

    def _last_arrival(self, order: Ints) -> float:
        from fastjrra_kernels.queueing.timing import finish_times

        finish = finish_times(self._first_hop, self._slot, self._airtime, order, self._slots)
        return float(finish.max())

    def _dispatched(self, spread: float) -> Ints:
        """The schedule in which a free link takes about the demand with the most airtime ahead."""
        from fastjrra_kernels.queueing.dispatch import dispatch

        behind, hops = np.cumsum(self._airtime), np.diff(self._first_hop)
        ahead = np.repeat(behind[self._first_hop[1:] - 1], hops) - behind
        ahead *= np.repeat(np.exp(spread * self._random.normal(size=len(hops))), hops)
        return dispatch(self._flows, self._airtime, ahead, self._slots, self._heap)


Weighing = PathWeights | QueueWeights


def weighing_of(annealer: Annealer, order: Ints | None) -> Weighing:
    """The weights that suit the problem, for routes that stay as they are."""
    return QueueWeights(annealer, order) if annealer.run.problem.queueing else PathWeights(annealer)
