"""Routing subproblems for the tests, and a check of their results that uses no kernel."""

import dataclasses
import itertools
import os

import networkx
import numpy as np
import pytest
from scipy.special import logsumexp

import fastjrra
from fastjrra.solvers.routing.factorization import has_cholmod

from .cases import random_problem
from .ipopt_routing import link_costs

needs_cholmod = pytest.mark.skipif(
    not has_cholmod() and not os.environ.get("FASTJRRA_REQUIRE_CHOLMOD"),
    reason="scikit-sparse is absent",
)
FACTORIZATIONS = ["builtin", pytest.param("cholmod", marks=needs_cholmod)]


def even_resources(problem):
    """Every link active, with equal parts of the bandwidth and of its sender's power."""
    links, sender = len(problem.gain), problem.link_source
    power = problem.max_power_w[sender] / np.bincount(sender)[sender]
    return np.full(links, problem.bandwidth_mhz / links), power


def parallel_routes(seed, routes=4, demands=5):
    """Each demand has two-hop routes of near-equal length, the faster ones dearer in energy."""
    random = np.random.default_rng(seed)
    size = routes + 2
    own = [(0, relay) for relay in range(2, size)] + [(relay, 1) for relay in range(2, size)]
    sources = size * np.arange(demands)
    tail, head = np.concatenate([source + np.array(own) for source in sources]).T
    problem = fastjrra.Problem(
        nodes=range(size * demands),
        link_source=tail,
        link_target=head,
        distance_m=150 * random.uniform(1, 1.001, len(tail)),
        demand_source=sources,
        demand_target=sources + 1,
        demand_mbit=random.uniform(4, 4.2, demands),
    )
    power = np.tile(np.geomspace(0.02, 0.04, routes), 2 * demands)
    return problem, np.full(len(tail), 100 / len(tail)), power


def extreme_case(seed):
    """Links from 0 m to 10 km, demands over six orders of magnitude, any weights and scales."""
    random = np.random.default_rng(seed)
    nodes, demands = random.choice([2, 3, 8, 25]), random.choice([1, 2, 5, 11])
    problem = random_problem(seed, nodes, demands, neighbours=random.integers(1, 5))
    links = len(problem.gain)
    lengths = np.where(random.random(links) < 0.1, 0, 10 ** random.uniform(0, 4, links))
    ties = 100 + random.choice([0, 1e-6, 10]) * random.random(links)
    problem = dataclasses.replace(
        problem,
        gain=None,
        distance_m=lengths if seed % 2 else ties,
        demand_mbit=10 ** (random.choice([0, 3]) * random.uniform(-1, 1, demands)),
    )
    bandwidth, power = even_resources(problem)
    scale = 10 ** (random.choice([0, 12]) * random.uniform(-1, 1))
    options = {
        "alpha": random.choice([1e-6, 0.1, 0.4, 1 - 1e-9, 1]),
        "mu": random.choice([1e-3, 5, 50, 1e6]),
        "delay_scale": scale,
        "energy_scale": scale * 10 ** random.uniform(-4, 1),
    }
    return problem, bandwidth, power * 10 ** random.uniform(-3, 0, links), options


def checked_route(problem, bandwidth, power, *, alpha, delay_scale, energy_scale, mu, **options):
    """`fastjrra.route`, having checked that its routes are feasible and have its objective."""
    scales = {"delay_scale": delay_scale, "energy_scale": energy_scale}
    routing = fastjrra.route(problem, bandwidth, power, alpha=alpha, mu=mu, **scales, **options)
    usable, seconds, joules = link_costs(problem, bandwidth, power)
    names = np.array(problem.nodes)
    ends = zip(names[problem.link_source[usable]], names[problem.link_target[usable]], strict=True)
    place = {pair: index for index, pair in enumerate(ends)}
    delays, energy = [], 0.0
    for demand, (mbit, routes) in enumerate(zip(problem.demand_mbit, routing.routes, strict=True)):
        assert sum(share for _, share in routes) == pytest.approx(1 if mbit else 0, abs=1e-12)
        sent, used = np.zeros(len(usable)), networkx.DiGraph()
        for nodes, share in routes:
            assert share > 0
            assert nodes[0] == names[problem.demand_source[demand]]
            assert nodes[-1] == names[problem.demand_target[demand]]
            sent[[place[hop] for hop in itertools.pairwise(nodes)]] += share * mbit
            networkx.add_path(used, nodes)
        assert networkx.is_directed_acyclic_graph(used)
        delays += [sent @ seconds / delay_scale] if mbit else []
        energy += sent @ joules / energy_scale
    objective = alpha * logsumexp(mu * np.array(delays)) / mu + (1 - alpha) * energy
    assert routing.objective == pytest.approx(objective, rel=1e-11, abs=0)
    assert 0 <= routing.gap < np.inf
    return routing


def split_demands(routing):
    return sum(sum(share > 1e-3 for _, share in routes) > 1 for routes in routing.routes)
