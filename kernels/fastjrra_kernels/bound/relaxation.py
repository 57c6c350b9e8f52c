"""The arrays of the Lagrangian relaxation that bounds the whole problem."""

from typing import NamedTuple

from fastjrra_kernels.arrays import Floats, Ints
from fastjrra_kernels.runtime.compiling import inlined, kernel


class Relaxation(NamedTuple):
    """The problem, cut down to one branch by limits on each link's bandwidth and power."""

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
    airtime_weight: float  # b p₀, which each demand pays beside θ
    max_nats: float  # the highest y, or inf
    max_snr: float  # eʸ − 1 at that y


class Multipliers(NamedTuple):
    """One number for each relaxed constraint: views of one flat array, made by `unpack`."""

    potential: Floats  # (V, K) λ, on flow conservation
    delay: Floats  # (K,) θ
    bandwidth: Floats  # (1,) ω
    power: Floats  # (V,) π
    choice: Floats  # (E,) on the weights of a link's modes, which sum to at most 1


class Offers(NamedTuple):
    """What each link's subproblem found."""

    floor: Floats  # (E,) at most its minimum
    mhz: Floats  # (E,) resources that come close to it; no bandwidth where the link best idles
    watts: Floats  # (E,)


class Modes(NamedTuple):
    """A point of the relaxation: each link mixes a few ways to run, its modes, with idling."""

    link: Ints  # (Q,) ascending
    appeal: Floats  # (Q,) what traffic might pay over what the resources cost; 1 if in use
    mhz: Floats  # (Q,)
    watts: Floats  # (Q,)
    seconds: Floats  # (Q,) τ
    weight: Floats  # (Q,) z
    share: Floats  # (Q, K) x, at most the weight


@inlined
def energy_cost(relaxation: Relaxation, watts: float, seconds: float) -> float:
    """The weighted energy of one Mbit."""
    return (relaxation.energy_weight * watts + relaxation.airtime_weight) * seconds


@inlined
def useful_watts(relaxation: Relaxation, link: int, mhz: float) -> float:
    """The power that reaches the highest efficiency. No plan needs more."""
    return float(relaxation.noise[link] * mhz * relaxation.max_snr)


def multiplier_count(nodes: int, links: int, demands: int) -> int:
    return (nodes + 1) * demands + 1 + nodes + links


@kernel
def unpack(relaxation: Relaxation, flat: Floats) -> Multipliers:
    nodes, demands = len(relaxation.max_power), len(relaxation.mbit)
    delay = nodes * demands
    power = delay + demands + 1
    return Multipliers(
        flat[:delay].reshape((nodes, demands)),
        flat[delay : power - 1],
        flat[power - 1 : power],
        flat[power : power + nodes],
        flat[power + nodes :],
    )
