"""An approximate factorization of the graph's Laplacian, and solves with it for many demands.

It is the randomised Gaussian elimination of Kyng and Sachdeva, in the form of Gao, Kyng and
Spielman: the clique that a pivot leaves is replaced by a sample of it, so no graph fills in.
"""

from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Floats, Floats3D, Graph, Ints
from fastjrra_kernels.graph.heap import Heap, new_heap, pop, push
from fastjrra_kernels.runtime.compiling import inlined, inner, kernel
from fastjrra_kernels.runtime.lanes import LANES, load, spread, store
from fastjrra_kernels.runtime.randomness import RandomState, uniform

WIDTH = 2 * LANES  # right-hand sides in one solve
_COPIES = 2  # parallel edges for each link; more make the factor larger and more exact
_POWER_STEPS = 30  # of the power iteration that measures the factor's error
_ROOM = 2  # entries of the factor allocated for each edge; doubled if that is too few


class Factor(NamedTuple):
    """The factor L D Lᵀ, with one column of L for each step of the elimination."""

    pivot: Ints  # (V,)
    inverse: Floats  # (V,) 1 / D; zero for the last node of each component
    first: Ints  # (V + 1,) a step's entries
    node: Ints  # (entries,)
    part: Floats  # (entries,) −L


class _Edges(NamedTuple):
    """A multigraph. Edge i has the ends 2 i and 2 i + 1, each in its node's circular list.

    The list of node v starts at the item 2 × edges + v.
    """

    after: Ints
    before: Ints
    owner: Ints  # (ends,) the node at this end
    weight: Floats  # (edges,)
    degree: Ints  # (V,) −1 once the node is eliminated
    place: Ints  # (V,) among the pivot's neighbours, or −1
    spare: Ints  # (edges,) the pivot's removed edges, whose slots the sampled edges reuse
    copies: Ints  # (V,) edges from the pivot to each neighbour


@inlined
def _attach(edges: _Edges, end: int, node: int) -> None:
    start = len(edges.owner) + node
    edges.after[end], edges.before[end], edges.owner[end] = edges.after[start], start, node
    edges.before[edges.after[start]], edges.after[start] = end, end
    edges.degree[node] += 1


