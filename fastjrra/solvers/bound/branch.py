"""What the tree asks of a branch, whichever method finds its multipliers."""

import abc
import math
from typing import NamedTuple, Self

import numpy as np

from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Floats, Flows, Graph, Ints
from fastjrra_kernels.bound.relaxation import Relaxation, with_gate
from fastjrra_kernels.bound.relaxed_routes import likeliest_paths

BANDWIDTH, POWER, GATE = range(3)  # the kinds of split

_HELD = 1 - 1e-6  # of a θ, so that some of their sum is always left for the others
_GATE_PROMISE = 0.3
_DECIDED = 0.1  # no gate is put where less than this part of a demand passes, or stays away


class Split(NamedTuple):
    """A limit on a link's resource, or a gate on the links into a node."""

    kind: int
    where: int  # the link or the node
    what: float  # the amount or the demand
    promise: float  # the rise in the bound that each side is expected to bring


class Shares(NamedTuple):
    """The positive shares of a mixture. A demand may have several on a link."""

    demand: Ints
    link: Ints
    share: Floats


class Branch(abc.ABC):
    """The plans that keep to the limits and gates in `relaxation`."""

    def __init__(self, relaxation: Relaxation, unit: float, bound: float = 0.0) -> None:
        self.relaxation = relaxation
        self.unit = unit  # the cost that counts as 1
        self.bound = bound  # proven
        self.estimate = math.inf  # of the bound that more rounds would reach
        self.refinements = 0  # visits since it was split off

    @abc.abstractmethod
    def shares(self) -> Shares: ...

    @abc.abstractmethod
    def demand_costs(self) -> Floats:
        """What each demand adds to the mixture's cost."""

    @abc.abstractmethod
    def side(self, graph: Graph, split: Split, *, above: bool) -> Self:
        """The part with at least that amount, or through that gate; or else the other part."""

    @abc.abstractmethod
    def glance(self, run: Run) -> int:
        """Get a first estimate after a split, and return the work done."""

    def rate_limits(self) -> tuple[Floats, Floats]:
        """The promise of the best limit on each resource of each link, and its amount; (2, E)."""
        nothing = np.zeros((2, len(self.relaxation.tail)))
        return nothing, nothing

    def rate_gates(self, graph: Graph) -> Floats:
        """The promise of a gate at each node for each demand; (V, K).

        A gate does most for a costly demand that half passes, where others are undecided too.
        """
        demand, link, share = self.shares()
        cost, nodes = self.demand_costs(), len(self.relaxation.max_power)
        passing = np.bincount(graph.head[link] * len(cost) + demand, share, nodes * len(cost))
        passing = passing.reshape(nodes, -1)
        undecided = np.maximum(np.minimum(passing, 1 - passing), 0)
        gates = self.relaxation.gates
        decided = np.repeat(graph.head, np.diff(gates.first)), gates.demand[gates.gate]
        undecided[decided] = 0  # these flows are still on their way to 0 or 1
        own = (undecided > _DECIDED) * undecided * (1 - undecided) * np.sqrt(cost)
        return np.asarray(_GATE_PROMISE * own * np.sqrt((undecided * cost).sum(1, keepdims=True)))

    def likeliest_paths(self, run: Run) -> Flows:
        return likeliest_paths(run.indexed.graph, run.indexed.demands, *self.shares())


def gated(
    relaxation: Relaxation, graph: Graph, split: Split, theta: Floats, *, through: bool
) -> Relaxation:
    """With one more gate. `theta` are the last delay prices, whose sum is right.

    At a fixed θ, one path is as good for a demand as any split. So the θ of a demand must never
    change again once its path has been branched on, unless only delay counts: then its fastest
    path is best at every θ.
    """
    demand, held = int(split.what), relaxation.held_delay.copy()
    if relaxation.energy_weight > 0 and held[demand] == 0:
        held[demand] = _HELD * theta[demand]
    links = np.sort(graph.in_link[graph.first_in[split.where] : graph.first_in[split.where + 1]])
    gates = with_gate(relaxation.gates, demand, links, 1.0 if through else -1.0)
    return relaxation._replace(gates=gates, held_delay=held)
