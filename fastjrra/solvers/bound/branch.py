"""A branch, which is a node of the branch-and-bound tree, and the ways to divide it in two."""

import abc
import copy
import math
from typing import Self

import numpy as np

from fastjrra.model.plan import Plan
from fastjrra.solvers.allocation.newton import allocate_exactly
from fastjrra.solvers.proof import GATE, Branching, Evidence, KeptMultipliers, Turn
from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Floats, Flows, Graph, Ints
from fastjrra_kernels.bound.relaxation import Relaxation, unpack, with_gate
from fastjrra_kernels.bound.relaxed_routes import likeliest_paths

from .tuning import Branchings

_FIXED_PART = 1 - 1e-6  # of a θ that is fixed, so that the other θ can stay positive


class Branch(abc.ABC):
    """The plans that keep to the limits and gates in `relaxation`."""

    def __init__(self, relaxation: Relaxation, unit: float) -> None:
        self.relaxation = relaxation
        self.unit = unit  # the cost that counts as 1
        self.bound = 0.0  # a valid lower bound on its plans
        self.evidence = Evidence()
        self.estimate = math.inf  # of the bound that more rounds would reach; not itself a bound
        self.revisits = 0  # how often the tree has come back to it

    @abc.abstractmethod
    def shares(self) -> tuple[Ints, Ints, Floats]:
        """The demand, link and size of each positive share. A link may have several modes."""

    @abc.abstractmethod
    def demand_costs(self) -> Floats:
        """What each demand adds to the mixture's cost."""

    @abc.abstractmethod
    def _child(self, graph: Graph, branching: Branching, above: bool) -> Self: ...

    @abc.abstractmethod
    def estimate_quickly(self, run: Run) -> int:
        """Set `estimate` after one round, for strong branching, and return the work done."""

    def child(self, graph: Graph, branching: Branching, *, above: bool) -> Self:
        """The child `above` a limit's threshold or through a gate, or else the other one."""
        new, theta = self._child(graph, branching, above), 0.0
        if branching.kind == GATE:
            theta = new.relaxation.fixed_theta[int(branching.threshold_or_demand)]
        path = (*self.evidence.path, Turn(branching, above, theta))
        new.evidence = self.evidence._replace(path=path)
        return new

    def score_limits(self) -> tuple[Floats, Floats]:
        """The predicted improvement and the threshold of each link's best limits; (2, E) each."""
        nothing = np.zeros((2, len(self.relaxation.tail)))
        return nothing, nothing

    def score_gates(self, graph: Graph) -> Floats:
        """The predicted improvement from a gate at each node for each demand; (V, K).

        It is largest for a costly demand of which half passes a node where others are fractional
        too.
        """
        demand, link, share = self.shares()
        cost, nodes = self.demand_costs(), len(self.relaxation.max_power)
        passing = np.bincount(graph.head[link] * len(cost) + demand, share, nodes * len(cost))
        passing = passing.reshape(nodes, -1)
        fractional = np.maximum(np.minimum(passing, 1 - passing), 0)
        gates = self.relaxation.gates
        decided = np.repeat(graph.head, np.diff(gates.first)), gates.demand[gates.gate]
        fractional[decided] = 0  # these flows are still on their way to 0 or 1
        own = fractional * (1 - fractional) * np.sqrt(cost)
        own[fractional <= Branchings.min_fractional] = 0
        at_node = np.sqrt((fractional * cost).sum(1, keepdims=True))
        return np.asarray(Branchings.gate_scale * own * at_node)

    def likeliest_paths(self, run: Run) -> Flows:
        return likeliest_paths(run.indexed.graph, run.indexed.demands, *self.shares())

    def likeliest_plan(self, run: Run) -> Plan:
        return allocate_exactly(run, self.likeliest_paths(run))

    def _raise_bound(self, run: Run, bound: float, multipliers: Floats) -> None:
        """Take the dual function's value at these multipliers, if it is the best so far."""
        if not bound > self.bound:
            return
        self.bound, path = bound, self.evidence.path
        if run.settings.proof:
            # Potentials are nearly all of a proof, and single precision costs about 1e-7 of the
            # bound. A deadline's bound on the energy can magnify that many times.
            precision = np.float32 if run.settings.max_delay_s is None else np.float64
            own = unpack(self.relaxation, multipliers)
            prices = map(np.copy, (own.delay, own.bandwidth, own.power, own.gate))
            kept = KeptMultipliers._make([own.potential.astype(precision), *prices])
            self.evidence = Evidence(path, kept, len(path))

    def _copy(self, relaxation: Relaxation) -> Self:
        """A shallow copy, for a part of its plans. The bound holds for those too."""
        new = copy.copy(self)
        new.relaxation, new.revisits = relaxation, 0
        return new

    def _gated(self, graph: Graph, branching: Branching, theta: Floats, above: bool) -> Relaxation:
        """Return the relaxation with one more gate. `theta` are the latest delay prices, of sum a.

        Gates cover split flows only because, at a fixed θ, one path is as good for a demand as any
        split. So a demand's first gate fixes its θ. If energy is free, nothing need be fixed: the
        demand's fastest path is then its best at every θ.
        """
        node, demand = branching.link_or_node, int(branching.threshold_or_demand)
        fixed = self.relaxation.fixed_theta.copy()
        if self.relaxation.energy_weight > 0 and fixed[demand] == 0:
            fixed[demand] = _FIXED_PART * theta[demand]
        links = np.flatnonzero(graph.head == node)
        gates = with_gate(self.relaxation.gates, demand, links, 1.0 if above else -1.0)
        return self.relaxation._replace(gates=gates, fixed_theta=fixed)
