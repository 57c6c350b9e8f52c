"""A branch with a sparse mixture, solved by the primal-dual method. It only takes gates."""

from typing import Self

import numpy as np

from fastjrra.model.plan import Plan
from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Floats, Graph
from fastjrra_kernels.bound.mixture import MHZ, SECONDS, WATTS, WEIGHT, list_modes, list_shares
from fastjrra_kernels.bound.mode_rounds import Magnitudes
from fastjrra_kernels.bound.relaxation import Modes

from .branch import Branch, Branching, Shares, gated
from .dense_branch import DenseBranch
from .dual_function import flat_multipliers, repaired_bound
from .primal_dual import PrimalDual
from .tuning import Sparse, Steps, Work


class SparseBranch(Branch):
    def __init__(self, solver: PrimalDual, bound: float = 0.0) -> None:
        super().__init__(solver.relaxation, solver.unit, bound)
        self.solver = solver

    @property
    def bytes(self) -> int:
        return self.solver.bytes

    def round_work(self, steps: int) -> int:
        relaxation, shares = self.relaxation, sum(len(part.share) for part in self.solver.parts)
        potentials = len(relaxation.max_power) * len(relaxation.mbit)
        step = Work.sparse_step + Work.per_share * shares + Work.per_potential * potentials
        return steps * step + Work.column_generation * len(relaxation.tail) * len(relaxation.mbit)

    @property
    def evaluation_work(self) -> int:
        return Work.evaluation * len(self.relaxation.tail) * len(self.relaxation.mbit)

    def shares(self) -> Shares:
        mode, demand, share = list_shares(self.solver.parts)
        return Shares(demand, list_modes(self.solver.parts)[0][mode], share)

    def demand_costs(self) -> Floats:
        return self.solver.demand_cost

    def copy(self) -> Self:
        return type(self)(self.solver.copy(self.relaxation), self.bound)

    def child(self, graph: Graph, branching: Branching, *, above: bool) -> Self:
        _, theta = self.solver.mean_prices()
        relaxation = gated(self.relaxation, graph, branching, theta, through=above)
        return type(self)(self.solver.copy(relaxation), self.bound)

    def estimate_quickly(self, run: Run) -> int:
        return self.advance(run, 1)

    def advance(self, run: Run, rounds: int, steps: int = Sparse.branching_steps) -> int:
        """Improve the multipliers and the estimate, and return the work done."""
        for _ in range(rounds):
            self.solver.advance(run, Steps.last_prox, steps)
        self.estimate = self.solver.estimate
        return rounds * self.round_work(steps)

    def evaluate_bound(self, run: Run) -> int:
        """Raise the bound to the dual function at the mean multipliers, and return the work."""
        prices, theta = self.solver.mean_prices()
        groups = [part.link for part in self.solver.parts]
        bound = repaired_bound(run, self.relaxation, prices, theta, groups)
        self.bound, self.estimate = max(self.bound, bound), self.solver.estimate
        return self.evaluation_work

    def to_dense(self, plan: Plan) -> DenseBranch:
        """Convert to a dense branch at the same point. `plan` gives the typical delay."""
        solver, (prices, theta) = self.solver, self.solver.mean_prices()
        (link, table), (mode, demand, part) = list_modes(solver.parts), list_shares(solver.parts)
        share = np.zeros((len(link), len(theta)))
        share[mode, demand] = part
        kept = np.flatnonzero(table[:, WEIGHT])
        kept = kept[np.argsort(link[kept], kind="stable")]
        mhz, watts, seconds, weight = (table[kept, at] for at in (MHZ, WATTS, SECONDS, WEIGHT))
        modes = Modes(link[kept], np.ones(len(kept)), mhz, watts, seconds, weight, share[kept])
        scales = Magnitudes(solver.demand_cost, solver.link_cost, plan.delay_s, prices.bandwidth)
        centre = flat_multipliers(self.relaxation, prices, theta)
        return DenseBranch(self.relaxation, self.unit, scales, modes, centre, self.bound)