@inner
def _remove_pivot(edges: _Edges, pivot: int, node: Ints, part: Floats) -> int:
    """Take out the pivot's edges, list its neighbours and their weights, and count those."""
    count, removed, end = 0, 0, edges.after[len(edges.owner) + pivot]
    while end < len(edges.owner):
        far = end ^ 1
        other = edges.owner[far]
        edges.after[edges.before[far]] = edges.after[far]
        edges.before[edges.after[far]] = edges.before[far]
        edges.degree[other] -= 1
        if edges.place[other] < 0:
            edges.place[other], node[count], part[count], edges.copies[other] = count, other, 0.0, 0
            count += 1
        part[edges.place[other]] += edges.weight[end // 2]
        edges.copies[other] += 1
        edges.spare[removed], removed, end = end // 2, removed + 1, edges.after[end]
    edges.degree[pivot] = -1
    for index in range(count):  # the lightest first, which keeps the samples' variance low
        other, weight, slot = node[index], part[index], index
        edges.place[other] = -1
        while slot > 0 and part[slot - 1] > weight:
            node[slot], part[slot] = node[slot - 1], part[slot - 1]
            slot -= 1
        node[slot], part[slot] = other, weight
    return count


@inner
def _sample_clique(
    edges: _Edges, node: Ints, part: Floats, total: float, random: RandomState
) -> None:
    """Join the pivot's neighbours by random edges whose expectation is their clique."""
    later, used = total, 0
    for index in range(len(node) - 1):
        later -= part[index]
        copies = min(edges.copies[node[index]], 2 * _COPIES)
        for copy in range(copies):
            other, left = index + 1, later * (copy + uniform(random)) / copies
            while other < len(node) - 1 and left > part[other]:
                left -= part[other]
                other += 1
            edge, used = edges.spare[used], used + 1
            edges.weight[edge] = part[index] * later / (total * copies)
            _attach(edges, 2 * edge, node[index])
            _attach(edges, 2 * edge + 1, node[other])


@kernel
def _eliminate(graph: Graph, edges: _Edges, heap: Heap, random: RandomState, out: Factor) -> bool:
    """Eliminate nodes of low degree first. Returns whether `out` had room enough."""
    nodes, size = len(out.pivot), 0
    for edge in range(len(edges.weight)):
        _attach(edges, 2 * edge, graph.tail[edge // _COPIES])
        _attach(edges, 2 * edge + 1, graph.head[edge // _COPIES])
    for node in range(nodes):
        size = push(heap, size, float(edges.degree[node]), node)
    for step in range(nodes):
        while heap.key[0] < edges.degree[heap.item[0]]:
            node = heap.item[0]
            size = push(heap, pop(heap, size), float(edges.degree[node]), node)
        pivot, first = heap.item[0], out.first[step]
        size = pop(heap, size)
        if first + nodes > len(out.node):
            return False
        last = first + _remove_pivot(edges, pivot, out.node[first:], out.part[first:])
        total = 0.0
        for entry in range(first, last):
            total += out.part[entry]
        _sample_clique(edges, out.node[first:last], out.part[first:last], total, random)
        for entry in range(first, last):
            out.part[entry] /= total
        out.pivot[step], out.first[step + 1] = pivot, last
        out.inverse[step] = 1 / total if last > first else 0.0
    return True


def factor_laplacian(graph: Graph, room: int = _ROOM) -> Factor:
    """Factor the Laplacian of the graph, taken as undirected and with a weight of 1 a link."""
    nodes, count = len(graph.first_out) - 1, _COPIES * len(graph.head)
    edges = _Edges(
        after=np.arange(2 * count + nodes),
        before=np.arange(2 * count + nodes),
        owner=np.empty(2 * count, np.int64),
        weight=np.full(count, 1 / _COPIES),
        degree=np.zeros(nodes, np.int64),
        place=np.full(nodes, -1),
        spare=np.empty(count, np.int64),
        copies=np.empty(nodes, np.int64),
    )
    entries, first = room * count + nodes, np.zeros(nodes + 1, np.int64)
    out = Factor(
        np.empty(nodes, np.int64),
        np.empty(nodes),
        first,
        np.empty(entries, np.int64),
        np.empty(entries),
    )
    if not _eliminate(graph, edges, new_heap(nodes), np.ones(1, np.uint64), out):
        return factor_laplacian(graph, 2 * room)
    return out._replace(node=out.node[: first[-1]].copy(), part=out.part[: first[-1]].copy())


@inner
def solve_laplacian(factor: Factor, rows: Floats) -> None:
    """Replace the (V, WIDTH) right-hand sides, each of sum zero, by their solutions."""
    for step in range(len(factor.pivot)):
        at = 2 * factor.pivot[step]
        low, high = load(rows, at), load(rows, at + 1)
        for entry in range(np.uint64(factor.first[step]), np.uint64(factor.first[step + 1])):
            row, part = 2 * factor.node[entry], factor.part[entry]
            store(rows, row, load(rows, row) + part * low)
            store(rows, row + 1, load(rows, row + 1) + part * high)
    for step in range(len(factor.pivot) - 1, -1, -1):
        at = 2 * factor.pivot[step]
        low, high = factor.inverse[step] * load(rows, at), factor.inverse[step] * load(rows, at + 1)
        for entry in range(np.uint64(factor.first[step]), np.uint64(factor.first[step + 1])):
            row, part = 2 * factor.node[entry], factor.part[entry]
            low, high = low + part * load(rows, row), high + part * load(rows, row + 1)
        store(rows, at, low)
        store(rows, at + 1, high)


@kernel
def largest_overshoot(graph: Graph, factor: Factor, random: RandomState, rows: Floats3D) -> float:
    """Estimate the largest eigenvalue of factor⁻¹ × Laplacian. `rows` is (3, V, WIDTH) scratch."""
    guess, product, right, ratio = rows[0], rows[1], rows[2], 0.0
    for node in range(len(guess)):
        for column in range(WIDTH):
            guess[node, column] = uniform(random)
    for _ in range(_POWER_STEPS):
        for node in range(2 * len(guess)):
            store(product, node, spread(0.0))
        for link in range(len(graph.tail)):
            for half in range(2):
                tail, head = 2 * graph.tail[link] + half, 2 * graph.head[link] + half
                rise = load(guess, tail) - load(guess, head)
                store(product, tail, load(product, tail) + rise)
                store(product, head, load(product, head) - rise)
        for node in range(2 * len(guess)):
            store(right, node, load(product, node))
        solve_laplacian(factor, product)
        before = after = 0.0
        for node in range(len(guess)):
            for column in range(WIDTH):
                before += right[node, column] * guess[node, column]
                after += right[node, column] * product[node, column]
                guess[node, column] = product[node, column]
        ratio = after / before
    return ratio
