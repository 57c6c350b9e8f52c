"""What a run keeps of its trees, and how that is laid out as the arrays of a proof."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastjrra.model import proof
from fastjrra.model.plan import index_problem
from fastjrra.model.problem import Problem
from fastjrra_kernels.arrays import Floats

BANDWIDTH, POWER, GATE = range(3)  # the kinds of branching
_CODES = {BANDWIDTH: proof.BANDWIDTH_LIMIT, POWER: proof.POWER_LIMIT, GATE: proof.GATE}


class Branching(NamedTuple):
    """A limit, on a link at a threshold, or a gate, at a node for a demand."""

    kind: int
    link_or_node: int
    threshold_or_demand: float
    predicted: float  # the improvement of the bound that is predicted for each child


class Turn(NamedTuple):
    """A step from a branch to one of its children."""

    branching: Branching
    above: bool
    fixed_theta: float  # of a gate's demand; else 0


class KeptMultipliers(NamedTuple):
    potential: NDArray[np.floating[Any]]
    delay: Floats
    bandwidth: Floats
    power: Floats
    gate: Floats


class Evidence(NamedTuple):
    """What a proof needs of a branch: its place in the tree, and the source of its bound."""

    path: tuple[Turn, ...] = ()  # from the root
    multipliers: KeptMultipliers | None = None  # None unless the run keeps a proof
    found_at: int = 0  # the depth of the branch on the path whose multipliers these are


class ProofTree(NamedTuple):
    """A tree at the moment at which it gave a run its bound."""

    energy_weight: float  # of the radiated energy, in the tree's unit of cost
    leaves: Sequence[Evidence]


def assemble(problem: Problem, trees: Sequence[ProofTree]) -> proof.Proof:
    """The proof of these trees. Without any, it proves the one-hop bound."""
    statement, (nodes, links) = proof.statement(problem), proof.proof_order(problem)
    node_number = np.argsort(nodes)
    link_number = np.argsort(links)[index_problem(problem).input_link]

    def row(turn: Turn | None) -> tuple[int, int, int, float]:
        if turn is None:
            return proof.LEAF, 0, 0, 0.0
        kind, place, value, _ = turn.branching
        if kind == GATE:
            return proof.GATE, node_number[place], int(value), turn.fixed_theta
        return _CODES[kind], link_number[place], 0, value

    branches = [branch for tree in trees for branch in _in_preorder(tree.leaves)]
    branching, place, demand, value = np.reshape([row(turn) for turn, _ in branches], (-1, 4)).T
    sets = [multipliers for _, multipliers in branches if multipliers is not None]
    shape = len(sets), len(nodes), len(statement["demand_mbit"])
    potential = np.empty(shape, sets[0].potential.dtype if sets else np.float32)
    for index, multipliers in enumerate(sets):
        potential[index] = multipliers.potential[nodes]

    def floats(values: Sequence[Any], *shape: int) -> Any:
        return np.array(values, float).reshape(len(values), *shape)

    return {
        "format": np.array(proof.FORMAT),
        **statement,
        "energy_weight": floats([t.energy_weight * problem.amplifier_efficiency for t in trees]),
        "branching": branching.astype(np.int64),
        "place": place.astype(np.int64),
        "demand": demand.astype(np.int64),
        "value": value.copy(),
        "has_multipliers": np.array([own is not None for _, own in branches], bool),
        "potential": potential,
        "delay_price": floats([each.delay for each in sets], shape[2]),
        "bandwidth_price": floats([each.bandwidth for each in sets]),
        "power_price": floats([each.power[nodes] for each in sets], shape[1]),
        "gate_price": floats([price for each in sets for price in each.gate]),
    }


def _in_preorder(
    leaves: Sequence[Evidence],
) -> Iterator[tuple[Turn | None, KeptMultipliers | None]]:
    """Each branch's branching, or None at a leaf, and its multipliers if a leaf needs them."""
    waiting = [(0, leaves)]
    while waiting:
        depth, below = waiting.pop()
        own = next((leaf.multipliers for leaf in below if leaf.found_at == depth), None)
        if depth == len(below[0].path):
            yield None, own
            continue
        yield below[0].path[depth], own
        for above in (True, False):
            waiting.append((depth + 1, [leaf for leaf in below if leaf.path[depth].above == above]))
