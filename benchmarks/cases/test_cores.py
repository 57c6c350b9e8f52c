"""What eight cores would allow over one. It is computed, so any machine can run it."""

import dataclasses

import pytest

import fastjrra
from tests.helpers.cases import assert_valid

from .. import networks
from ..cores import traced
from ..figures import Figure
from ..slow_runs import timed_scales

CORES = 8
# By method and nodes.
SPEED_UP = {("bcd-search", 1000): 5, ("bcd-search", 10_000): 5, ("bcd-fw", 10_000): 4}


@pytest.mark.parametrize("method", ["bcd-search", "bcd-fw"])
def test_bound_on_the_speed_up(case, size, nodes, method):
    if nodes not in (1000, size.large):
        pytest.skip("the other sizes add little")
    problem = networks.series_member(nodes)
    options = {"method": method, **networks.objective_at(*timed_scales(nodes)[1])}
    fastjrra.solve(dataclasses.replace(problem), effort=0.01, **options)
    trace, solution = traced(lambda: fastjrra.solve(problem, **options), CORES)
    case.replay([trace.seconds])
    assert_valid(solution)
    figures = [
        Figure(f"times at most, on {cores} cores", trace.speed_up(cores)) for cores in (2, 4)
    ]
    target = SPEED_UP.get((method, nodes))
    figures.append(Figure(f"times at most, on {CORES} cores", trace.speed_up(CORES), target))
    case.report(f"more cores, {method}", f"{nodes:,} nodes", None, *figures)
