"""Derives the bounds that a proof gives, with no code or table of the solvers'.

docs/reference/proof.md has the argument and the symbols. Whatever the arrays hold, the result is a
valid bound or an `InputError`. This file and `link_minima.py` hold all of the mathematics.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fastjrra.errors import InputError
from fastjrra.model.proof import BANDWIDTH_LIMIT, GATE, LEAF, Proof

from .link_minima import Bids, Floats, Links, bound_minima

_ACCURACY = 1e-5  # of a bound; it may come out at three times this
_MOST_PASSES = 3  # over a branch's links, each with a finer tolerance
_ROUNDING = 1e-11  # L is lowered by this part of its terms, and more with many demands
_LARGEST, _LEAST_THETA = 1e60, 1e-150  # between these, nothing overflows or vanishes
_PAIRS_AT_ONCE = 2**14  # of a link and a demand, so that the work stays in the processor's cache
_PRICES = ("delay_price", "bandwidth_price", "power_price")


class _Branch(NamedTuple):
    row: int
    parent: "_Branch | None"
    above: bool  # whether it is its parent's second child
    multipliers: int  # the index of its own, if it has any
    first_gate: int  # and where their gate prices begin


@np.errstate(all="ignore")
def proven_bounds(proof: Proof, a: float, b: float, deadline: float) -> tuple[float, float]:
    """Lower bounds on a · delay + b · energy, and on the energy of plans within `deadline`."""
    _check_values(proof)
    delay, energy = _one_hop(proof)
    cost = a * delay + b * energy
    for tree_b, branches in zip(proof["energy_weight"].tolist(), _trees(proof), strict=True):
        # Every plan has tree_a · delay + tree_b · energy ≥ least.
        tree_a, least = _tree_bound(proof, float(tree_b), branches, deadline)
        if least > 0 and tree_b > 0:
            cost = max(cost, least * min(a / tree_a, b / tree_b))
            energy = max(energy, (least - tree_a * deadline) / tree_b)
        elif least > 0:
            cost = max(cost, least * a / tree_a)
    return float(cost), float(energy)


def _require(condition: Any, fault: str) -> None:
    if not np.all(condition):
        raise InputError(fault)


def _check_values(proof: Proof) -> None:
    for key in ("energy_weight", "value", "potential", "gate_price", *_PRICES):
        least, most = float(proof[key].min(initial=0)), float(proof[key].max(initial=0))
        _require(max(-least, most) <= _LARGEST, f"{key} holds NaN or a number beyond {_LARGEST:g}")
        _require(least >= 0 or key == "potential", f"{key} holds a negative number")
    kind, place, demand = proof["branching"], proof["place"], proof["demand"]
    places = np.where(kind == GATE, len(proof["max_power_w"]), len(proof["gain"]))
    _require((kind >= LEAF) & (kind <= GATE), "a branching is of an unknown kind")
    _require((place >= 0) & (place < places), "a link or node does not exist")
    _require((demand >= 0) & (demand < len(proof["demand_mbit"])), "a demand does not exist")


def _trees(proof: Proof) -> list[list[_Branch]]:
    """Each tree's branches in preorder. Every branching has both children, so no plan is missed."""
    kind, trees = proof["branching"], list[list[_Branch]]()
    row = multipliers = gate_prices = 0
    for _ in proof["energy_weight"]:
        trees.append([])
        waiting: list[tuple[_Branch | None, bool, int]] = [(None, False, 0)]
        while waiting:
            _require(row < len(kind), "a tree lacks a leaf")
            parent, above, gates = waiting.pop()
            trees[-1].append(branch := _Branch(row, parent, above, multipliers, gate_prices))
            if proof["has_multipliers"][row]:
                multipliers, gate_prices = multipliers + 1, gate_prices + gates
            if kind[row] != LEAF:
                gates += int(kind[row] == GATE)
                waiting += [(branch, True, gates), (branch, False, gates)]
            row += 1
    _require(row == len(kind), "some branches belong to no tree")
    _require(gate_prices == len(proof["gate_price"]), "gate_price does not fit the gates")
    return trees


def _tree_bound(
    proof: Proof, b: float, branches: list[_Branch], deadline: float
) -> tuple[float, float]:
    """The largest Σ θ, and the least bound of any leaf, which is the best L on its path."""
    a, least, bounds = 0.0, math.inf, dict[int, float]()
    for branch in branches:
        bounds[branch.row] = bounds[branch.parent.row] if branch.parent else 0.0
        if proof["has_multipliers"][branch.row]:
            theta_sum, own = _lagrangian(proof, b, branch, deadline)
            a, bounds[branch.row] = max(a, theta_sum), max(bounds[branch.row], own)
        if proof["branching"][branch.row] == LEAF:
            least = min(least, bounds[branch.row])
    return a, least


