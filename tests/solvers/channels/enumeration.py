"""The optimum of a tiny problem: all routes and all runs of channels, with the best powers."""

import itertools
import math

import networkx
import numpy as np
from scipy.optimize import minimize

_KEPT = 12  # plans whose powers are optimised exactly, after a coarse pass over all of them
_STEPS = 10  # of that pass


def least_cost(problem, alpha, delay_scale, energy_scale):
    graph = networkx.DiGraph(list(zip(problem.link_source, problem.link_target, strict=True)))
    ends = zip(problem.demand_source, problem.demand_target, strict=True)
    weights, found = (alpha / delay_scale, (1 - alpha) / energy_scale), []
    for paths in itertools.product(*(networkx.all_simple_paths(graph, *pair) for pair in ends)):
        plans = Plans(problem, paths, weights)
        if len(plans.width):
            costs, log_power = plans.coarse_powers()
            found += [(costs[i], plans, i, log_power[i]) for i in np.argsort(costs)[:_KEPT]]
    found.sort(key=lambda entry: entry[0])
    return min(min(cost, plans.exact_cost(i, start)) for cost, plans, i, start in found[:_KEPT])


class Plans:
    """Every way to give runs to the links of these paths. Arrays are (plans, links)."""

    def __init__(self, problem, paths, weights):
        self.problem, self.weights = problem, weights
        hops = [list(itertools.pairwise(path)) for path in paths]
        links = sorted(set().union(*hops))
        self.mbit = np.array([[link in own for link in links] for own in hops], float)
        self.mbit *= problem.demand_mbit[:, None]
        sender, receiver = np.array(links).T
        self.same_sender, self.cap = sender[:, None] == sender, problem.max_power_w[sender]

        metres = np.linalg.norm(problem.positions[:, None] - problem.positions, axis=2)
        gain = 10 ** (-(128.1 + 37.6 * np.log10(np.maximum(metres, 1) / 1000)) / 10)
        gain[problem.link_source, problem.link_target] = problem.gain
        self.own_gain = gain[sender, receiver]

        runs = np.array(list(itertools.combinations(range(problem.channels + 1), 2)))
        chosen = runs[np.indices([len(runs)] * len(links)).reshape(len(links), -1).T]
        first, end = chosen[..., 0], chosen[..., 1]
        shared = np.minimum(end[:, :, None], end[:, None])
        shared = np.maximum(shared - np.maximum(first[:, :, None], first[:, None]), 0)
        allowed = ~(shared * (receiver[:, None] == sender)).any(axis=(1, 2))
        self.width = (end - first)[allowed]
        cross = gain[sender, receiver[:, None]] * (1 - np.eye(len(links)))
        self.coupling = shared[allowed] * cross / self.width[:, None]

    def figures(self, power, plans=slice(None)):
        """Each demand's delay, and the energy."""
        problem = self.problem
        mhz = self.width[plans] * problem.bandwidth_mhz / problem.channels
        heard = np.einsum("...ef,...f->...e", self.coupling[plans], power)
        noise = 10 ** (problem.noise_dbm_hz / 10 + 3) * mhz
        sinr = power * self.own_gain / (noise + heard) / 10 ** (problem.snr_gap_db / 10)
        rate = mhz * np.minimum(np.log2(1 + sinr), problem.max_bits_per_hz or math.inf)
        consumed = power / problem.amplifier_efficiency + problem.circuit_power_w
        return (1 / rate) @ self.mbit.T, (consumed / rate) @ self.mbit.sum(axis=0)

    def within_caps(self, log_power):
        power = np.exp(log_power)
        return power / np.maximum(power @ self.same_sender / self.cap, 1)

    def costs(self, log_power, plans=slice(None)):
        delays, energy = self.figures(self.within_caps(log_power), plans)
        return self.weights[0] * delays.max(axis=-1) + self.weights[1] * energy

    def coarse_powers(self):
        """A pattern search on all plans at once, along each link's power and along all of them."""
        log_power = np.log(np.broadcast_to(self.cap / 10, self.width.shape))
        least, count = self.costs(log_power), len(self.cap)
        for step in np.geomspace(1.5, 0.05, _STEPS):
            for direction in (*np.eye(count), np.ones(count)):
                for trial in (log_power + step * direction, log_power - step * direction):
                    costs = self.costs(trial)
                    log_power = np.where((costs < least)[:, None], trial, log_power)
                    least = np.minimum(costs, least)
        return least, np.log(self.within_caps(log_power))

    def exact_cost(self, plan, log_power):
        """For fixed runs the problem is smooth in the log powers, with the delay as a variable."""
        unit = self.figures(np.exp(log_power), plan)[0].max()

        def objective(x):
            energy = self.figures(np.exp(x[:-1]), plan)[1]
            return self.weights[0] * unit * x[-1] + self.weights[1] * energy

        def slack(x):
            power = np.exp(x[:-1])
            delays = self.figures(power, plan)[0]
            return np.r_[x[-1] - delays / unit, 1 - power @ self.same_sender / self.cap]

        result = minimize(
            objective,
            np.r_[log_power, 1.0],
            method="SLSQP",
            bounds=[(-30, 5)] * len(log_power) + [(0, None)],
            constraints={"type": "ineq", "fun": slack},
            options={"ftol": 1e-10},
        )
        return float(self.costs(result.x[:-1], plan))
