"""IPOPT, through casadi, on the allocation and on the whole problem: an oracle and a peer.

Nothing here uses a kernel. Each `*_peer` builds its model, and returns a callable that only solves.
"""

import itertools
import math
from typing import NamedTuple

import casadi
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .cases import waits

LN2 = math.log(2)


class TimeLimit(RuntimeError):
    """IPOPT ran out of time. `cost` is the objective of its last iterate, feasible or not."""

    def __init__(self, cost):
        super().__init__(f"IPOPT reached its time limit at a cost of {cost}")
        self.cost = cost


class Peer:
    """Calling it runs IPOPT and returns the cost. `solver.stats()` describes the last call."""

    def __init__(self, nlp, options, **arguments):
        options = {"print_level": 0, "sb": "yes", "bound_relax_factor": 0, **options}
        quiet = {"print_time": False, "show_eval_warnings": False}
        self.solver = casadi.nlpsol("peer", "ipopt", nlp, {"ipopt": options, **quiet})
        self._arguments = {name: casadi.DM(value) for name, value in arguments.items()}

    def __call__(self):
        cost = float(self.solver(**self._arguments)["f"])
        status = self.solver.stats()["return_status"]
        if status == "Maximum_WallTime_Exceeded":
            raise TimeLimit(cost)
        if status not in ("Solve_Succeeded", "Solved_To_Acceptable_Level"):
            raise RuntimeError(f"IPOPT failed: {status}")
        return cost


class Links(NamedTuple):
    """Some links in the variables ln(bandwidth) and ln(spectral efficiency in nats)."""

    variables: casadi.SX
    seconds_per_mbit: casadi.SX
    joules_per_mbit: casadi.SX
    overruns: casadi.SX  # of the bandwidth and of each sender's power, relative; at most 0


def noise_over_gain(problem):
    return 10 ** ((problem.noise_dbm_hz + problem.snr_gap_db) / 10 + 3) / problem.gain


def symbolic_links(problem, links):
    count, noise = len(links), noise_over_gain(problem)[links]
    log_mhz, log_nats = casadi.SX.sym("log_mhz", count), casadi.SX.sym("log_nats", count)
    mhz, nats = casadi.exp(log_mhz), casadi.exp(log_nats)
    snr = casadi.expm1(nats)
    senders, sender = np.unique(problem.link_source[links], return_inverse=True)
    of_cap = noise / problem.max_power_w[senders][sender]
    power_used = matrix(of_cap, sender, np.arange(count), (len(senders), count)) @ (mhz * snr)
    seconds = LN2 * casadi.exp(-log_mhz - log_nats)
    joules = LN2 * noise * snr / nats
    if problem.circuit_power_w or problem.amplifier_efficiency < 1:
        joules = joules / problem.amplifier_efficiency + problem.circuit_power_w * seconds
    return Links(
        variables=casadi.vertcat(log_mhz, log_nats),
        seconds_per_mbit=seconds,
        joules_per_mbit=joules,
        overruns=casadi.vertcat(casadi.sum1(mhz) / problem.bandwidth_mhz, power_used) - 1,
    )


def matrix(values, rows, columns, shape):
    return casadi.DM(sparse.csc_matrix((values, (rows, columns)), shape))


def shares_of(problem, routes):
    """(demands, links): the share of each demand that crosses each link."""
    names = problem.nodes
    ends = zip(problem.link_source, problem.link_target, strict=True)
    link = {(names[tail], names[head]): index for index, (tail, head) in enumerate(ends)}
    shares = np.zeros((len(routes), len(link)))
    for demand, paths in enumerate(routes):
        for nodes, share in paths:
            for hop in itertools.pairwise(map(str, nodes)):
                shares[demand, link[hop]] += share
    return shares


def adjacency(problem):
    """Link lengths as scipy takes them: distances, or hops where there are none."""
    lengths = np.ones(len(problem.gain)) if problem.distance_m is None else problem.distance_m
    ends = problem.link_source, problem.link_target
    return sparse.csr_matrix((lengths, ends), (len(problem.nodes),) * 2)


def shortest_routes(problem):
    _, previous = csgraph.dijkstra(
        adjacency(problem), indices=problem.demand_source, return_predecessors=True
    )
    routes = []
    for before, target, mbit in zip(
        previous, problem.demand_target, problem.demand_mbit, strict=True
    ):
        path = [target]
        while before[path[-1]] >= 0:
            path.append(before[path[-1]])
        routes.append([([problem.nodes[node] for node in reversed(path)], 1.0)] if mbit else [])
    return routes


def allocation_peer(problem, routes, *, alpha, delay_scale, energy_scale, max_delay_s=math.inf):
    """The best bandwidth and power for fixed routes, which is convex in the log variables."""
    mbit = (shares_of(problem, routes) * problem.demand_mbit[:, None])[problem.demand_mbit > 0]
    used = np.flatnonzero(mbit.any(axis=0))
    mbit, links, sender = mbit[:, used], symbolic_links(problem, used), problem.link_source[used]

    # Start inside all budgets: equal bandwidth, and at most half of each sender's power.
    mhz = np.full(len(used), problem.bandwidth_mhz / len(used))
    watts = problem.max_power_w[sender] / (2 * np.bincount(sender)[sender])
    max_nats = LN2 * (problem.max_bits_per_hz or math.inf)
    nats = np.minimum(
        min(3, 0.9 * max_nats), np.log1p(watts / (noise_over_gain(problem)[used] * mhz))
    )
    first_delay = (mbit @ (LN2 / (mhz * nats))).max()

    worst = casadi.SX.sym("worst")  # in units of the first delay
    delays = casadi.DM(sparse.csc_matrix(mbit / first_delay)) @ links.seconds_per_mbit
    energy = casadi.dot(mbit.sum(axis=0), links.joules_per_mbit)
    nlp = {
        "x": casadi.vertcat(links.variables, worst),
        "f": alpha * first_delay / delay_scale * worst + (1 - alpha) / energy_scale * energy,
        "g": casadi.vertcat(delays - worst, links.overruns),
    }
    highest = np.repeat(
        [np.inf, math.log(max_nats), max_delay_s / first_delay], [len(used), len(used), 1]
    )
    return Peer(nlp, {"tol": 1e-9}, x0=np.r_[np.log(mhz), np.log(nats), 1.1], ubg=0, ubx=highest)


