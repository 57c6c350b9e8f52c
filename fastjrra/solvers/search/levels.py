"""The problem cut down to its weightiest demands, which decide where the trunks run."""

import dataclasses
from typing import NamedTuple

import numpy as np

from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Demands, Flows, Ints, single_paths

_SHARE = 0.89  # of the sum of the squared ranks, which the delay prices roughly follow
_GROWTH = 2.3  # from one level to the next
_FEWEST_DEMANDS = 16
_DETOUR = 2.5  # times the mean, added to the hops: on trunks a near demand goes far too


class Level(NamedTuple):
    run: Run  # of these demands alone, on one thread; nothing is recorded in it
    demands: Ints  # their numbers in the whole problem, ascending

    def part_of(self, flows: Flows) -> Flows:
        """This level's paths among single paths for the whole problem."""
        first_hop = flows.first_hop
        return single_paths(first_hop[self.demands], first_hop[self.demands + 1], flows.link)


def levels_of(run: Run, flows: Flows) -> list[Level]:
    """Each level holds the one before, and the last is the whole problem."""
    hops = np.diff(flows.first_hop)
    size = run.indexed.demands.mbit * (hops + _DETOUR * hops.mean())
    order = np.argsort(-size, kind="stable")
    weight = np.cumsum((size[order] / size.max()) ** 2)
    kept, count = {len(order)}, float(np.searchsorted(weight, _SHARE * weight[-1]) + 1)
    while count >= _FEWEST_DEMANDS:
        kept.add(int(count))
        count /= _GROWTH
    return [_level(run, np.sort(order[:count])) for count in sorted(kept)]


def _level(run: Run, demands: Ints) -> Level:
    own, indexed = run.on_one_thread(), run.indexed
    own.indexed = dataclasses.replace(
        indexed,
        demands=Demands._make(column[demands] for column in indexed.demands),
        input_demand=indexed.input_demand[demands],
    )
    return Level(own, demands)
