"""The relaxation of a large network, solved by a primal-dual method that keeps few shares."""

import functools
import math

import numpy as np

from fastjrra.plan import Plan
from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Floats, Flows, Graph, Ints
from fastjrra_kernels.bound.chords import chord_table
from fastjrra_kernels.bound.laplacian import WIDTH, factor_laplacian, largest_overshoot
from fastjrra_kernels.bound.link_floor import lagrangian
from fastjrra_kernels.bound.mixture import (
    MHZ,
    SECONDS,
    WATTS,
    WEIGHT,
    Prices,
    join_members,
    list_modes,
    new_mixture,
    without_room,
)
from fastjrra_kernels.bound.mode_rounds import Magnitudes
from fastjrra_kernels.bound.pricing import ENERGY_BIASES, new_bids, rate_links
from fastjrra_kernels.bound.primal_dual import (
    SCRATCH_ROWS,
    fill_outflows,
    move_potentials,
    move_shares,
)
from fastjrra_kernels.bound.relaxation import Modes, multiplier_count, unpack
from fastjrra_kernels.bound.relaxed_routes import likeliest_paths, repair_potentials
from fastjrra_kernels.bound.renewal import Usage, new_scratch, renew_mixture
from fastjrra_kernels.graph.dijkstra import new_tree
from fastjrra_kernels.runtime.lanes import LANES, empty_rows

from .branch import Branch, bound_all_links, no_offers
from .root import whole_problem

_STEPS = 8  # in a round,
_FIRST_STEPS, _FIRST_ROUNDS = 2, 4  # but fewer in the first ones, which gather modes
# A demand's shares are this stiff, in units of its cost for each hop. Stiff ones make the
# potentials rise fast, and loose ones make them smooth.
_FIRST_STIFFNESS, _LAST_STIFFNESS, _EASING_ROUNDS = 14.0, 1.0, 15
_DUAL_STEP = 1.1  # at most
_MOST_OVERSHOOT = 1.3  # of that step, with the error of the Laplacian's factor; 4 / 3 can diverge
_PRICE_STEP = 0.3  # of ln θ, ln ω and π in a round, for each unit of relative excess
_FOLLOW = 0.7  # how a demand's potentials follow its θ: between its square root and itself
_RECENCY = 7  # the mean of the multipliers is over about the last 1 / _RECENCY of the rounds
_MANY_NODES = 250
_MOST_STRETCH = 2.0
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


