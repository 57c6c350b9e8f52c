"""Two threads beside one: faster on large work, no slower on small, and with the same result."""

import pytest

import fastjrra
from fastjrra_kernels.runtime.threads import available_threads

from .. import networks
from ..slow_runs import certify_once, search_once
from ..timing import Peer, timed

pytestmark = pytest.mark.skipif(available_threads() < 2, reason="needs two cores")

SPEED_UP, SEARCH_SPEED_UP, PDA_SPEED_UP = 1.6, 1.7, 1.3
NO_SLOWER = 0.95  # where threads are not used, the ratio is 1 but for noise
TURNS = (1, 2) * 3  # the sides take turns, so that a drift of the machine meets both alike


def one_thread(seconds):
    return Peer("one thread", seconds)


def test_large_search(case, size):
    turns = [search_once(size.large, threads, size.large) for threads in TURNS]
    case.replay([min(turn["rounds"]) for turn in turns[1::2]])
    assert len({(turn["cost"], turn["plan"]) for turn in turns}) == 1
    peer = one_thread(min(min(turn["rounds"]) for turn in turns[::2]))
    figure = case.faster(peer, SEARCH_SPEED_UP if size.large >= 10_000 else NO_SLOWER)
    case.report("two threads, bcd-search", f"{size.large:,} nodes", peer, figure)


def test_certify(case, size):
    network = size.networks[-1]
    turns = [certify_once(network, threads) for threads in TURNS]
    case.replay([seconds for seconds, _ in turns[1::2]])
    assert len({(solution.cost, solution.lower_bound) for _, solution in turns}) == 1
    peer = one_thread(min(seconds for seconds, _ in turns[::2]))
    figure = case.faster(peer, SPEED_UP)
    case.report("two threads, --certify", networks.label(network), peer, figure)


def test_pda_links(case, size):
    """The link subproblems run under `prange`; the steps on the prices stay serial."""
    problem = networks.series_member(size.large)
    objective = networks.objective_at(1, 1)
    routes = fastjrra.solve(problem, method="sp-sa", **objective).routes
    options = {"allocator": "gradient", "pda": {"max_iterations": 20}, **objective}

    def allocate(threads):
        return timed(lambda: fastjrra.allocate(problem, routes, threads=threads, **options).cost)

    turns = [allocate(threads) for threads in TURNS]
    case.replay([seconds for seconds, _ in turns[1::2]])
    assert len({cost for _, cost in turns}) == 1
    peer = one_thread(min(seconds for seconds, _ in turns[::2]))
    figure = case.faster(peer, PDA_SPEED_UP if size.large >= 10_000 else NO_SLOWER)
    case.report("two threads, PDA", f"{size.large:,} nodes", peer, figure)


@pytest.mark.parametrize("method", ["sp-pda", "bcd-fw", "bcd-ipm", "bcd-search"])
def test_small_network(case, size, method):
    network = size.networks[0]
    problem, options = networks.problem(network), {"method": method, **networks.objective(network)}

    def solve(threads):
        return fastjrra.solve(problem, threads=threads, **options).cost

    turns = []
    cost = case.time(lambda _: solve(2), prepare=lambda: turns.append(timed(lambda: solve(1))))
    assert {result for _, result in turns} == {cost}
    peer = one_thread(min(seconds for seconds, _ in turns))
    figure = case.faster(peer, NO_SLOWER)
    case.report(f"two threads, {method}", networks.label(network), peer, figure)
