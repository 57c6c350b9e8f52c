import itertools
import warnings

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastjrra import InputError, InputWarning
from fastjrra.topology.random_demands import random_demands

PATTERNS = ("random", "sink")  # those that draw a given number of demands


def pairs_on(links, count, *, positions=None, seed=0, pattern="random", nodes=None):
    tails, heads = np.array(links).T
    nodes = nodes or max(map(max, links)) + 1
    sources, targets, mbit = random_demands(nodes, tails, heads, positions, count, seed, pattern)
    assert len(mbit) == count
    return list(zip(sources.tolist(), targets.tolist(), strict=True))


def chain(nodes, first=0):
    return list(itertools.pairwise(range(first, first + nodes)))


@given(
    links=st.lists(
        st.sampled_from(list(itertools.permutations(range(9), 2))), min_size=1, unique=True
    ),
    count=st.integers(1, 40),
    seed=st.integers(0, 99),
    placed=st.booleans(),
    pattern=st.sampled_from(PATTERNS),
)
def test_demands_on_any_directed_network_follow_the_rules(links, count, seed, placed, pattern):
    positions = np.random.default_rng(seed).uniform(0, 100, (10, 3)) if placed else None
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        pairs = pairs_on(links, count, positions=positions, seed=seed, pattern=pattern, nodes=10)

    def is_far(source, target):
        if not placed:
            return (source, target) not in links
        apart = np.linalg.norm(positions[source] - positions[target])
        return apart >= 0.3 * np.ptp(positions, axis=0).max()

    graph = nx.DiGraph(links)
    allowed = {(source, target) for source in graph for target in nx.descendants(graph, source)}
    if pattern == "sink":
        allowed = {pair for pair in allowed if pair[1] == pairs[0][1]}
    far = {pair for pair in allowed if is_far(*pair)}
    if pattern == "sink":
        assert set(pairs[: len(far)]) <= far
    else:
        assert bool(notes) == (not far)
        allowed = far or allowed
    assert set(pairs) <= allowed
    assert len(set(pairs)) == min(count, len(allowed))


def test_sizes_are_four_fifths_light_and_one_fifth_heavy():
    *_, mbit = random_demands(5, *np.array(chain(5)).T, None, 20_000, 0)
    light, heavy = mbit[mbit <= 0.5], mbit[mbit > 0.5]
    assert len(heavy) / len(mbit) == pytest.approx(0.2, abs=0.01)
    assert (light.min(), light.mean(), light.max()) == pytest.approx((0.1, 0.3, 0.5), abs=0.005)
    assert (heavy.min(), heavy.mean(), heavy.max()) == pytest.approx((1, 1.5, 2), abs=0.02)


def test_one_chain_is_found_among_many_lone_links():
    links = [(node, node + 1) for node in range(0, 2000, 2)] + chain(30, first=2000)
    assert all(2000 <= source < target - 1 for source, target in pairs_on(links, 20))


def test_sensors_that_reach_only_their_gateway_get_demands_and_a_note():
    with pytest.warns(InputWarning, match="no connected nodes two hops apart"):
        pairs = pairs_on([(sensor, 0) for sensor in range(1, 3000)], 50)
    assert len(set(pairs)) == 50
    assert {target for _, target in pairs} == {0}


def test_a_sink_can_take_one_demand_from_every_other_node():
    links = chain(12) + [(head, tail) for tail, head in chain(12)]
    sources, targets = zip(*pairs_on(links, 11, pattern="sink"), strict=True)
    assert sorted([*sources, *set(targets)]) == list(range(12))


@pytest.mark.parametrize("pattern", PATTERNS)
def test_the_seed_alone_decides(pattern):
    links = chain(30)
    first = pairs_on(links, 5, seed=1, pattern=pattern)
    assert first == pairs_on(links[::-1], 5, seed=1, pattern=pattern)
    assert first != pairs_on(links, 5, seed=2, pattern=pattern)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 0}, "random_demands must be a whole number"),
        ({"count": 1, "seed": -1}, "demand_seed must be a whole number"),
        ({"count": 1, "pattern": "sinks"}, "did you mean 'sink'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        pairs_on(chain(3), **options)
