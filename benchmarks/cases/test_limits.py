"""How far each method overruns a time limit, in each mode."""

import contextlib
import dataclasses
import functools

import pytest

import fastjrra
from tests.helpers.cases import assert_valid

from .. import networks
from ..figures import Figure
from ..slow_runs import timed_scales
from ..timing import timed

# Whether the problem has queueing, whether it has a deadline, and whether it is certified.
MODES = {
    "plain": (False, False, False),
    "queueing": (True, False, False),
    "deadline without queueing": (False, True, False),
    "deadline": (True, True, False),
    "certify": (False, False, True),
    "deadline, certify": (True, True, True),
}
MOST_OVERRUN_S = 1.0  # or a fifth of the limit, which is less at these limits


@functools.cache
def first_plan(nodes, method):
    """When a method has its first plan, and a deadline that its routes can meet."""
    objective = networks.objective_at(*timed_scales(nodes)[1])
    problem = networks.series_member(nodes)
    solution = fastjrra.solve(problem, method=method, time_limit=1e-9, **objective)
    seconds = solution.history[0].seconds if solution.history else solution.seconds
    return seconds, 1.1 * solution.metrics.fifo_delay_s


def overrun(nodes, method, mode, more_s):
    """The seconds by which a solve outlasts a limit that ends `more_s` after its first plan."""
    (queueing, has_deadline, certify), (first_s, deadline) = MODES[mode], first_plan(nodes, method)
    options = networks.objective_at(*timed_scales(nodes)[1])
    if has_deadline:
        options |= {"alpha": None, "max_delay_s": deadline}
    problem = dataclasses.replace(networks.series_member(nodes), queueing=queueing)
    options |= {"method": method, "certify": certify, "time_limit": first_s + more_s}

    def solve():
        with contextlib.suppress(fastjrra.InputError):  # a hurried deadline may be refused
            return fastjrra.solve(problem, **options)

    seconds, solution = timed(solve)
    if solution is None:
        assert has_deadline
    else:
        assert_valid(solution)
    return seconds - options["time_limit"]


@pytest.mark.parametrize("mode", MODES)
def test_overrun(case, size, nodes, mode):
    if nodes not in (min(300, size.large), size.large):
        pytest.skip("the other sizes add little")
    more_s = size.seconds_per_case * (4 if nodes == size.large else 0.2) + 1e-3
    seconds, overruns = timed(lambda: [overrun(nodes, m, mode, more_s) for m in fastjrra.METHODS])
    case.replay([seconds])
    worst = Figure("s over the limit, at worst", max(0.0, *overruns), at_most=MOST_OVERRUN_S)
    case.report(f"time limit, {mode}", f"{nodes:,} nodes, all methods", None, worst)
