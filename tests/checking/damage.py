"""Tiny proofs, damaged at random. To try many: `python -m tests.checking.damage 2000`."""

import functools
import sys
from collections import Counter

import numpy as np

import fastjrra
from fastjrra.solvers.bound.root import root_branch
from fastjrra.solvers.proof import BANDWIDTH, GATE, POWER, Branching, ProofTree, assemble
from tests.solvers.bound.problems import SCALES, TINY, enumerated, settled, started_run

MULTIPLIERS = ("potential", "delay_price", "bandwidth_price", "power_price", "gate_price")
OF_BRANCHES = ("branching", "place", "demand", "value", "has_multipliers")


def proof_by(run, *branchings):
    """The proof in which all branches of one depth take the same branching, and its claim."""
    leaves = [settled(run, root_branch(run))]
    for branching in branchings:
        leaves = [
            settled(run, leaf.child(run.indexed.graph, branching, above=above))
            for leaf in leaves
            for above in (False, True)
        ]
    tree = ProofTree(leaves[0].relaxation.energy_weight, [leaf.evidence for leaf in leaves])
    return assemble(run.problem, [tree]), min(leaf.bound * leaf.unit for leaf in leaves)


def proven(problem, proof, alpha):
    no_plan = {"links": [], "demands": []}
    return fastjrra.check(problem, no_plan, proof=proof, alpha=alpha, **SCALES).proven_bound


@functools.cache
def tiny_proof(seed, alpha, watts, radio):
    """A proof with a gate and a limit on the shortest routes, and its claim."""
    run = started_run(enumerated(seed, alpha, watts, radio)[0], alpha=alpha, proof=True)
    link, resources = run.best.flows.link[0], run.best.resources
    kind, amount = (POWER, resources.power) if seed % 2 else (BANDWIDTH, resources.bandwidth)
    gate = Branching(GATE, run.indexed.graph.head[link], 0, 1.0)
    return proof_by(run, gate, Branching(kind, link, 0.7 * amount[link], 1.0))


def _some(random, array):
    return random.random(array.shape) < random.choice([0.1, 0.5, 1])


def _factor(random):
    return np.exp(random.normal() * random.choice([1e-3, 0.03, 0.5, 30]))


def multipliers(random, proof):
    array = proof[random.choice(MULTIPLIERS)]
    array[_some(random, array)] *= _factor(random)


def units(random, proof):
    factor = _factor(random)
    for key in (*MULTIPLIERS, "energy_weight"):
        if random.random() < 0.8:
            proof[key] *= factor


def offset(random, proof):
    proof["potential"] += 10 ** random.uniform(0, 30)


def signs(random, proof):
    array = proof[random.choice([*MULTIPLIERS, "value", "energy_weight"])]
    array[_some(random, array)] *= -1


def splits(random, proof):
    row = random.choice(np.flatnonzero(proof["branching"]))
    key = random.choice(["branching", "place", "demand", "value"])
    if key == "value":
        proof[key][row] *= random.choice([0, _factor(random)])
    else:
        proof[key][row] = random.integers(1, 4) if key == "branching" else random.integers(6)


def leaves(random, proof):
    """Drop a leaf, or a leaf and its parent so that the tree is whole again, or its multipliers."""
    kind, has = proof["branching"], proof["has_multipliers"]
    row = random.choice(np.flatnonzero(kind == 0))
    rows = [[row], [row, max(row - 1, 0)], []][random.integers(3)]
    gone = (np.cumsum(has) - 1)[[each for each in {row, *rows} if has[each]]]
    has[row] = False
    for key in MULTIPLIERS:  # below the one gate, each set has one gate price
        proof[key] = np.delete(proof[key], gone[gone < len(proof[key])], axis=0)
    for key in OF_BRANCHES:
        proof[key] = np.delete(proof[key], rows)


def held_prices(random, proof):
    proof["value"][proof["branching"] == 3] *= random.choice([0, _factor(random)])
    proof["delay_price"][:, 0] *= _factor(random)


def swapped_sets(random, proof):
    order = random.integers(len(proof["potential"]), size=len(proof["potential"]))
    for key in MULTIPLIERS[:-1]:
        proof[key] = proof[key][order]


DAMAGE = (multipliers, units, offset, signs, splits, leaves, held_prices, swapped_sets)


def trial(seed, cases=TINY):
    """What a damaged proof gives, as a part of the enumerated optimum; None if it is refused."""
    random, case = np.random.default_rng(seed), cases[seed // len(DAMAGE) % len(cases)]
    (problem, _, least), (whole, _) = enumerated(*case), tiny_proof(*case)
    proof = {key: array.copy() for key, array in whole.items()}
    proof["potential"] = proof["potential"].astype(float)
    if random.random() < 0.3:
        random.choice([multipliers, units, held_prices])(random, proof)
    DAMAGE[seed % len(DAMAGE)](random, proof)
    try:
        return proven(problem, proof, case[1]) / least
    except fastjrra.InputError:
        return None


if __name__ == "__main__":
    parts = [trial(seed) for seed in range(int(sys.argv[1]))]
    given = [part for part in parts if part is not None]
    outcomes = Counter("over 99%" if part > 0.99 else "less" for part in given)
    print(f"{parts.count(None)} refused; {dict(outcomes)}; at most {max(given):.9f} of the optimum")
    sys.exit(not all(part <= 1 for part in given))
