"""The relaxation of a large network, solved by a primal-dual method that keeps few shares."""

import copy
import functools
import math
from typing import Self

import numpy as np

from fastjrra.model.plan import Plan
from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Floats, Graph, Ints
from fastjrra_kernels.bound.chords import chord_table
from fastjrra_kernels.bound.mixture import (
    MHZ,
    WATTS,
    WEIGHT,
    Members,
    Prices,
    join_members,
    list_modes,
    new_mixture,
    without_room,
)
from fastjrra_kernels.bound.pricing import ENERGY_BIASES
from fastjrra_kernels.bound.primal_dual import (
    SCRATCH_ROWS,
    fill_outflows,
    move_gate_prices,
    move_potentials,
    move_shares,
)
from fastjrra_kernels.bound.relaxation import Relaxation, marginal_costs, potential_rises
from fastjrra_kernels.bound.renewal import Usage, new_scratch, renew_mixture
from fastjrra_kernels.linalg.approximate_ldl import WIDTH, factor_laplacian, largest_overshoot
from fastjrra_kernels.runtime.lanes import LANES, empty_rows

from .root import whole_problem

_STEPS = 8  # in a round,
_FIRST_STEPS, _FIRST_ROUNDS = 2, 4  # but fewer in the first ones, which gather modes
# A demand's shares are this stiff, in units of its cost for each hop. Stiff ones make the
# potentials rise fast, and loose ones make them smooth.
_FIRST_STIFFNESS, _LAST_STIFFNESS, _EASING_ROUNDS = 14.0, 1.0, 15
_DUAL_STEP = 1.1  # at most
_MOST_OVERSHOOT = 1.3  # of that step, with the error of the Laplacian's factor; 4 / 3 can diverge
_GATE_STEP = 0.08  # beside that step, 0.25 can oscillate
_PRICE_STEP = 0.3  # of ln θ, ln ω and π in a round, for each unit of relative excess
_FOLLOW = 0.7  # how a demand's potentials follow its θ: between its square root and itself
# The mean of the multipliers is over about the last 1 / recency of the rounds since it was begun.
_ROOT_RECENCY, _BRANCH_RECENCY = 7, 2
_MANY_NODES = 250
_PAIRS_PER_TASK = 500_000  # of a demand and a link or node: some tens of milliseconds
_SHARES_PER_NODE = 8  # for each demand, at most,
_SHARES_PER_LINK = 32  # and beside those


def most_shares(nodes: int, links: int, demands: int) -> int:
    return _SHARES_PER_NODE * nodes * demands + _SHARES_PER_LINK * links + 2**21


def _neighbours_together(graph: Graph) -> Ints:
    """The nodes in reverse Cuthill-McKee order; a small graph fits the cache in any order."""
    nodes = len(graph.first_out) - 1
    if nodes < _MANY_NODES:  # importing SciPy would take longer, and start its BLAS threads
        return np.arange(nodes)
    from scipy.sparse import csgraph, csr_array

    adjacency = csr_array((np.ones(len(graph.tail)), (graph.tail, graph.head)), (nodes, nodes))
    return np.asarray(csgraph.reverse_cuthill_mckee(adjacency), np.int64)


