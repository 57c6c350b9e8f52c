"""CHOLMOD as the factorization, through scikit-sparse 0.4 or 0.5."""

import contextlib
import threading
import warnings
from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from fastjrra_kernels.arrays import Floats, Floats2D, Graph, Ints, offsets
from fastjrra_kernels.runtime.compiling import kernel
from fastjrra_kernels.runtime.lanes import LANES

from .laplacian_ldl import Systems

# CHOLMOD forms pivots by subtraction. A slightly heavier diagonal keeps them above rounding error.
_DIAGONAL_FACTORS = (1 + 2e-15, 1 + 1e-12, 1 + 1e-8)


class _MatrixEntries(NamedTuple):
    """Where things go in the lower triangle, which is stored by columns."""

    diagonal: Ints  # (V,)
    link_entry: Ints  # (E,)


@kernel
def _fill(
    graph: Graph,
    pattern: _MatrixEntries,
    systems: Systems,
    demand: int,
    heavier: float,
    values: Floats,
    right: Floats2D,
) -> None:
    """One demand's matrix and (2, V) right-hand sides. A fixed node gets a row of the identity."""
    block, lane = demand // LANES, demand % LANES
    theta, free = systems.theta[block], systems.free[block]
    for entry in range(len(values)):
        values[entry] = 0.0
    for link in range(len(theta)):
        tail, head, weight = graph.tail[link], graph.head[link], theta[link, lane]
        values[pattern.diagonal[tail]] += weight
        values[pattern.diagonal[head]] += weight
        values[pattern.link_entry[link]] -= weight * free[tail, lane] * free[head, lane]
    for node in range(len(free)):
        entry = pattern.diagonal[node]
        values[entry] = heavier * values[entry] if free[node, lane] > 0.0 else 1.0
        right[0, node] = free[node, lane] * systems.phi[block, node, lane]
        right[1, node] = free[node, lane] * systems.dual[block, node, lane]


@contextlib.contextmanager
def _ignoring(category: type[Warning]) -> Iterator[None]:
    """Version 0.5 warns of the weights' wide range, which every interior-point method has.

    `catch_warnings` swaps the whole list of filters, and so leaves one behind when threads overlap.
    """
    filters, entry = cast(list[object], warnings.filters), ("ignore", None, category, None, 0)
    filters.insert(0, entry)
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):  # the user has reset the filters
            filters.remove(entry)


class Cholmod:
    """One symbolic analysis, and a numeric factorization for each demand in turn."""

    BYTES_PER_ENTRY = 24  # of the factor: a value, an index, and room to grow

    def __init__(self, graph: Graph, demands: int) -> None:
        from scipy.sparse import csc_array, csc_matrix
        from sksparse import cholmod

        nodes = len(graph.first_out) - 1
        lower = np.minimum(graph.tail, graph.head) * nodes + np.maximum(graph.tail, graph.head)
        keys, entry = np.unique(np.r_[np.arange(nodes) * (nodes + 1), lower], return_inverse=True)
        columns, rows = np.divmod(keys, nodes)
        first = offsets(np.bincount(columns, minlength=nodes))
        self._graph, self._demands = graph, demands
        self._pattern = _MatrixEntries(entry[:nodes], entry[nodes:])
        self._right = np.empty((2, nodes))
        self._lock = threading.Lock()
        self._singular, self._warning = (
            cholmod.CholmodNotPositiveDefiniteError,
            cholmod.CholmodWarning,
        )
        identity = ((rows == columns).astype(np.float64), rows, first)
        if hasattr(cholmod, "CholeskyFactor"):
            self._matrix = csc_array(identity, (nodes, nodes))
            factor = cholmod.CholeskyFactor(
                self._matrix, lower=True, order="default", supernodal_mode="simplicial"
            )
            self._refactor, self._solve = factor.factorize, factor.solve
        else:
            self._matrix = csc_matrix(identity, (nodes, nodes))
            factor = cholmod.analyze(self._matrix, mode="simplicial")
            self._refactor, self._solve = factor.cholesky_inplace, factor.solve_A

    def solve(self, systems: Systems, first: int, last: int) -> None:
        with self._lock, _ignoring(self._warning):
            for demand in range(first * LANES, min(last * LANES, self._demands)):
                block, lane = divmod(demand, LANES)
                solution = self._solve_demand(systems, demand)
                systems.phi[block, :, lane], systems.dual[block, :, lane] = solution.T

    def _solve_demand(self, systems: Systems, demand: int) -> Floats:
        values, right = self._matrix.data, self._right
        for heavier in _DIAGONAL_FACTORS:
            _fill(self._graph, self._pattern, systems, demand, heavier, values, right)
            try:
                self._refactor(self._matrix)
                return np.asarray(self._solve(right.T))
            except self._singular:
                continue
        return np.full_like(right.T, np.nan)  # no step is accepted, and the status says so
