"""A branch with a sparse mixture, solved by the primal-dual method. It only takes gates."""

from typing import Self

import numpy as np

from fastjrra.model.plan import Plan
from fastjrra.solvers.proof import Branching, ProofTree
from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Floats, Graph, Ints
from fastjrra_kernels.bound.mixture import MHZ, SECONDS, WATTS, WEIGHT, list_modes, list_shares
from fastjrra_kernels.bound.mode_rounds import Magnitudes
from fastjrra_kernels.bound.relaxation import Modes

from .dense_branch import DenseBranch
from .dual_function import dual_function, flat_multipliers, repaired_multipliers
from .primal_dual import PrimalDual
from .tuning import Sparse, Steps, Work


class SparseBranch(PrimalDual):
    def round_work(self, steps: int) -> int:
        relaxation, shares = self.relaxation, sum(len(part.share) for part in self.parts)
        potentials = len(relaxation.max_power) * len(relaxation.mbit)
        step = Work.sparse_step + Work.per_share * shares + Work.per_potential * potentials
        return steps * step + Work.column_generation * len(relaxation.tail) * len(relaxation.mbit)

    @property
    def evaluation_work(self) -> int:
        return Work.evaluation * len(self.relaxation.tail) * len(self.relaxation.mbit)

    def shares(self) -> tuple[Ints, Ints, Floats]:
        mode, demand, share = list_shares(self.parts)
        return demand, list_modes(self.parts)[0][mode], share

    def demand_costs(self) -> Floats:
        return self.demand_cost

    def _child(self, graph: Graph, branching: Branching, above: bool) -> Self:
        return self.copy(self._gated(graph, branching, self.mean_prices()[1], above))

    def estimate_quickly(self, run: Run) -> int:
        return self.advance(run, 1)

    def advance(self, run: Run, rounds: int, steps: int = Sparse.branching_steps) -> int:
        """Improve the multipliers and the estimate, and return the work done."""
        for _ in range(rounds):
            self.run_round(run, Steps.last_prox, steps)
        return rounds * self.round_work(steps)

    def evaluate_bound(self, run: Run) -> int:
        """Raise the bound to the dual function at the mean multipliers, and return the work."""
        groups = [part.link for part in self.parts]
        flat = repaired_multipliers(run, self.relaxation, *self.mean_prices(), groups)
        if np.isfinite(flat.sum()):
            bound, _, _ = dual_function(run, self.relaxation, flat, Sparse.accuracy)
            self._raise_bound(run, bound, flat)
        return self.evaluation_work

    def proof(self) -> ProofTree:
        """The tree of this root alone."""
        return ProofTree(self.relaxation.energy_weight, [self.evidence])

    def to_dense(self, plan: Plan) -> DenseBranch:
        """Convert to a dense branch at the same point. `plan` gives the typical delay."""
        prices, theta = self.mean_prices()
        (link, table), (mode, demand, size) = list_modes(self.parts), list_shares(self.parts)
        share = np.zeros((len(link), len(theta)))
        share[mode, demand] = size
        kept = np.flatnonzero(table[:, WEIGHT])
        kept = kept[np.argsort(link[kept], kind="stable")]
        mhz, watts, seconds, weight = (table[kept, at] for at in (MHZ, WATTS, SECONDS, WEIGHT))
        modes = Modes(link[kept], np.ones(len(kept)), mhz, watts, seconds, weight, share[kept])
        typical = Magnitudes(self.demand_cost, self.link_cost, plan.delay_s, prices.bandwidth)
        centre = flat_multipliers(self.relaxation, prices, theta)
        dense = DenseBranch(self.relaxation, self.unit, typical, modes, centre)
        dense.bound, dense.evidence = self.bound, self.evidence
        return dense
