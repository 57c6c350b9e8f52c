"""The arrays of the Lagrangian relaxation that bounds the whole problem."""

from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Floats, Floats2D, Ints, offsets
from fastjrra_kernels.runtime.compiling import inlined, kernel


class Gates(NamedTuple):
    """Sets of links. The path of a gate's demand must use one of them, or must use none."""

    demand: Ints  # (G,)
    sign: Floats  # (G,) 1 where it must, and −1 where it must not
    first: Ints  # (E + 1,) of each link's entries in `gate`
    gate: Ints  # the gates that each link belongs to


class Relaxation(NamedTuple):
    """The problem, cut down to one branch by limits on links' resources and by gates."""

    tail: Ints  # (E,)
    head: Ints  # (E,)
    noise: Floats  # (E,) c
    least_mhz: Floats  # (E,)
    most_mhz: Floats  # (E,)
    least_watts: Floats  # (E,)
    most_watts: Floats  # (E,)
    max_power: Floats  # (V,) P
    source: Ints  # (K,)
    target: Ints  # (K,)
    mbit: Floats  # (K,) M
    bandwidth: float  # B
    delay_weight: float  # a
    energy_weight: float  # b
    airtime_weight: float  # b p₀, the cost of circuit power, which is added to each θ
    max_nats: float  # the highest y, or inf
    max_snr: float  # eʸ − 1 at that y
    gates: Gates
    fixed_theta: Floats  # (K,) the θ of a demand with gates, which must not change; else 0


class Multipliers(NamedTuple):
    """One number for each relaxed constraint: views of one flat array, made by `unpack`."""

    potential: Floats2D  # (V, K) λ, on flow conservation
    delay: Floats  # (K,) θ
    bandwidth: Floats  # (1,) ω
    power: Floats  # (V,) π
    convexity: Floats  # (E,) on the constraint that a link's modes have weights of sum at most 1
    gate: Floats  # (G,) μ


class LinkMinima(NamedTuple):
    """The result of each link's subproblem."""

    lower_bound: Floats  # (E,) a lower bound on its minimum V_e
    mhz: Floats  # (E,) resources near the minimiser; 0 where idling is best
    watts: Floats  # (E,)


class Modes(NamedTuple):
    """A mixture with a share for every mode and demand, for the method of multipliers."""

    link: Ints  # (Q,) ascending
    profitability: Floats  # (Q,) what demands would pay over what the mode costs; 1 if in use
    mhz: Floats  # (Q,)
    watts: Floats  # (Q,)
    seconds: Floats  # (Q,) τ
    weight: Floats  # (Q,) z
    share: Floats2D  # (Q, K) x, at most the weight


@inlined
def energy_cost(relaxation: Relaxation, watts: float, seconds: float) -> float:
    """The weighted energy of one Mbit."""
    return (relaxation.energy_weight * watts + relaxation.airtime_weight) * seconds


@inlined
def useful_watts(relaxation: Relaxation, link: int, mhz: float) -> float:
    """The power that reaches the highest efficiency. No plan needs more."""
    return float(relaxation.noise[link] * mhz * relaxation.max_snr)


def no_gates(links: int) -> Gates:
    none = np.empty(0, np.int64)
    return Gates(none, np.empty(0), np.zeros(links + 1, np.int64), none)


def with_gate(gates: Gates, demand: int, links: Ints, sign: float) -> Gates:
    """Return `gates` with one more, on these `links`, which must be ascending."""
    first = gates.first + offsets(np.bincount(links, minlength=len(gates.first) - 1))
    gate = np.insert(gates.gate, gates.first[links], len(gates.sign))
    return Gates(np.append(gates.demand, demand), np.append(gates.sign, sign), first, gate)


@inlined
def add_gate_prices(gates: Gates, link: int, price: Floats, factor: float, rise: Floats) -> None:
    """Add `factor` times what each demand's gates pay it for using the link to its `rise`."""
    for entry in range(gates.first[link], gates.first[link + 1]):
        gate = gates.gate[entry]
        rise[gates.demand[gate]] += factor * gates.sign[gate] * price[gate]


def potential_rises(relaxation: Relaxation, potential: Floats) -> Floats:
    """The difference of each demand's potential between its target and its source."""
    demand = np.arange(len(relaxation.mbit))
    return np.asarray(potential[relaxation.target, demand] - potential[relaxation.source, demand])


def marginal_costs(relaxation: Relaxation, potential: Floats, gate: Floats) -> Floats:
    """What each demand pays on its way: the rise of its potential, and what its gates add."""
    gates = relaxation.gates
    passed = np.bincount(gates.demand, np.where(gates.sign > 0, gate, 0.0), len(relaxation.mbit))
    return potential_rises(relaxation, potential) + passed


def multiplier_count(nodes: int, links: int, demands: int) -> int:
    """The length of the flat array of multipliers, before any gate is added."""
    return (nodes + 1) * demands + 1 + nodes + links


@kernel
def unpack(relaxation: Relaxation, flat: Floats) -> Multipliers:
    nodes, demands = len(relaxation.max_power), len(relaxation.mbit)
    delay = nodes * demands
    power = delay + demands + 1
    gate = power + nodes + len(relaxation.tail)
    return Multipliers(
        flat[:delay].reshape((nodes, demands)),
        flat[delay : power - 1],
        flat[power - 1 : power],
        flat[power : power + nodes],
        flat[power + nodes : gate],
        flat[gate:],
    )
