"""The built-in factorization: a left-looking sparse LDLᵀ of LANES Laplacians at once.

Eliminating a node from a Laplacian leaves a Laplacian. So each pivot is taken as the sum of the
node's remaining weights, to its neighbours and to the ground. Nothing is subtracted, and the
factor is accurate however widely the weights range.
"""

from typing import NamedTuple, Protocol

import numpy as np

from fastjrra_kernels.arrays import Floats, Floats2D, Floats3D, Graph, Ints, Ints2D
from fastjrra_kernels.runtime.compiling import direct, inner, kernel
from fastjrra_kernels.runtime.lanes import LANES, empty_rows, if_positive, load, spread, store

from .minimum_degree import Elimination


class Systems(NamedTuple):
    """Demands come in B blocks of LANES. Lanes past the last demand have no free node."""

    theta: Floats3D  # (B, E, LANES) Θ, zero on links that the demand cannot use
    free: Floats3D  # (B, V, LANES) 1, or 0 where the solution is fixed at zero
    phi: Floats3D  # (B, V, LANES) the first right-hand side, and then its solution
    dual: Floats3D  # (B, V, LANES) the second


class Factorization(Protocol):
    """Made once for a graph, whose pattern it orders and analyses."""

    def solve(self, systems: Systems, first: int, last: int) -> None:
        """Solve blocks `first` to `last` - 1 in place. Threads may call it for different blocks."""


class _FactorPattern(NamedTuple):
    """Columns are steps of the elimination; rows keep their node numbers."""

    order: Ints  # (V,)
    first_entry: Ints  # (V + 1,)
    node: Ints  # (entries,) in order of elimination within a column
    first_in_row: Ints  # (V + 1,) by step
    row_entry: Ints  # (entries,)
    row_column: Ints  # (entries,)
    link_entry: Ints  # (E,)


class _Factor(NamedTuple):
    weight: Floats2D  # (entries, LANES) the column's weights when it was eliminated: -L D
    inverse: Floats2D  # (V, LANES) 1 / D
    leak: Floats2D  # (V, LANES) the part of the pivot that leads to the ground
    work: Floats2D  # (V, LANES)


@kernel
def _analyse(
    graph: Graph, elimination: Elimination, pattern: _FactorPattern, scratch: Ints2D
) -> None:
    """Transpose the elimination's columns into rows, and back again to sort them."""
    order, first_entry, entry = elimination
    rank, cursor, first_in_row = scratch[0], scratch[1], pattern.first_in_row
    for index in range(len(entry)):
        cursor[entry[index]] += 1
    for step in range(len(order)):
        rank[order[step]] = step
        first_in_row[step + 1] = first_in_row[step] + cursor[order[step]]
        cursor[order[step]] = first_in_row[step]
    for step in range(len(order)):
        for index in range(first_entry[step], first_entry[step + 1]):
            pattern.row_column[cursor[entry[index]]] = step
            cursor[entry[index]] += 1
    for step in range(len(order)):
        node, cursor[step] = order[step], first_entry[step]
        for index in range(first_in_row[step], first_in_row[step + 1]):
            column = pattern.row_column[index]
            pattern.row_entry[index], pattern.node[cursor[column]] = cursor[column], node
            cursor[column] += 1
        for link in range(graph.first_out[node], graph.first_out[node + 1]):
            if rank[graph.head[link]] < step:
                pattern.link_entry[link] = cursor[rank[graph.head[link]]] - 1
        for index in range(graph.first_in[node], graph.first_in[node + 1]):
            link = graph.in_link[index]
            if rank[graph.tail[link]] < step:
                pattern.link_entry[link] = cursor[rank[graph.tail[link]]] - 1


