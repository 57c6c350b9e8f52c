"""The time and memory of every method on ever larger networks."""

import dataclasses
import functools
import tracemalloc

import pytest

import fastjrra
from fastjrra.model.methods import METHODS
from tests.helpers.cases import assert_valid

from .. import networks
from ..figures import MIB, Figure
from ..slow_runs import timed_scales
from ..timing import timed

_SLOW_SECONDS = 1.0  # a solve that takes longer is timed once, and others three times

member = functools.cache(networks.series_member)


@pytest.mark.parametrize("method", METHODS)
def test_method(case, growth_nodes, method):
    problem = member(growth_nodes)
    options = {"method": method, **networks.objective_at(*timed_scales(growth_nodes)[1])}

    def solve():
        return fastjrra.solve(dataclasses.replace(problem), **options)

    first, solution = timed(solve)  # it also loads the kernels, whose memory must not count
    case.replay([first] if first > _SLOW_SECONDS else [timed(solve)[0] for _ in range(3)])
    assert_valid(solution)
    peak = _allocated_at_peak(solve)
    case.report(
        f"growth, {method}",
        f"{growth_nodes:,} nodes",
        None,
        Figure("MiB allocated", peak / MIB),
        cost=solution.cost,
        method=method,
        nodes=growth_nodes,
        allocated_bytes=peak,
    )


def _allocated_at_peak(call):
    """The bytes of Python, NumPy and the kernels. Tracing slows a call, so it is not timed."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