class PrimalDual:
    """A mixture and its multipliers, with the cost of the plan that it starts from as the unit.

    Its steps depend on no clock and no thread count.
    """

    def __init__(self, run: Run, plan: Plan) -> None:
        """`plan` is exactly allocated."""
        assert plan.prices is not None
        indexed, graph = run.indexed, run.indexed.graph
        nodes, links, demands = indexed.node_count, indexed.link_count, indexed.demand_count
        self.unit, self.rounds = plan.cost, 0
        self.relaxation = relaxation = whole_problem(run, plan.cost)
        self._factor = factor_laplacian(graph)
        rows = np.empty((3, nodes, WIDTH))
        overshoot = largest_overshoot(graph, self._factor, np.ones(1, np.uint64), rows)
        self._dual_step = min(_DUAL_STEP, _MOST_OVERSHOOT / overshoot)

        # Neighbours come close together, so that their potentials stay in the processor's cache.
        self._nodes = _neighbours_together(graph)
        self._order = np.argsort(np.argsort(self._nodes)[graph.tail], kind="stable")
        self._slot = np.argsort(self._order)
        count = -(-links * (demands + 50) // _PAIRS_PER_TASK)
        self.parts = [new_mixture(own, 0) for own in np.array_split(self._order, count)]

        # A plan prices only its slowest demands; the relaxation prices all of them.
        hops = np.diff(plan.flows.first_hop[plan.flows.first_path])
        carried = relaxation.mbit * hops / (relaxation.mbit * hops).sum()
        spread = relaxation.delay_weight * carried**2 / np.square(carried).sum()
        self._theta = (plan.prices.delay / plan.cost + spread) / 2
        self._omega = plan.prices.bandwidth / plan.cost
        self._pi = np.zeros(nodes)
        self._least_theta, self._least_omega = 1e-9 * spread, 1e-6 * self._omega
        self.link_cost = 1 / np.count_nonzero(plan.resources.bandwidth)
        energy_cost = max(0.0, 1 - relaxation.delay_weight * plan.delay_s)
        self.demand_cost: Floats = 2 * self._theta * plan.delay_s + energy_cost * carried
        self._hops = hops.mean()

        self._columns = (demands // WIDTH + 1) * WIDTH
        self._potential, self._ahead = self._zeros(nodes), self._zeros(nodes)
        self._gate = np.zeros((2, 0))  # μ, and μ one step on
        self._mean = [value.copy() for value in self._multipliers()]
        self._age = 0  # the rounds since the mean was begun
        self.toll, self.estimate = np.ones(links), math.inf

    @property
    def bytes(self) -> int:
        arrays = (
            own for part in self.parts for own in (part.share, part.mode, part.members.demand)
        )
        return 3 * self._potential.nbytes + sum(array.nbytes for array in arrays)

    def copy(self, relaxation: Relaxation) -> Self:
        """It goes on in this relaxation, which may have more gates, with a new mean."""
        new, gates = copy.copy(self), relaxation.gates
        new.relaxation, new.parts, new._age = relaxation, [*map(without_room, self.parts)], 0
        new._potential, new._ahead = self._zeros(len(self._pi)), self._zeros(len(self._pi))
        new._potential[:], new._ahead[:] = self._potential, self._ahead
        new._theta = new._summing_up(self._theta)
        # A demand pays its whole cost for a link that it must not use.
        price = ((gates.sign < 0) * self.demand_cost[gates.demand])[self._gate.shape[1] :]
        new._gate = np.append(self._gate, [price, price], axis=1)
        new._mean = [value.copy() for value in new._multipliers()]
        return new

    def advance(self, run: Run, stiffness: float | None = None, steps: int = _STEPS) -> None:
        """One round: some steps, then new modes and members, and then new θ, ω and π."""
        self.rounds, self._age = self.rounds + 1, self._age + 1
        eased = _FIRST_STIFFNESS / (1 + (self.rounds / _EASING_ROUNDS) ** 2)
        factor = stiffness or max(eased, _LAST_STIFFNESS)
        by_demand = self._padded(factor * self.demand_cost / self._hops, 1.0)
        members, short = join_members(self.parts), np.zeros(self._gate.shape[1])
        for _ in range(steps if self.rounds > _FIRST_ROUNDS else _FIRST_STEPS):
            self._step(run, members, by_demand, short)
        del members
        recency = _ROOT_RECENCY if self._age == self.rounds else _BRANCH_RECENCY
        newest = recency / (recency + self._age - 1)
        for mean, value in zip(self._mean, self._multipliers(), strict=True):
            mean *= (1 - newest) / newest
            mean += value
            mean *= newest
        link, modes = list_modes(self.parts)
        usage = self._renew(run)
        if self.rounds > _FIRST_ROUNDS + 1:
            used = modes[:, WEIGHT] * modes[:, WATTS]
            watts = np.bincount(self.relaxation.tail[link], used, len(self._pi)).astype(float)
            mhz = (modes[:, WEIGHT] * modes[:, MHZ]).sum()
            self.estimate = self._lagrangian(usage, mhz, watts) + (self._gate[0] * short).sum()
            self._move_prices(usage, mhz, watts)

    def mean_prices(self) -> tuple[Prices, Floats]:
        """Of the last rounds, and their θ."""
        potential, theta, *others = self._mean
        theta = self._summing_up(theta)
        return self._prices(potential, theta, *others), theta

    def _multipliers(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        return self._potential, self._theta, self._omega, self._pi, self._gate[0]

    def _summing_up(self, theta: Floats) -> Floats:
        """The held θ, and the others scaled to what those leave of a."""
        held = self.relaxation.held_delay
        left, free = self.relaxation.delay_weight - held.sum(), theta * (held == 0)
        return np.asarray(held + free * (left / (free.sum() or 1.0)))

    def _step(self, run: Run, members: Members, stiffness: Floats, short: Floats) -> None:
        """`short` receives how far each gate's constraint is broken."""
        relaxation, graph, step = self.relaxation, run.indexed.graph, self._dual_step * stiffness
        prices = self._prices(self._ahead, self._theta, self._omega, self._pi, self._gate[1])

        def shares(part: int, _: int) -> None:
            move_shares(relaxation, prices, stiffness, self.parts[part], self._zeros(SCRATCH_ROWS))

        def outflows(first: int, last: int) -> None:
            fill_outflows(graph, self._slot, members, self._nodes[first:last], self._ahead)

        def potentials(first: int, last: int) -> None:
            rows = empty_rows(len(self._nodes), WIDTH // LANES).reshape(-1, WIDTH)
            both = self._potential, self._ahead
            move_potentials(relaxation, self._factor, step, first, last, *both, rows)

        blocks, tasks = self._columns // WIDTH, len(self.parts)
        run.in_batches(shares, tasks, 1)
        run.in_batches(outflows, len(self._nodes), math.ceil(len(self._nodes) / tasks))
        run.in_batches(potentials, blocks, math.ceil(blocks / min(tasks, 8)))
        if len(short):
            move_gate_prices(
                relaxation.gates, self._slot, members, _GATE_STEP * stiffness, short, self._gate
            )

    def _lagrangian(self, usage: Usage, mhz: float, watts: Floats) -> float:
        """Of the mixture at the current prices, without gates. It errs far less than either."""
        relaxation = self.relaxation
        timed = (self._theta + relaxation.airtime_weight) * usage.seconds
        traffic = relaxation.mbit * (timed + relaxation.energy_weight * usage.joules)
        value = (traffic + potential_rises(relaxation, self._potential) - usage.rise).sum()
        value += (self._pi * (watts - relaxation.max_power)).sum()
        return float(value + self._omega[0] * (mhz - relaxation.bandwidth))

    def _renew(self, run: Run) -> Usage:
        """Returns what the demands used before."""
        prices = self._prices(*self._multipliers())
        # Each part may grow into its share of the room that is left.
        held = np.array([part.first_row[-1] for part in self.parts])
        claim = held + held.mean() + 1
        most = most_shares(len(self._pi), len(self._order), len(self._theta)) // LANES
        room = held + (most - held.sum()) * claim / claim.sum()

        bias = ENERGY_BIASES[self.rounds % len(ENERGY_BIASES)]

        def renew(index: int, _: int) -> Floats:
            old, sums = self.parts[index], np.zeros((3, self._columns))
            new, scratch = new_mixture(old.link, int(room[index])), new_scratch(self._columns)
            renew_mixture(
                self.relaxation, prices, chord_table(), bias, old, scratch, new, Usage(*sums)
            )
            self.parts[index] = without_room(new)
            return sums

        sums = functools.reduce(np.add, run.in_batches(renew, len(self.parts), 1))
        return Usage(*sums[:, : len(self._theta)])

    def _move_prices(self, usage: Usage, mhz: float, watts: Floats) -> None:
        """Raise each price whose constraint is broken, and lower the others.

        Flows are not yet conserved. The rise of the potentials along a demand's shares, over their
        whole rise, tells what part of it arrives, and its use of everything is scaled to match.
        """
        relaxation, cost = self.relaxation, potential_rises(self.relaxation, self._potential)
        paid = marginal_costs(relaxation, self._potential, self._gate[0])
        self.demand_cost = 0.7 * self.demand_cost + 0.3 * np.fmax(paid, 0.3 * self.demand_cost)
        known = (usage.rise > 0.3 * cost) & (cost > 0)
        if not known.any():
            return
        theta, seconds = self._theta[known], (relaxation.mbit * usage.seconds)[known]
        delay = seconds * cost[known] / usage.rise[known]
        late = np.clip(delay / np.average(delay, weights=theta), 0.6, 1.6)
        moved = self._theta.copy()
        moved[known] = np.maximum(theta * late**_PRICE_STEP, self._least_theta[known])
        moved = self._summing_up(moved)

        # Bandwidth costs as much as the time that it saves.
        timed = 2 * theta * seconds
        rest = relaxation.energy_weight * (relaxation.mbit * usage.joules)[known]
        rest += 2 * relaxation.airtime_weight * seconds
        follow = np.ones(self._columns)
        follow[np.flatnonzero(known)] = (moved[known] / theta) ** (_FOLLOW * timed / (timed + rest))
        self._potential *= follow
        self._ahead *= follow
        self._theta = moved

        excess = mhz * cost[known].sum() / usage.rise[known].sum() / relaxation.bandwidth
        omega = self._omega * np.clip(excess, 0.7, 1.4) ** _PRICE_STEP
        self._omega = np.maximum(omega, self._least_omega)
        scale = self._pi + 0.1 * self.link_cost / relaxation.max_power
        pi = self._pi + _PRICE_STEP * scale * np.minimum(watts / relaxation.max_power - 1, 1)
        self._pi = np.maximum(pi, 0)

    def _prices(
        self, potential: Floats, theta: Floats, omega: Floats, pi: Floats, gate: Floats
    ) -> Prices:
        mbit = self.relaxation.mbit
        delay_cost = self._padded(mbit * (theta + self.relaxation.airtime_weight), 0.0)
        return Prices(potential, delay_cost, self._padded(mbit, 0.0), omega[0], pi, gate, self.toll)

    def _padded(self, values: Floats, filler: float) -> Floats:
        return np.concatenate([values, np.full(self._columns - len(values), filler)])

    def _zeros(self, rows: int) -> Floats:
        zeros = empty_rows(rows, self._columns // LANES).reshape(rows, self._columns)
        zeros[:] = 0
        return zeros