@inner
def _factor_and_forward(
    pattern: _FactorPattern, factor: _Factor, free: Floats, one: Floats, other: Floats
) -> None:
    weight, work, rows, first_entry = factor.weight, factor.work, pattern.node, pattern.first_entry
    for step in range(len(pattern.order)):
        node, first, last = pattern.order[step], first_entry[step], first_entry[step + 1]
        for entry in range(first, last):
            store(work, rows[entry], load(weight, entry))
        ground, sum_one, sum_other = spread(0.0), load(one, node), load(other, node)
        for index in range(pattern.first_in_row[step], pattern.first_in_row[step + 1]):
            column, own = pattern.row_column[index], pattern.row_entry[index]
            ratio = load(weight, own) * load(factor.inverse, column)
            ground = ground + load(weight, own) * load(factor.leak, column)
            sum_one = sum_one + ratio * load(one, pattern.order[column])
            sum_other = sum_other + ratio * load(other, pattern.order[column])
            # Unsigned indices spare the hottest loop Numba's test for negative ones.
            for entry in range(np.uint64(own + 1), np.uint64(first_entry[column + 1])):
                row = rows[entry]
                store(work, row, load(work, row) + ratio * load(weight, entry))
        pivot = ground
        for entry in range(first, last):
            store(weight, entry, load(work, rows[entry]))
            pivot = pivot + load(work, rows[entry])
        is_free = load(free, node) * pivot
        inverse = if_positive(is_free, 1.0 / pivot, 0.0)
        store(factor.inverse, step, inverse)
        store(factor.leak, step, if_positive(is_free, ground * inverse, 1.0))
        store(one, node, sum_one)
        store(other, node, sum_other)


@inner
def _backward(pattern: _FactorPattern, factor: _Factor, one: Floats, other: Floats) -> None:
    for step in range(len(pattern.order) - 1, -1, -1):
        node = pattern.order[step]
        sum_one, sum_other = load(one, node), load(other, node)
        for entry in range(pattern.first_entry[step], pattern.first_entry[step + 1]):
            weight, row = load(factor.weight, entry), pattern.node[entry]
            sum_one = sum_one + weight * load(one, row)
            sum_other = sum_other + weight * load(other, row)
        store(one, node, sum_one * load(factor.inverse, step))
        store(other, node, sum_other * load(factor.inverse, step))


@kernel
def _solve(
    pattern: _FactorPattern, factor: _Factor, systems: Systems, first: int, last: int
) -> None:
    for block in range(first, last):
        theta, phi, dual = systems.theta[block], systems.phi[block], systems.dual[block]
        for entry in range(len(pattern.node)):
            store(factor.weight, entry, spread(0.0))
        for link in range(len(theta)):
            entry = pattern.link_entry[link]
            store(factor.weight, entry, load(factor.weight, entry) + load(theta, link))
        _factor_and_forward(pattern, factor, systems.free[block], phi, dual)
        _backward(pattern, factor, phi, dual)


class BuiltinLdl:
    def __init__(self, graph: Graph, elimination: Elimination) -> None:
        order, first_entry, entry = elimination
        node, row_entry, row_column = np.empty((3, len(entry)), np.int64)
        first_in_row, link_entry = np.zeros_like(first_entry), np.empty_like(graph.head)
        self._pattern = _FactorPattern(
            order, first_entry, node, first_in_row, row_entry, row_column, link_entry
        )
        _analyse(graph, elimination, self._pattern, np.zeros((2, len(order)), np.int64))
        self._solve = direct(_solve)
        self._idle: list[_Factor] = []  # one for each thread that has been here

    @staticmethod
    def bytes_per_entry(threads: int) -> int:
        return 8 * (4 + LANES * threads)

    def solve(self, systems: Systems, first: int, last: int) -> None:
        try:
            factor = self._idle.pop()
        except IndexError:
            pattern = self._pattern
            factor = _Factor(empty_rows(len(pattern.node)), *empty_rows(3, len(pattern.order)))
        self._solve(self._pattern, factor, systems, first, last)
        self._idle.append(factor)