class LargeRoot:
    """All plans, with the cost of the plan that it starts from as the unit.

    Its steps depend on no clock and no thread count.
    """

    def __init__(self, run: Run, plan: Plan) -> None:
        """`plan` is exactly allocated."""
        assert plan.prices is not None
        indexed, graph = run.indexed, run.indexed.graph
        nodes, links, demands = indexed.node_count, indexed.link_count, indexed.demand_count
        self._run, self.unit, self.rounds = run, plan.cost, 0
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
        self._members = join_members(self.parts)

        # A plan prices only its slowest demands; the relaxation prices all of them.
        hops = np.diff(plan.flows.first_hop[plan.flows.first_path])
        carried = relaxation.mbit * hops / (relaxation.mbit * hops).sum()
        spread = relaxation.delay_weight * carried**2 / np.square(carried).sum()
        self._theta = (plan.prices.delay / plan.cost + spread) / 2
        self._omega = plan.prices.bandwidth / plan.cost
        self._pi = np.zeros(nodes)
        self._least_theta, self._least_omega = 1e-9 * spread, 1e-6 * self._omega
        self._link_cost = 1 / np.count_nonzero(plan.resources.bandwidth)
        energy_cost = max(0.0, 1 - relaxation.delay_weight * plan.delay_s)
        self._demand_cost = 2 * self._theta * plan.delay_s + energy_cost * carried
        self._hops = hops.mean()

        self._columns = (demands // WIDTH + 1) * WIDTH
        self._potential, self._ahead = self._zeros(nodes), self._zeros(nodes)
        self._mean = [self._zeros(nodes), np.zeros(demands), np.zeros(1), np.zeros(nodes)]
        self.toll = np.ones(links)

    def advance(self, stiffness: float | None = None) -> None:
        """One round: some steps, then new modes and members, and then new θ, ω and π."""
        self.rounds += 1
        eased = _FIRST_STIFFNESS / (1 + (self.rounds / _EASING_ROUNDS) ** 2)
        stiffness = stiffness or max(eased, _LAST_STIFFNESS)
        by_demand = self._stiffness(stiffness)
        for _ in range(_STEPS if self.rounds > _FIRST_ROUNDS else _FIRST_STEPS):
            self._step(by_demand)
        newest = _RECENCY / (_RECENCY + self.rounds - 1)
        current = self._potential, self._theta, self._omega, self._pi
        for mean, value in zip(self._mean, current, strict=True):
            mean *= (1 - newest) / newest
            mean += value
            mean *= newest
        link, modes = list_modes(self.parts)
        usage = self._renew()
        if self.rounds > _FIRST_ROUNDS + 1:
            used = modes[:, WEIGHT] * modes[:, WATTS]
            watts = np.bincount(self.relaxation.tail[link], used, len(self._pi)).astype(float)
            self._move_prices(usage, (modes[:, WEIGHT] * modes[:, MHZ]).sum(), watts)

    def prove(self, accuracy: float) -> float:
        """The bound from the mean multipliers, with each link's floor about this accurate."""
        run, relaxation, graph = self._run, self.relaxation, self._run.indexed.graph
        prices, appeal = self._prices(*self._mean), np.empty(len(self._order))

        def rate(part: int, _: int) -> None:
            bids = new_bids(self._columns)
            rate_links(relaxation, prices, chord_table(), self.parts[part].link, bids, appeal)

        run.in_batches(rate, len(self.parts), 1)
        stretch = (1 - accuracy) / np.fmax(appeal, 1 / _MOST_STRETCH)
        flat = self._multipliers()
        repaired = unpack(relaxation, flat).potential

        def repair(first: int, last: int) -> None:
            room = np.empty(len(stretch)), new_tree(graph)
            repair_potentials(
                graph, relaxation, prices.potential, stretch, first, last, *room, repaired
            )

        run.in_batches(repair, len(relaxation.mbit), WIDTH)
        if not np.isfinite(flat.sum()):
            return 0.0
        offers = no_offers(relaxation)
        bound_all_links(run, relaxation, flat, accuracy, offers, run.threads)
        return self.unit * max(0.0, lagrangian(relaxation, flat, offers.floor))

    def as_branch(self, plan: Plan) -> Branch:
        """The same point with all shares, for branching. `plan` gives the sizes of things."""
        link, table = list_modes(self.parts)
        share, done = np.zeros((len(link), len(self._theta) + 1)), 0
        for part in self.parts:
            rows, count = np.diff(part.first_row), np.diff(part.first_mode)
            shift = np.repeat(part.members.first_row[:-1], count) - part.first_row[:-1]
            member = np.arange(len(part.share)) + np.repeat(LANES * shift, LANES * rows)
            mode = done + np.repeat(np.arange(len(rows)), LANES * rows)
            share[mode, part.members.demand[member]], done = part.share, done + len(rows)
        kept = np.flatnonzero(table[:, WEIGHT])
        kept = kept[np.argsort(link[kept], kind="stable")]
        mhz, watts, seconds, weight = (table[kept, at] for at in (MHZ, WATTS, SECONDS, WEIGHT))
        share = share[kept, :-1].copy()
        modes = Modes(link[kept], np.ones(len(kept)), mhz, watts, seconds, weight, share)
        scales = Magnitudes(self._demand_cost.copy(), self._link_cost, plan.delay_s, self._omega[0])
        return Branch(self.relaxation, self.unit, scales, modes, self._multipliers())

    def likeliest_paths(self) -> Flows:
        """For each demand, the path that the mixture favours."""
        self._step(self._stiffness(_LAST_STIFFNESS))  # new members have no flows before a step
        indexed, (first_row, demand, flow) = self._run.indexed, self._members
        link, used = np.repeat(self._order, LANES * np.diff(first_row)), flow > 0
        entries = demand[used].astype(np.int64), link[used], flow[used]
        return likeliest_paths(indexed.graph, indexed.demands, *entries)

    def _multipliers(self) -> Floats:
        """The mean ones, flat."""
        potential, theta, omega, pi = self._mean
        flat = np.zeros(multiplier_count(len(pi), len(self._order), len(theta)))
        prices = unpack(self.relaxation, flat)
        prices.potential[:] = potential[:, : len(theta)]
        prices.delay[:] = theta * (self.relaxation.delay_weight / theta.sum())
        prices.bandwidth[:], prices.power[:] = omega, pi
        return flat

    def _stiffness(self, factor: float) -> Floats:
        return self._padded(factor * self._demand_cost / self._hops, 1.0)

    def _step(self, stiffness: Floats) -> None:
        run, relaxation, graph = self._run, self.relaxation, self._run.indexed.graph
        prices, step = (
            self._prices(self._ahead, self._theta, self._omega, self._pi),
            self._dual_step * stiffness,
        )

        def shares(part: int, _: int) -> None:
            move_shares(relaxation, prices, stiffness, self.parts[part], self._zeros(SCRATCH_ROWS))

        def outflows(first: int, last: int) -> None:
            fill_outflows(graph, self._slot, self._members, self._nodes[first:last], self._ahead)

        def potentials(first: int, last: int) -> None:
            rows = empty_rows(len(self._nodes), WIDTH // LANES).reshape(-1, WIDTH)
            both = self._potential, self._ahead
            move_potentials(relaxation, self._factor, step, first, last, *both, rows)

        blocks, tasks = self._columns // WIDTH, len(self.parts)
        run.in_batches(shares, tasks, 1)
        run.in_batches(outflows, len(self._nodes), math.ceil(len(self._nodes) / tasks))
        run.in_batches(potentials, blocks, math.ceil(blocks / min(tasks, 8)))

    def _renew(self) -> Usage:
        """Returns what the demands used before."""
        prices = self._prices(self._potential, self._theta, self._omega, self._pi)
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

        sums = functools.reduce(np.add, self._run.in_batches(renew, len(self.parts), 1))
        del self._members
        self._members = join_members(self.parts)
        return Usage(*sums[:, : len(self._theta)])

    def _move_prices(self, usage: Usage, mhz: float, watts: Floats) -> None:
        """Raise each price whose constraint is broken, and lower the others.

        Flows are not yet conserved. The rise of the potentials along a demand's shares, over their
        whole rise, tells what part of it arrives, and its use of everything is scaled to match.
        """
        relaxation, cost = self.relaxation, self._rises(self._potential)
        self._demand_cost += 0.3 * (np.fmax(cost, 0.3 * self._demand_cost) - self._demand_cost)
        known = (usage.rise > 0.3 * cost) & (cost > 0)
        if not known.any():
            return
        theta, seconds = self._theta[known], (relaxation.mbit * usage.seconds)[known]
        delay = seconds * cost[known] / usage.rise[known]
        late = np.clip(delay / np.average(delay, weights=theta), 0.6, 1.6)
        moved = self._theta.copy()
        moved[known] = np.maximum(theta * late**_PRICE_STEP, self._least_theta[known])
        moved *= relaxation.delay_weight / moved.sum()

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
        self._omega *= np.clip(excess, 0.7, 1.4) ** _PRICE_STEP
        self._omega = np.maximum(self._omega, self._least_omega)
        scale = self._pi + 0.1 * self._link_cost / relaxation.max_power
        self._pi += _PRICE_STEP * scale * np.minimum(watts / relaxation.max_power - 1, 1)
        self._pi = np.maximum(self._pi, 0)

    def _prices(self, potential: Floats, theta: Floats, omega: Floats, pi: Floats) -> Prices:
        mbit = self.relaxation.mbit
        delay_cost = self._padded(mbit * (theta + self.relaxation.airtime_weight), 0.0)
        return Prices(potential, delay_cost, self._padded(mbit, 0.0), omega[0], pi, self.toll)

    def _rises(self, potential: Floats) -> Floats:
        relaxation, demand = self.relaxation, np.arange(len(self._theta))
        return np.asarray(
            potential[relaxation.target, demand] - potential[relaxation.source, demand]
        )

    def _padded(self, values: Floats, filler: float) -> Floats:
        return np.concatenate([values, np.full(self._columns - len(values), filler)])

    def _zeros(self, rows: int) -> Floats:
        zeros = empty_rows(rows, self._columns // LANES).reshape(rows, self._columns)
        zeros[:] = 0
        return zeros