def queued_peer(solution):
    """The best resources for a solution's routes and queues, with start times as variables."""
    problem, graph = solution.problem, waits(solution.to_dict())
    used, names = np.flatnonzero(solution.bandwidth_mhz), problem.nodes
    column = {
        (names[problem.link_source[e]], names[problem.link_target[e]]): i
        for i, e in enumerate(used)
    }
    links, sender = symbolic_links(problem, used), problem.link_source[used]
    place = {hop: index for index, hop in enumerate(graph)}
    mbit, own = problem.demand_mbit[[k for k, _ in graph]], [column[link] for _, link in graph]

    unit = solution.delay_s
    start, worst = casadi.SX.sym("start", len(place)), casadi.SX.sym("worst")
    done = start + mbit / unit * links.seconds_per_mbit[own]
    late = [done[place[first]] - start[place[second]] for first, second in graph.edges]
    energy = casadi.dot(mbit, links.joules_per_mbit[own])
    delay_weight = solution.alpha * unit / solution.delay_scale
    nlp = {
        "x": casadi.vertcat(links.variables, worst, start),
        "f": delay_weight * worst + (1 - solution.alpha) / solution.energy_scale * energy,
        "g": casadi.vertcat(*late, done - worst, links.overruns),
    }
    mhz = np.full(len(used), problem.bandwidth_mhz / len(used))
    watts = problem.max_power_w[sender] / (2 * np.bincount(sender)[sender])
    max_nats = LN2 * (problem.max_bits_per_hz or math.inf)
    nats = np.minimum(
        min(3, 0.9 * max_nats), np.log1p(watts / (noise_over_gain(problem)[used] * mhz))
    )
    sizes = [len(used), len(used), 1 + len(place)]
    return Peer(
        nlp,
        {"tol": 1e-10},
        x0=np.r_[np.log(mhz), np.log(nats), 3, np.ones(len(place))],
        lbx=np.repeat([-np.inf, -np.inf, 0], sizes),
        ubx=np.repeat([np.inf, math.log(max_nats), np.inf], sizes),
        ubg=0,
    )


def joint_peer(problem, *, alpha, delay_scale, energy_scale, time_limit=90.0):
    """A local optimum of routes and resources together, starting from the shortest paths.

    The bounds on its variables suit networks like the paper's, with delays of seconds.
    """
    wanted = np.flatnonzero(problem.demand_mbit)
    count, mbit = len(problem.gain), problem.demand_mbit[wanted]
    links = symbolic_links(problem, np.arange(count))
    shares, worst = casadi.SX.sym("shares", count, len(wanted)), casadi.SX.sym("worst")
    balance = _flow_balance(problem, shares, wanted)
    limits = casadi.vertcat(mbit * (shares.T @ links.seconds_per_mbit) - worst, links.overruns)
    energy = casadi.dot(shares @ mbit, links.joules_per_mbit)
    nlp = {
        "x": casadi.vertcat(casadi.vec(shares), links.variables, worst),
        "f": alpha / delay_scale * worst + (1 - alpha) / energy_scale * energy,
        "g": casadi.vertcat(balance, limits),
    }
    sizes, shift = [shares.numel(), count, count, 1], math.log(problem.bandwidth_mhz / 100)
    start = np.repeat([0, math.log(problem.bandwidth_mhz / count), 1, 10], sizes)
    start[: shares.numel()] = shares_of(problem, shortest_routes(problem))[wanted].ravel()
    return Peer(
        nlp,
        {"tol": 1e-6, "max_wall_time": time_limit},
        x0=start,
        lbx=np.repeat([0, shift - 9, -5, 0], sizes),
        ubx=np.repeat([1, shift + 5, 3.5, 1e4], sizes),
        lbg=np.repeat([0, -np.inf], [balance.numel(), limits.numel()]),
        ubg=0,
    )


def _flow_balance(problem, shares, wanted):
    """Flow conservation, less the one row in each component that follows from the others."""
    nodes, links = len(problem.nodes), np.arange(len(problem.gain))
    shape = nodes, len(links)
    sent = matrix(np.ones(len(links)), problem.link_source, links, shape)
    received = matrix(np.ones(len(links)), problem.link_target, links, shape)
    supply = np.zeros((nodes, len(wanted)))
    supply[problem.demand_source[wanted], np.arange(len(wanted))] = 1
    supply[problem.demand_target[wanted], np.arange(len(wanted))] = -1
    _, component = csgraph.connected_components(adjacency(problem), connection="weak")
    rows = np.delete(np.arange(nodes), np.unique(component, return_index=True)[1]).tolist()
    return casadi.vec((sent - received)[rows, :] @ shares - supply[rows])
