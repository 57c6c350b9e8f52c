"""The rounds of the primal-dual method, which solves the relaxation of a large network."""

import functools
import math
from typing import Self

import numpy as np

from fastjrra.model.plan import Plan
from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Floats, Graph, Ints
from fastjrra_kernels.bound.column_generation import DemandTotals, generate_columns, new_scratch
from fastjrra_kernels.bound.mixture import (
    MHZ,
    WATTS,
    WEIGHT,
    PaddedPrices,
    compacted,
    join_members,
    list_modes,
    new_mixture,
)
from fastjrra_kernels.bound.primal_dual import (
    SCRATCH_ROWS,
    fill_outflows,
    move_gate_prices,
    move_potentials,
    move_shares,
)
from fastjrra_kernels.bound.relaxation import Relaxation, marginal_costs, potential_rises
from fastjrra_kernels.bound.tuning import ENERGY_BIASES, MIN_OMEGA, MIN_THETA
from fastjrra_kernels.linalg.approximate_ldl import WIDTH, factor_laplacian, largest_overshoot
from fastjrra_kernels.runtime.compiling import direct
from fastjrra_kernels.runtime.lanes import LANES, empty_rows

from .branch import Branch
from .root import whole_problem
from .tuning import Sizes, Steps


def most_shares(nodes: int, links: int, demands: int) -> int:
    return Sizes.shares_per_node * nodes * demands + Sizes.shares_per_link * links + 2**21


def _neighbours_together(graph: Graph) -> Ints:
    """The nodes in reverse Cuthill-McKee order; a small graph fits the cache in any order."""
    nodes = len(graph.first_out) - 1
    if nodes < Sizes.reorder_nodes:  # not worth importing SciPy and starting its BLAS threads
        return np.arange(nodes)
    from scipy.sparse import csgraph, csr_array

    adjacency = csr_array((np.ones(len(graph.tail)), (graph.tail, graph.head)), (nodes, nodes))
    return np.asarray(csgraph.reverse_cuthill_mckee(adjacency), np.int64)


