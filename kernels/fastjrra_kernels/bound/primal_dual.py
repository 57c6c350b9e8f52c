"""The steps of Chambolle and Pock's primal-dual method, on the relaxation of a large network.

The potentials move in the metric of the graph's Laplacian, as in Jacobs, Léger, Li and Osher, so
that one step carries a demand's imbalance across the whole network.
"""

import numpy as np

from fastjrra_kernels.arrays import Floats, Floats2D, Graph, Ints
from fastjrra_kernels.linalg.approximate_ldl import WIDTH, Factor, solve_laplacian
from fastjrra_kernels.runtime.compiling import inlined, kernel
from fastjrra_kernels.runtime.lanes import LANES, if_positive, load, smaller, spread, store

from .mixture import MHZ, SECONDS, WATTS, WEIGHT, Members, Mixture, PaddedPrices, lane_sum
from .relaxation import Gates, Relaxation
from .tuning import WEIGHT_STEPS, WEIGHT_TOLERANCE

SCRATCH_ROWS = 6


@inlined
def _best_weight(
    wanted: Floats, prox_weight: Floats, rows: int, cost: float, weight: float, room: Floats
) -> float:
    """Find the weight z ≥ 0 at which the marginal profit of the shares that it caps is `cost`."""
    last = -1.0
    for _ in range(WEIGHT_STEPS):  # Newton's method, from the previous weight
        pulls, slopes = spread(0.0), spread(0.0)
        for row in range(rows):
            excess = load(wanted, row) - weight
            capped = if_positive(excess, load(prox_weight, row), 0.0)
            pulls, slopes = pulls + capped * excess, slopes + capped
        pull, slope = lane_sum(pulls, room), lane_sum(slopes, room)
        if slope == last or (weight == 0 and pull <= cost):
            break
        step = (pull - cost) / slope if slope > 0 else -weight
        weight, last = max(0.0, weight + step), slope
        if abs(step) < WEIGHT_TOLERANCE * weight:
            break
    return weight


@kernel
def move_shares(
    relaxation: Relaxation,
    prices: PaddedPrices,
    prox_weight: Floats,
    mixture: Mixture,
    scratch: Floats2D,
) -> None:
    """Take the primal step, mode by mode. A share moves by its profit over its `prox_weight`."""
    rise, delay, energy, own_prox = scratch[0], scratch[1], scratch[2], scratch[3]
    wanted, room, members = scratch[4], scratch[5], mixture.members
    gates = relaxation.gates
    for slot, link in enumerate(mixture.link):
        flows, rows = members.first_row[slot], members.first_row[slot + 1] - members.first_row[slot]
        tail, cost_factor = relaxation.tail[link], prices.cost_factor[link]
        demand = members.demand[LANES * flows :]
        at_tail, at_head = prices.potential[tail], prices.potential[relaxation.head[link]]
        for at in range(np.uint64(LANES * rows)):
            k = demand[at]
            rise[at], own_prox[at] = at_head[k] - at_tail[k], prox_weight[k]
            delay[at], energy[at] = prices.delay_cost[k], prices.mbit[k]
        for gate in gates.gate[gates.first[link] : gates.first[link + 1]]:
            for at in range(LANES * rows):
                if demand[at] == gates.demand[gate]:
                    rise[at] += gates.sign[gate] * prices.gate[gate]
        for row in range(rows):
            step = 1.0 / load(own_prox, row)
            store(rise, row, step * load(rise, row))
            store(delay, row, step * load(delay, row))
            store(energy, row, step * load(energy, row))
            store(members.flow, flows + row, spread(0.0))
        for index in range(mixture.first_mode[slot], mixture.first_mode[slot + 1]):
            mode, first = mixture.mode[index], mixture.first_row[index]
            rows, seconds = mixture.first_row[index + 1] - first, cost_factor * mode[SECONDS]
            per_mbit = relaxation.energy_weight * mode[WATTS] * seconds
            for row in range(rows):
                profit = load(rise, row) - load(delay, row) * seconds - load(energy, row) * per_mbit
                store(wanted, row, load(mixture.share, first + row) + profit)
            cost = cost_factor * (prices.bandwidth * mode[MHZ] + prices.power[tail] * mode[WATTS])
            weight = _best_weight(wanted, own_prox, rows, cost, mode[WEIGHT], room)
            if weight == 0 and mode[WEIGHT] == 0:
                continue
            for row in range(rows):
                want = load(wanted, row)
                share = smaller(if_positive(want, want, 0.0), spread(weight))
                # The proximal term is on a demand's whole flow, so later modes see this move.
                store(rise, row, load(rise, row) - (share - load(mixture.share, first + row)))
                store(mixture.share, first + row, share)
                store(members.flow, flows + row, load(members.flow, flows + row) + share)
            mode[WEIGHT] = weight