def _restrictions(
    proof: Proof, branch: _Branch
) -> tuple[Floats, Floats, list[tuple[int, int, bool, float]]]:
    """Each link's least and most bandwidth and power, and the gates, from the root down."""
    turns = []
    while branch.parent:
        turns.append((branch.parent.row, branch.above))
        branch = branch.parent
    least, most, gates = np.zeros((2, len(proof["gain"]))), _all_resources(proof), []
    for row, above in reversed(turns):
        kind, place, demand = (int(proof[key][row]) for key in ("branching", "place", "demand"))
        value, limit = float(proof["value"][row]), (kind - BANDWIDTH_LIMIT, place)
        if kind == GATE:
            gates.append((place, demand, above, value))
        elif above:  # a branch whose limits cross has no plans, so any point may stand in for them
            least[limit] = max(least[limit], min(value, most[limit]))
        else:
            most[limit] = min(most[limit], max(value, least[limit]))
    return least, most, gates


def _lagrangian(proof: Proof, b: float, branch: _Branch, deadline: float) -> tuple[float, float]:
    """Σ θ, and a lower bound on L, for a branch's own multipliers."""
    tail, head, mbit = proof["link_source"], proof["link_target"], proof["demand_mbit"]
    potential, theta, omega, pi = (
        np.array(proof[key][branch.multipliers], float) for key in ("potential", *_PRICES)
    )
    least, most, gates = _restrictions(proof, branch)
    mu = proof["gate_price"][branch.first_gate :][: len(gates)].astype(float)
    # The gates' prices stay apart from the potentials, as a large potential would swallow them.
    on_entry, required, fixed = np.zeros(potential.shape), 0.0, dict[int, float]()
    for (node, k, through, value), gate_price in zip(gates, mu, strict=True):
        on_entry[node, k] += gate_price if through else -gate_price
        required += gate_price if through else 0.0
        if b > 0:
            theta[k] = fixed.setdefault(k, value)
    theta = np.maximum(theta, _LEAST_THETA)

    each = np.arange(len(mbit))
    rise = potential[proof["demand_target"], each] - potential[proof["demand_source"], each]
    budgets = omega * proof["bandwidth_mhz"] + pi @ proof["max_power_w"]
    noise, price = _noise(proof), np.array([np.full(len(tail), omega), pi[tail]])
    max_nats = float(proof["max_bits_per_hz"]) * math.log(2)
    on_time = mbit * (theta + b * proof["circuit_power_w"])
    on_energy = mbit * b / proof["amplifier_efficiency"]
    groups = np.array_split(
        np.arange(len(tail)), -(-len(tail) // (_PAIRS_AT_ONCE // len(mbit) + 1))
    )

    def within(error: float) -> float:
        total = rise.sum() + required - budgets
        size = np.abs(rise).sum() + budgets + len(pi) * len(mu) * mu.sum()
        for own in groups:
            gamma = (potential[head[own]] - potential[tail[own]]) + on_entry[head[own]]
            links = Links(noise[own], least[:, own], most[:, own], price[:, own], max_nats)
            minima = bound_minima(links, Bids(gamma, on_time, on_energy), error / len(tail))
            total += minima.sum()
            size += np.abs(minima).sum() + gamma[gamma > 0].sum()
        return float(total - size * (_ROUNDING + 1e-15 * len(mbit)))

    def allowed_error(bound: float) -> float:
        """A deadline's bound on the energy is only what is left of L after the delay's part."""
        return _ACCURACY * min(abs(bound), abs(bound - float(theta.sum()) * deadline))

    error = allowed_error(rise.sum() + required - budgets + (price * least).sum())
    for _ in range(_MOST_PASSES):
        bound = within(error)
        if error <= 3 * allowed_error(bound):
            break
        error = allowed_error(bound)
    return float(theta.sum()), bound


def _one_hop(proof: Proof) -> tuple[float, float]:
    """The least delay and energy: a demand must leave its source, and must enter its target."""
    noise, (mhz, watts) = _noise(proof), _all_resources(proof)
    bits = np.minimum(np.log1p(watts / (noise * mhz)) / math.log(2), proof["max_bits_per_hz"])
    seconds = 1 / (mhz * bits)
    joules = noise * math.log(2) / proof["amplifier_efficiency"]
    joules += proof["circuit_power_w"] * seconds

    def for_each_demand(per_mbit: Floats) -> Any:
        leaving, entering = np.full((2, len(proof["max_power_w"])), np.inf)
        np.minimum.at(leaving, proof["link_source"], per_mbit)
        np.minimum.at(entering, proof["link_target"], per_mbit)
        least = np.maximum(leaving[proof["demand_source"]], entering[proof["demand_target"]])
        _require(least < np.inf, "a demand has no path, so its problem has no plan")
        return proof["demand_mbit"] * least * (1 - _ROUNDING)

    return float(for_each_demand(seconds).max(initial=0)), float(for_each_demand(joules).sum())


def _noise(proof: Proof) -> Any:
    """c, in W/MHz."""
    return 10 ** ((proof["noise_dbm_hz"] + proof["snr_gap_db"] + 30) / 10) / proof["gain"]


def _all_resources(proof: Proof) -> Floats:
    watts = proof["max_power_w"][proof["link_source"]]
    return np.array([np.full(len(watts), proof["bandwidth_mhz"]), watts])
