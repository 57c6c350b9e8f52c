"""Finds the networks of a study that share a topology or its seed.

Their results are not independent, so intervals and tests count them as one. Nothing here depends
on the names of files or nodes, on the order of rows, or on demands, budgets and the model.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import networkx
import numpy as np

from fastjrra.experiments.fingerprints import fingerprint
from fastjrra.model.problem import Problem
from fastjrra_kernels.arrays import Floats, Ints

from .networks import PackedProblem

_SCATTERED = ("square", "line", "clusters")  # the layouts in which the seed places the nodes
_SHAPE_ROUNDS = 4
_NEAREST = 3  # a node's signature has so many links
_LEAST_DISTINCT = 0.9
_COMMON_SHARE, _LEAST_COMMON = 0.25, 3  # of signatures, for two networks to be related


def number_topologies(sources: Mapping[PackedProblem, Hashable]) -> dict[PackedProblem, int]:
    """Return numbers from 1, equal for related networks. `sources` has each one's seed or file."""
    related = networkx.utils.UnionFind()
    signatures: dict[str, set[Any]] = {}
    for network, source in sources.items():
        whole = network.reference or network
        if whole.fault:
            continue
        related.union(source, whole.fingerprint)
        if whole.fingerprint not in signatures:
            problem = whole.problem()
            pairs, lengths = _linked_pairs(problem)
            own = signatures[whole.fingerprint] = _node_signatures(pairs, lengths)
            # Nodes that the generator scatters can have the same links only by chance.
            if problem.origin.get("generator", {}).get("layout") not in _SCATTERED:
                related.union(source, _shape(_telling_pairs(pairs, lengths) if own else pairs))
    for pair in _overlapping(signatures):
        related.union(*pair)
    numbers: dict[Hashable, int] = {}
    return {one: numbers.setdefault(related[sources[one]], len(numbers) + 1) for one in sources}


def _linked_pairs(problem: Problem) -> tuple[Ints, Floats]:
    """Return (2, n) with each linked pair in both directions, and its distance or else its loss.

    The pairs are in the order of their first node, and then of their length.
    """
    lengths = -10 * np.log10(problem.gain) if problem.distance_m is None else problem.distance_m
    order = np.argsort(lengths)
    pairs = np.array([problem.link_source, problem.link_target])[:, order]
    pairs = np.stack([pairs, pairs[::-1]], axis=2).reshape(2, -1)
    _, shortest = np.unique(pairs[0] * len(problem.nodes) + pairs[1], return_index=True)
    shortest = shortest[np.lexsort((shortest, pairs[0, shortest]))]
    return pairs[:, shortest], lengths[order][shortest // 2]


def _node_signatures(pairs: Ints, lengths: Floats) -> set[tuple[float, ...]]:
    """Return the lengths of each node's shortest links, or nothing if they identify no node.

    Most of them survive shadowing, a longer range, and the loss of some nodes or links.
    """
    _, starts, degrees = np.unique(pairs[0], return_index=True, return_counts=True)
    rows = lengths[starts[degrees >= _NEAREST, None] + np.arange(_NEAREST)].round(2)
    signatures = set(map(tuple, rows.tolist()))
    # Where they repeat within a network, as on a grid or in whole dB, they do so between networks.
    return signatures if len(signatures) >= _LEAST_DISTINCT * len(rows) else set()


def _telling_pairs(pairs: Ints, lengths: Floats) -> Ints:
    """Return the pairs. If all nodes are linked, that says nothing: return the shortest tree's."""
    count = len(np.unique(pairs[0]))
    if len(lengths) < count * (count - 1):
        return pairs
    from scipy.sparse import coo_array, csgraph

    tree = csgraph.minimum_spanning_tree(coo_array((1 + lengths, pairs.astype(np.int32))))
    return np.array((tree + tree.T).nonzero())


def _shape(pairs: Ints) -> str:
    """Return a digest of which nodes are linked, by Weisfeiler and Leman's colour refinement."""
    colours = np.bincount(pairs[0]).astype(np.uint64)
    for _ in range(_SHAPE_ROUNDS):
        # Scrambling keeps the sums over different sets of neighbours apart.
        scrambled = colours * np.uint64(0x9E3779B97F4A7C15)
        scrambled ^= scrambled >> np.uint64(29)
        np.add.at(colours, pairs[0], scrambled[pairs[1]])
    return fingerprint("shape", np.sort(colours[np.unique(pairs[0])]).tobytes())


def _overlapping(sets: Mapping[str, set[Any]]) -> Iterator[tuple[str, str]]:
    """Yield pairs of keys whose sets have much of the smaller one in common."""
    holders: dict[Any, list[str]] = defaultdict(list)
    for key, own in sets.items():
        found = set()
        for other, count in Counter(one for item in own for one in holders[item]).items():
            if count >= max(_LEAST_COMMON, _COMMON_SHARE * min(len(own), len(sets[other]))):
                found.add(other)
                yield key, other
        # A copy adds nothing to look for, and many copies would take quadratic time.
        if not any(own <= sets[other] for other in found):
            for item in own:
                holders[item].append(key)
