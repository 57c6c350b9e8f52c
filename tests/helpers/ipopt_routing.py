"""IPOPT, through casadi, on the routing subproblem: an oracle for values and a peer for speed."""

import casadi
import numpy as np
import scipy.sparse
from scipy.sparse import csgraph


def link_costs(problem, bandwidth_mhz, power_w):
    """The usable links, with the seconds and the joules that one Mbit takes on each."""
    bandwidth_mhz, power_w = np.asarray(bandwidth_mhz, float), np.asarray(power_w, float)
    usable = np.flatnonzero((bandwidth_mhz > 0) & (power_w > 0))
    mhz, watts = bandwidth_mhz[usable], power_w[usable]
    snr = watts * problem.gain[usable] / (10 ** (problem.noise_dbm_hz / 10 + 3) * mhz)
    seconds = np.log(2) / (mhz * np.log1p(snr))
    return usable, seconds, watts * seconds


def routing_peer(problem, bandwidth_mhz, power_w, *, alpha, delay_scale, energy_scale, mu):
    """Build the problem, and return a function that only solves it and returns the least F.

    IPOPT gets every help that LR-PDIPM has: variables only for links that lie between a demand's
    ends, no redundant row, and a start near the shortest paths. The delays are variables of their
    own, so that all constraints are linear and the Hessian is only K by K.
    """
    usable, seconds, joules = link_costs(problem, bandwidth_mhz, power_w)
    tail, head = problem.link_source[usable], problem.link_target[usable]
    wanted = np.flatnonzero(problem.demand_mbit)
    delay, energy = seconds / delay_scale, (1 - alpha) * joules / energy_scale
    length = alpha / len(wanted) * delay + energy
    balances, supplies, delays, energies, starts = [], [], [], [], []
    for demand in wanted:
        ends = problem.demand_source[demand], problem.demand_target[demand]
        live, on_path = _live_links(len(problem.nodes), tail, head, length, *ends)
        rows = np.unique(tail[live])[:, None]
        balances.append(scipy.sparse.csc_array(1.0 * (rows == tail[live]) - (rows == head[live])))
        supplies.append(rows[:, 0] == ends[0])
        delays.append(scipy.sparse.csc_array(problem.demand_mbit[demand] * delay[None, live]))
        energies.append(problem.demand_mbit[demand] * energy[live])
        starts.append(on_path[live] + 0.01)

    start, delay_rows = np.concatenate(starts), scipy.sparse.block_diag(delays)
    matrix = scipy.sparse.bmat(
        [[scipy.sparse.block_diag(balances), None], [delay_rows, -scipy.sparse.eye(len(wanted))]]
    )
    unknowns = casadi.MX.sym("x", len(start) + len(wanted))
    flow, total_delay = unknowns[: len(start)], unknowns[len(start) :]
    smooth_max = casadi.logsumexp(mu * total_delay) / mu
    program = {
        "x": unknowns,
        "f": alpha * smooth_max + casadi.dot(np.concatenate(energies), flow),
        "g": casadi.DM(scipy.sparse.csc_matrix(matrix)) @ unknowns,
    }
    solver = casadi.nlpsol("routing", "ipopt", program, _options(len(start)))
    right = np.concatenate([*supplies, np.zeros(len(wanted))])
    arguments = {
        "x0": casadi.DM(np.r_[start, delay_rows @ start]),
        "lbx": casadi.DM(np.r_[np.zeros(len(start)), np.full(len(wanted), -np.inf)]),
        "lbg": casadi.DM(right),
        "ubg": casadi.DM(right),
    }

    def solve():
        objective = float(solver(**arguments)["f"])
        assert solver.stats()["return_status"] == "Solve_Succeeded", solver.stats()["return_status"]
        return objective

    return solve


def _options(flow_variables):
    """With its default tolerances IPOPT reports success while 1e-4 away from the optimum."""
    ipopt = {
        "print_level": 0,
        "sb": "yes",
        "compl_inf_tol": 1e-8 / flow_variables,
        "mu_strategy": "adaptive",
        "mu_min": 1e-16,
        "bound_relax_factor": 0,
        # The rest make it faster; with its defaults it takes up to ten times as long.
        "jac_c_constant": "yes",
        "mu_oracle": "probing",
        "fast_step_computation": "yes",
        "mumps_permuting_scaling": 0,
        "mumps_pivot_order": 6,
    }
    return {"ipopt": ipopt, "print_time": False, "show_eval_warnings": False}


def _live_links(nodes, tail, head, length, source, target):
    """Which links lie on a walk from source to target, and which on the shortest path."""
    kept = (tail != target) & (head != source)
    graph = scipy.sparse.csr_matrix((length[kept], (tail[kept], head[kept])), (nodes, nodes))
    outward, before = csgraph.dijkstra(graph, indices=source, return_predecessors=True)
    inward = csgraph.dijkstra(graph.T, indices=target)
    on_path, node = np.zeros(len(tail)), target
    while node != source:
        on_path[(tail == before[node]) & (head == node)] = 1
        node = before[node]
    return kept & np.isfinite(outward[tail] + inward[head]), on_path