@inlined
def _add_flows(members: Members, slot: int, sign: float, total: Floats) -> None:
    first, last = LANES * members.first_row[slot], LANES * members.first_row[slot + 1]
    for at in range(np.uint64(first), np.uint64(last)):
        total[members.demand[at]] += sign * members.flow[at]


@kernel
def fill_outflows(
    graph: Graph, slot: Ints, members: Members, nodes: Ints, outflow: Floats2D
) -> None:
    """Compute each demand's net outflow at these nodes. `slot` (E,) indexes `members` by link."""
    for node in nodes:
        total = outflow[node]
        for k in range(len(total)):
            total[k] = 0.0
        for link in range(graph.first_out[node], graph.first_out[node + 1]):
            _add_flows(members, slot[link], 1.0, total)
        for index in range(graph.first_in[node], graph.first_in[node + 1]):
            _add_flows(members, slot[graph.in_link[index]], -1.0, total)


@kernel
def move_gate_prices(
    gates: Gates, slot: Ints, members: Members, step: Floats, violation: Floats, price: Floats2D
) -> None:
    """Take the dual step of the gates. `violation` receives how far their constraints are broken.

    `price` (2, G) holds μ and its extrapolation, and both are updated.
    """
    for gate in range(len(violation)):
        violation[gate] = 1.0 if gates.sign[gate] > 0 else 0.0
    for link in range(len(slot)):
        for entry in range(gates.first[link], gates.first[link + 1]):
            gate, first = gates.gate[entry], members.first_row[slot[link] :]
            for at in range(LANES * first[0], LANES * first[1]):
                if members.demand[at] == gates.demand[gate]:
                    violation[gate] -= gates.sign[gate] * members.flow[at]
    for gate in range(len(violation)):
        moved = max(0.0, price[0, gate] + step[gates.demand[gate]] * violation[gate])
        price[0, gate], price[1, gate] = moved, 2 * moved - price[0, gate]


@kernel
def move_potentials(
    relaxation: Relaxation,
    factor: Factor,
    step: Floats,
    first: int,
    last: int,
    potential: Floats2D,
    extrapolated: Floats2D,
    rows: Floats2D,
) -> None:
    """Take the dual step for the blocks of WIDTH demands from `first` to before `last`.

    To save memory, the output `extrapolated` also serves to pass in the net outflows.
    """
    nodes, stride = len(potential), potential.shape[1] // LANES
    for block in range(first, last):
        for node in range(nodes):
            for half in range(2):
                store(rows, 2 * node + half, load(extrapolated, node * stride + 2 * block + half))
        for k in range(block * WIDTH, min((block + 1) * WIDTH, len(relaxation.mbit))):
            rows[relaxation.source[k], k % WIDTH] -= 1
            rows[relaxation.target[k], k % WIDTH] += 1
        solve_laplacian(factor, rows)
        for node in range(nodes):
            for half in range(2):
                at = node * stride + 2 * block + half
                move = load(rows, 2 * node + half) * load(step, 2 * block + half)
                moved = load(potential, at) + move
                store(potential, at, moved)
                store(extrapolated, at, moved + move)
