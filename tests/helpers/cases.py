"""Small problems of the suite's own, and a check of solutions that uses no kernel."""

import itertools
import math
from collections import Counter

import networkx
import numpy as np
import pytest

import fastjrra

REAL_RADIO = {
    "snr_gap_db": 3.0,
    "max_bits_per_hz": 6.0,
    "circuit_power_w": 0.1,
    "amplifier_efficiency": 0.35,
}
RADIOS = [*({name: value} for name, value in REAL_RADIO.items()), REAL_RADIO]


def random_problem(seed, nodes=12, demands=4, neighbours=3, side_m=500.0, **options):
    """A connected network: each node links both ways to its nearest ones and to an earlier one."""
    random = np.random.default_rng(seed)
    positions = random.uniform(0, side_m, (nodes, 2))
    apart = np.linalg.norm(positions[:, None] - positions, axis=2)
    pairs = {(i, j) for i in range(nodes) for j in np.argsort(apart[i])[1 : neighbours + 1]}
    pairs |= {(i, np.argmin(apart[i, :i])) for i in range(1, nodes)}
    tail, head = random.permutation(sorted(pairs | {(j, i) for i, j in pairs})).T
    source, target = np.array([random.choice(nodes, 2, replace=False) for _ in range(demands)]).T
    arrays = {
        "nodes": [f"n{i}" for i in range(nodes)],
        "link_source": tail,
        "link_target": head,
        "distance_m": apart[tail, head],
        "demand_source": source,
        "demand_target": target,
        "demand_mbit": random.uniform(0.2, 8, demands),
        "positions": positions,
    }
    return fastjrra.Problem(**{**arrays, **options})


def waits(content):
    """The graph in which each hop, as (demand, link), points to those that wait for it."""
    graph = networkx.DiGraph()
    for index, demand in enumerate(content["demands"]):
        assert len(demand["paths"]) == (demand["mbit"] > 0)
        for path in demand["paths"]:
            networkx.add_path(graph, [(index, hop) for hop in itertools.pairwise(path["nodes"])])
    queues = [
        [(k, (link["source"], link["target"])) for k in link["queue"]] for link in content["links"]
    ]
    assert sorted(itertools.chain(*queues)) == sorted(graph)
    for queue in queues:
        networkx.add_path(graph, queue)
    return graph


def queued_delay(content, rate):
    graph, done = waits(content), {}
    for hop in networkx.topological_sort(graph):
        start = max((done[earlier] for earlier in graph.predecessors(hop)), default=0.0)
        done[hop] = start + content["demands"][hop[0]]["mbit"] / rate[hop[1]]
    return max(done.values(), default=0.0)


def heard_by(link, content, problem, gain):
    """The interference at a link's receiver, if its channels are sound."""
    run = set(range(link["first_channel"], link["first_channel"] + link["channels"]))
    assert run <= set(range(problem.channels))
    mhz = len(run) * problem.bandwidth_mhz / problem.channels
    assert link["bandwidth_mhz"] == pytest.approx(mhz, rel=1e-12)
    place, watts = dict(zip(problem.nodes, problem.positions.tolist(), strict=True)), 0.0
    for other in content["links"]:
        first, ends = other["first_channel"], (other["source"], link["target"])
        shared = run.intersection(range(first, first + other["channels"]))
        if shared and other is not link:
            assert other["source"] != link["target"]
            metres = max(math.dist(*map(place.get, ends)), 1)
            cross = gain.get(ends, 10**-12.81 * (metres / 1000) ** -3.76)
            watts += other["power_w"] * cross * len(shared) / other["channels"]
    return watts


def assert_valid(solution):
    """Recompute feasibility and every headline figure from the solution file's content."""
    problem, content, names = solution.problem, solution.to_dict(), solution.problem.nodes
    ends = zip(problem.link_source, problem.link_target, problem.gain, strict=True)
    gain = {(names[tail], names[head]): value for tail, head, value in ends}
    noise = 10 ** ((problem.noise_dbm_hz + problem.snr_gap_db) / 10 + 3)
    rate, power, sent = {}, {}, Counter()
    for link in content["links"]:
        key, mhz, watts = (link["source"], link["target"]), link["bandwidth_mhz"], link["power_w"]
        assert min(mhz, watts) > 0
        heard = heard_by(link, content, problem, gain) if problem.channels else 0.0
        sinr = watts * gain[key] / (noise * mhz + heard * 10 ** (problem.snr_gap_db / 10))
        rate[key] = mhz * math.log1p(sinr) / math.log(2)
        rate[key] = min(rate[key], mhz * (problem.max_bits_per_hz or math.inf))
        power[key] = watts / problem.amplifier_efficiency + problem.circuit_power_w
        sent[key[0]] += watts
    used = sum(link["bandwidth_mhz"] for link in content["links"])
    assert problem.channels or used <= problem.bandwidth_mhz * (1 + 1e-9)
    for name, cap in zip(names, problem.max_power_w, strict=True):
        assert sent[name] <= cap * (1 + 1e-9)

    delay = path_delay = energy = 0.0
    for index, (mbit, demand) in enumerate(
        zip(problem.demand_mbit, content["demands"], strict=True)
    ):
        shares, seconds = [path["share"] for path in demand["paths"]], []
        assert all(share > 0 for share in shares)
        assert sum(shares) == pytest.approx(1 if mbit else 0, abs=1e-9)
        for path in demand["paths"]:
            assert path["nodes"][0] == names[problem.demand_source[index]]
            assert path["nodes"][-1] == names[problem.demand_target[index]]
            assert len(set(path["nodes"])) == len(path["nodes"])
            hops = list(itertools.pairwise(path["nodes"]))
            seconds.append(sum(path["share"] * mbit / rate[hop] for hop in hops))
            energy += sum(path["share"] * mbit / rate[hop] * power[hop] for hop in hops)
        delay, path_delay = max(delay, sum(seconds)), max([path_delay, *seconds])
    if problem.queueing:
        delay = queued_delay(content, rate)
    alpha = content["alpha"]
    cost = alpha * delay / content["delay_scale"] + (1 - alpha) * energy / content["energy_scale"]
    assert math.isfinite(cost)
    truth = {"cost": cost, "delay_s": delay, "path_delay_s": path_delay, "energy_j": energy}
    assert {name: content[name] for name in truth} == pytest.approx(truth, rel=1e-9, abs=0)
    assert content["lower_bound"] is None or content["lower_bound"] <= cost * (1 + 1e-9)