class PrimalDual(Branch):
    """A sparse mixture and its multipliers. The cost of the starting plan counts as 1."""

    def __init__(self, run: Run, plan: Plan) -> None:
        """`plan` must come from the exact allocator, whose prices are the first multipliers."""
        assert plan.prices is not None
        indexed, graph = run.indexed, run.indexed.graph
        nodes, links, demands = indexed.node_count, indexed.link_count, indexed.demand_count
        relaxation, self.rounds = whole_problem(run, plan.cost), 0
        super().__init__(relaxation, plan.cost)
        self._factor = factor_laplacian(graph)
        rows = np.empty((3, nodes, WIDTH))
        overshoot = largest_overshoot(graph, self._factor, np.ones(1, np.uint64), rows)
        self._dual_step = min(Steps.max_dual, Steps.max_overshoot / overshoot)

        # Neighbours come close together, so that their potentials stay in the processor's cache.
        self._nodes = np.ascontiguousarray(_neighbours_together(graph))
        self._order = np.argsort(np.argsort(self._nodes)[graph.tail], kind="stable")
        self._slot = np.argsort(self._order)
        count = -(-links * (demands + 50) // Sizes.per_part)
        self.parts = [new_mixture(own, 0) for own in np.array_split(self._order, count)]

        # A plan has θ > 0 only for its slowest demands, but the relaxation needs it for all.
        hops = np.diff(plan.flows.first_hop[plan.flows.first_path])
        carried = relaxation.mbit * hops / (relaxation.mbit * hops).sum()
        spread = relaxation.delay_weight * carried**2 / np.square(carried).sum()
        self._theta = (plan.prices.delay / plan.cost + spread) / 2
        self._omega = plan.prices.bandwidth / plan.cost
        self._pi = np.zeros(nodes)
        self._least_theta, self._least_omega = MIN_THETA * spread, MIN_OMEGA * self._omega
        self.link_cost = 1 / np.count_nonzero(plan.resources.bandwidth)
        energy_cost = max(0.0, 1 - relaxation.delay_weight * plan.delay_s)
        self.demand_cost: Floats = 2 * self._theta * plan.delay_s + energy_cost * carried
        self._hops = hops.mean()

        self._columns = (demands // WIDTH + 1) * WIDTH
        self._potential, self._extrapolated = self._zeros(nodes), self._zeros(nodes)
        self._gate = np.zeros((2, 0))  # μ, and its extrapolation
        self._mean = [value.copy() for value in self._multipliers()]
        self._age = 0  # the rounds since the mean was begun
        self.cost_factor = np.ones(links)
        self.idle_interval = 1  # a link that is not in use is priced once in so many rounds

    @property
    def bytes(self) -> int:
        mixture = sum(p.share.nbytes + p.mode.nbytes + p.members.demand.nbytes for p in self.parts)
        return 3 * self._potential.nbytes + mixture

    def copy(self, relaxation: Relaxation) -> Self:
        """Copy the branch into `relaxation`, which may have more gates, and restart the mean."""
        new, gates = self._copy(relaxation), relaxation.gates
        new.parts, new._age = [*map(compacted, self.parts)], 0
        new._potential, new._extrapolated = self._zeros(len(self._pi)), self._zeros(len(self._pi))
        new._potential[:], new._extrapolated[:] = self._potential, self._extrapolated
        new._theta = new._normalised(self._theta)
        # A new gate that forbids a node starts at the demand's whole cost; any other at zero.
        price = np.where(gates.sign < 0, self.demand_cost[gates.demand], 0.0)[self._gate.shape[1] :]
        new._gate = np.append(self._gate, [price, price], axis=1)
        new._mean = [value.copy() for value in new._multipliers()]
        return new

    def run_round(self, run: Run, prox: float | None = None, steps: int = Steps.per_round) -> None:
        """Take primal-dual steps, generate columns, and update θ, ω and π."""
        self.rounds, self._age = self.rounds + 1, self._age + 1
        eased = Steps.first_prox / (1 + (self.rounds / Steps.prox_rounds) ** 2)
        factor = prox or max(eased, Steps.last_prox)
        by_demand = self._padded(factor * self.demand_cost / self._hops, 1.0)
        is_early = self.rounds <= Steps.first_rounds
        violation = self._take_steps(run, by_demand, Steps.per_first_round if is_early else steps)
        window = Steps.root_window if self._age == self.rounds else Steps.branch_window
        newest = window / (window + self._age - 1)
        for mean, value in zip(self._mean, self._multipliers(), strict=True):
            mean *= (1 - newest) / newest
            mean += value
            mean *= newest
        link, modes = list_modes(self.parts)
        totals = self._generate_columns(run)
        if self.rounds > Steps.first_rounds + 1:
            used = modes[:, WEIGHT] * modes[:, WATTS]
            watts = np.bincount(self.relaxation.tail[link], used, len(self._pi)).astype(float)
            mhz = (modes[:, WEIGHT] * modes[:, MHZ]).sum()
            self.estimate = self._lagrangian(totals, mhz, watts) + (self._gate[0] * violation).sum()
            self._move_prices(totals, mhz, watts)

    def mean_prices(self) -> tuple[PaddedPrices, Floats]:
        """Return the multipliers averaged over the last rounds, and their θ."""
        potential, theta, *others = self._mean
        theta = self._normalised(theta)
        return self._prices(potential, theta, *others), theta

    def _multipliers(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        return self._potential, self._theta, self._omega, self._pi, self._gate[0]

    def _normalised(self, theta: Floats) -> Floats:
        """Keep the fixed θ, and scale the others so that all sum to the weight on delay."""
        fixed = self.relaxation.fixed_theta
        left, free = self.relaxation.delay_weight - fixed.sum(), np.where(fixed == 0, theta, 0.0)
        return np.asarray(fixed + free * (left / (free.sum() or 1.0)))

    def _take_steps(self, run: Run, prox_weight: Floats, count: int) -> Floats:
        """Move the shares, the potentials and the gates' prices in turn, `count` times.

        Returns how far the gates' constraints are broken after that.
        """
        relaxation, graph, step = self.relaxation, run.indexed.graph, self._dual_step * prox_weight
        prices = self._prices(self._extrapolated, self._theta, self._omega, self._pi, self._gate[1])
        members, violation = join_members(self.parts), np.zeros(self._gate.shape[1])
        nodes, blocks, tasks = len(self._nodes), self._columns // WIDTH, len(self.parts)
        per_task = math.ceil(blocks / min(tasks, 8))
        scratch = [self._zeros(SCRATCH_ROWS) for _ in self.parts]
        rows = {
            first: empty_rows(nodes, WIDTH // LANES).reshape(-1, WIDTH)
            for first in range(0, blocks, per_task)
        }

        def shares(part: int, _: int) -> None:
            direct(move_shares)(relaxation, prices, prox_weight, self.parts[part], scratch[part])

        def outflows(first: int, last: int) -> None:
            own = self._nodes[first:last]
            direct(fill_outflows)(graph, self._slot, members, own, self._extrapolated)

        def potentials(first: int, last: int) -> None:
            both = self._potential, self._extrapolated
            direct(move_potentials)(relaxation, self._factor, step, first, last, *both, rows[first])

        for _ in range(count):
            run.in_batches(shares, tasks, 1)
            run.in_batches(outflows, nodes, math.ceil(nodes / tasks))
            run.in_batches(potentials, blocks, per_task)
            if len(violation):
                gates, gate_step = relaxation.gates, Steps.gate * prox_weight
                move_gate_prices(gates, self._slot, members, gate_step, violation, self._gate)
        return violation

    def _lagrangian(self, totals: DemandTotals, mhz: float, watts: Floats) -> float:
        """The mixture's Lagrangian at the current multipliers, without the gates' terms.

        It estimates the relaxation's optimum far better than the cost or the dual function do.
        """
        relaxation = self.relaxation
        timed = (self._theta + relaxation.airtime_weight) * totals.seconds
        traffic = relaxation.mbit * (timed + relaxation.energy_weight * totals.joules)
        value = (traffic + potential_rises(relaxation, self._potential) - totals.rise).sum()
        value += (self._pi * (watts - relaxation.max_power)).sum()
        return float(value + self._omega[0] * (mhz - relaxation.bandwidth))

    def _generate_columns(self, run: Run) -> DemandTotals:
        """Generate columns in every part, and return the demands' totals from before that."""
        prices = self._prices(*self._multipliers())
        # Each part may grow into its share of the room that is left.
        used = np.array([part.first_row[-1] for part in self.parts])
        claim = used + used.mean() + 1
        most = most_shares(len(self._pi), len(self._order), len(self._theta)) // LANES
        room = used + (most - used.sum()) * claim / claim.sum()

        bias = ENERGY_BIASES[self.rounds % len(ENERGY_BIASES)]
        interval = self.idle_interval if self.rounds > Steps.first_rounds else 1

        def generate(index: int, _: int) -> Floats:
            old, sums = self.parts[index], np.zeros((3, self._columns))
            new, scratch = new_mixture(old.link, int(room[index])), new_scratch(self._columns)
            due, totals = (old.link + self.rounds) % interval == 0, DemandTotals(*sums)
            direct(generate_columns)(self.relaxation, prices, bias, due, old, scratch, new, totals)
            self.parts[index] = compacted(new)
            return sums

        sums = functools.reduce(np.add, run.in_batches(generate, len(self.parts), 1))
        return DemandTotals(*sums[:, : len(self._theta)])

    def _move_prices(self, totals: DemandTotals, mhz: float, watts: Floats) -> None:
        """Raise each price whose constraint is broken, and lower the others.

        Flows are not yet conserved. The rise of the potentials along a demand's shares, over their
        whole rise, tells what part of it arrives, and its use of everything is scaled to match.
        """
        relaxation, cost = self.relaxation, potential_rises(self.relaxation, self._potential)
        paid = marginal_costs(relaxation, self._potential, self._gate[0])
        paid = np.fmax(paid, Steps.least_cost * self.demand_cost)
        self.demand_cost = Steps.old_cost * self.demand_cost + Steps.new_cost * paid
        known = (totals.rise > Steps.min_arrived * cost) & (cost > 0)
        if not known.any():
            return
        theta, seconds = self._theta[known], (relaxation.mbit * totals.seconds)[known]
        delay = seconds * cost[known] / totals.rise[known]
        late = np.clip(delay / np.average(delay, weights=theta), *Steps.delay_ratios)
        moved = self._theta.copy()
        moved[known] = np.maximum(theta * late**Steps.price, self._least_theta[known])
        moved = self._normalised(moved)

        # Scale each demand's potentials with its θ, as far as its cost is due to delay. That part
        # counts twice, because at the optimum the bandwidth costs as much as the delay.
        timed = 2 * theta * seconds
        rest = relaxation.energy_weight * (relaxation.mbit * totals.joules)[known]
        rest += 2 * relaxation.airtime_weight * seconds
        follow = np.ones(self._columns)
        exponent = Steps.follow * timed / (timed + rest)
        follow[np.flatnonzero(known)] = (moved[known] / theta) ** exponent
        self._potential *= follow
        self._extrapolated *= follow
        self._theta = moved

        excess = mhz * cost[known].sum() / totals.rise[known].sum() / relaxation.bandwidth
        omega = self._omega * np.clip(excess, *Steps.bandwidth_ratios) ** Steps.price
        self._omega = np.maximum(omega, self._least_omega)
        scale = self._pi + Steps.pi_offset * self.link_cost / relaxation.max_power
        pi = self._pi + Steps.price * scale * np.minimum(watts / relaxation.max_power - 1, 1)
        self._pi = np.maximum(pi, 0)

    def _prices(
        self, potential: Floats, theta: Floats, omega: Floats, pi: Floats, gate: Floats
    ) -> PaddedPrices:
        mbit = self.relaxation.mbit
        delay_cost = self._padded(mbit * (theta + self.relaxation.airtime_weight), 0.0)
        return PaddedPrices(
            potential, delay_cost, self._padded(mbit, 0.0), omega[0], pi, gate, self.cost_factor
        )

    def _padded(self, values: Floats, filler: float) -> Floats:
        return np.concatenate([values, np.full(self._columns - len(values), filler)])

    def _zeros(self, rows: int) -> Floats:
        zeros = empty_rows(rows, self._columns // LANES).reshape(rows, self._columns)
        zeros[:] = 0
        return zeros
