"""Drafts: routes and queues with speeds that are near their best under the smoothed delay."""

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
    Draft,
    Estimate,
    Instance,
    improve_draft,
    new_draft,
    new_workspace,
)

_WORK_PER_CALL = 4e6  # steps times hops: about a tenth of a second
_SWAP_EVERY = 2


class Drafter:
    """Makes and improves drafts of up to `room` hops. One thread uses it at a time."""

    shape: Shape  # of the draft that was improved last, whose state `work` holds

    def __init__(self, run: Run, room: int) -> None:
        indexed, self._clock, self._room = run.indexed, run.clock, room
        energy_weight = run.weights.energy / run.weights.delay
        self.instance = Instance(indexed.graph, indexed.demands, indexed.radio, energy_weight)
        self.work = new_workspace(self.instance, room)

    def new(self, flows: Flows, order: Ints) -> Draft:
        return new_draft(flows, order, len(self.instance.radio.max_power), self._room)

    def improve(
        self, draft: Draft, steps: int, first: float, last: float, *, swaps: bool = True
    ) -> Estimate:
        """Take steps as the sharpness goes from `first` to `last`, or as far as time allows."""
        calls = min(steps, math.ceil(steps * draft.first_hop[-1] / _WORK_PER_CALL))
        for low, high in itertools.pairwise(np.geomspace(first, last, calls + 1).tolist()):
            descent = Descent(steps // calls, low, high, _SWAP_EVERY if swaps else 0)
            estimate, self.shape = improve_draft(self.instance, draft, self.work, descent)
            if self._clock.stop_reason():
                break
        return estimate


def copied(draft: Draft) -> Draft:
    return Draft._make(part.copy() for part in draft)


def dispatched(run: Run, plan: Plan, weight: Floats | None = None) -> Ints:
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
