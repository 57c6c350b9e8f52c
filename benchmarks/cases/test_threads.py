"""Two threads beside one: faster on large work, no slower on small, and with the same result."""

import pytest

import fastjrra
from fastjrra_kernels.runtime.threads import available_threads

from .. import networks
from ..slow_runs import certify_once, series_search
from ..timing import Peer, timed

pytestmark = pytest.mark.skipif(available_threads() < 2, reason="needs two cores")

SPEED_UP, SEARCH_SPEED_UP = 1.6, 1.7
NO_SLOWER = 0.95  # where threads are not used, the ratio is 1 but for noise


def one_thread(seconds):
    return Peer("one thread", seconds, foreign=False)


def test_large_search(case, size):
    one, two = (series_search(size.large, threads, size.large) for threads in (1, 2))
    case.replay(two["rounds"])
    assert (one["cost"], one["plan"]) == (two["cost"], two["plan"])
    peer = one_thread(min(one["rounds"]))
    figure = case.faster(peer, SEARCH_SPEED_UP if size.large >= 10_000 else NO_SLOWER)
    case.report("two threads, bcd-search", f"{size.large:,} nodes", peer, figure)


def test_certify(case, size):
    network = size.networks[-1]
    turns = [certify_once(network, threads) for _ in range(3) for threads in (1, 2)]
    case.replay([seconds for seconds, _ in turns[1::2]])
    assert len({(solution.cost, solution.lower_bound) for _, solution in turns}) == 1
    peer = one_thread(min(seconds for seconds, _ in turns[::2]))
    figure = case.faster(peer, SPEED_UP)
    case.report("two threads, --certify", networks.label(network), peer, figure)


@pytest.mark.parametrize("method", ["sp-pda", "bcd-fw", "bcd-ipm", "bcd-search"])
def test_small_network(case, size, method):
    network = size.networks[0]
    problem, options = networks.problem(network), {"method": method, **networks.objective(network)}

    def solve(threads):
        return fastjrra.solve(problem, threads=threads, **options).cost

    # The two sides take turns, so that a drift of the machine meets both alike.
    turns = []
    cost = case.time(lambda _: solve(2), prepare=lambda: turns.append(timed(lambda: solve(1))))
    assert {result for _, result in turns} == {cost}
    peer = one_thread(min(seconds for seconds, _ in turns))
    figure = case.faster(peer, NO_SLOWER)
    case.report(f"two threads, {method}", networks.label(network), peer, figure)
