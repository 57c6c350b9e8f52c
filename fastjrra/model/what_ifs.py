"""The whole network behind a what-if, and the words that say what a cost compares with."""

import dataclasses

import numpy as np

from .problem import Problem

# A deadline's cost belongs to the α at which its run ended, so damage can lower it.
DEADLINE_NOTE = "with a deadline, compare energies, not costs"


def whole_network(problem: Problem) -> Problem:
    """The problem with all that a what-if took out put back, under today's budgets and model."""
    removed = problem._removed
    if removed is None:
        return problem
    number, count = removed.kept_nodes, len(removed.nodes)
    tail, head = number[problem.link_source], number[problem.link_target]
    # A variant of the problem may have got a link back already.
    gone = ~np.isin(removed.link_source * count + removed.link_target, tail * count + head)
    links = np.minimum(removed.links_before[gone], len(tail))
    distance_m = None
    if problem.distance_m is not None and removed.distance_m is not None:
        distance_m = np.insert(problem.distance_m, links, removed.distance_m[gone])
    caps = removed.max_power_w.copy()
    caps[number] = problem.max_power_w
    positions = removed.positions
    if positions is None and problem.positions is not None:
        # A removed node may lack a position. The model can require one, but no scale depends on it.
        positions = np.zeros((count, problem.positions.shape[1]))
        positions[number] = problem.positions
    places = np.minimum(removed.demands_before, len(problem.demand_mbit))
    return dataclasses.replace(
        problem,
        nodes=removed.nodes,
        link_source=np.insert(tail, links, removed.link_source[gone]),
        link_target=np.insert(head, links, removed.link_target[gone]),
        gain=np.insert(problem.gain, links, removed.gain[gone]),
        distance_m=distance_m,
        demand_source=np.insert(number[problem.demand_source], places, removed.demand_source),
        demand_target=np.insert(number[problem.demand_target], places, removed.demand_target),
        demand_mbit=np.insert(problem.demand_mbit, places, removed.demand_mbit),
        max_power_w=caps,
        positions=positions,
        lost_mbit=0.0,
        _removed=None,
    )


def describe_loss(lost_mbit: float) -> str:
    """What every output says beside the cost of a plan that serves only a part of the traffic."""
    return f"{lost_mbit:.6g} Mbit lost, so the cost is not comparable with the whole network's"


def describe_default_scales(problem: Problem) -> str:
    whose = "the same problem" if problem._removed is None else "the whole network"
    return f"cost is relative to a reference plan of {whose}"
