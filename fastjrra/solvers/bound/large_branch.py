"""A branch of a large network. Its multipliers come from the primal-dual method."""

from typing import Self

import numpy as np

from fastjrra.model.plan import Plan
from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Floats, Graph
from fastjrra_kernels.bound.mixture import MHZ, SECONDS, WATTS, WEIGHT, list_modes, list_shares
from fastjrra_kernels.bound.mode_rounds import Magnitudes
from fastjrra_kernels.bound.relaxation import Modes

from .branch import Branch, Shares, Split, gated
from .mode_branch import ModeBranch
from .primal_dual import PrimalDual
from .proof import flat_multipliers, prove_repaired

_STEPS = 20  # in a round after a split, which moves flows far but needs few new modes,
SETTLING_STEPS = 10  # and in one before a proof, which needs modes above all
_STIFFNESS = 1.0

# Work, in the tree's units
_STEP_WORK, _SHARE_WORK, _POTENTIAL_WORK = 50_000, 3, 3
_RENEWAL_WORK, _PROOF_WORK = 12, 100  # for each pair of a link and a demand


class LargeBranch(Branch):
    """It is only split by gates."""

    def __init__(self, solver: PrimalDual, bound: float = 0.0) -> None:
        super().__init__(solver.relaxation, solver.unit, bound)
        self.solver = solver

    @property
    def bytes(self) -> int:
        return self.solver.bytes

    def round_work(self, steps: int) -> int:
        relaxation, shares = self.relaxation, sum(len(part.share) for part in self.solver.parts)
        potentials = len(relaxation.max_power) * len(relaxation.mbit)
        step = _STEP_WORK + _SHARE_WORK * shares + _POTENTIAL_WORK * potentials
        return steps * step + _RENEWAL_WORK * len(relaxation.tail) * len(relaxation.mbit)

    @property
    def proof_work(self) -> int:
        return _PROOF_WORK * len(self.relaxation.tail) * len(self.relaxation.mbit)

    def shares(self) -> Shares:
        mode, demand, share = list_shares(self.solver.parts)
        return Shares(demand, list_modes(self.solver.parts)[0][mode], share)

    def demand_costs(self) -> Floats:
        return self.solver.demand_cost

    def copy(self) -> Self:
        return type(self)(self.solver.copy(self.relaxation), self.bound)

    def side(self, graph: Graph, split: Split, *, above: bool) -> Self:
        _, theta = self.solver.mean_prices()
        relaxation = gated(self.relaxation, graph, split, theta, through=above)
        return type(self)(self.solver.copy(relaxation), self.bound)

    def glance(self, run: Run) -> int:
        return self.advance(run, 1)

    def advance(self, run: Run, rounds: int, steps: int = _STEPS) -> int:
        """Improve the multipliers and the estimate, and return the work done."""
        for _ in range(rounds):
            self.solver.advance(run, _STIFFNESS, steps)
        self.estimate = self.solver.estimate
        return rounds * self.round_work(steps)

    def prove(self, run: Run) -> int:
        """Raise the bound, and return the work done."""
        prices, theta = self.solver.mean_prices()
        groups = [part.link for part in self.solver.parts]
        proven = prove_repaired(run, self.relaxation, prices, theta, groups)
        self.bound, self.estimate = max(self.bound, proven), self.solver.estimate
        return self.proof_work

    def with_all_shares(self, plan: Plan) -> ModeBranch:
        """The same point, for the method of multipliers. `plan` gives the sizes of things."""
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
        return ModeBranch(self.relaxation, self.unit, scales, modes, centre, self.bound)
