"""Checks bandwidth and power that a user brings, as arrays over the problem's links."""

import numpy as np
from numpy.typing import ArrayLike

from fastjrra_kernels.arrays import Flows, Resources

from .errors import InputError
from .model import model_of
from .problem import Problem, checked_numbers

BUDGET_SLACK = 1e-9


def checked_resources(problem: Problem, bandwidth_mhz: ArrayLike, power_w: ArrayLike) -> Resources:
    """The arrays in the model's order of links. Budgets are not checked."""
    model = model_of(problem)
    mhz, watts = (
        checked_numbers(name, values, model.link_count, (0.0, 1e100))[model.input_link]
        for name, values in (("bandwidth_mhz", bandwidth_mhz), ("power_w", power_w))
    )
    return Resources(mhz, watts)


def on_used_links(
    problem: Problem, flows: Flows, bandwidth_mhz: ArrayLike, power_w: ArrayLike
) -> Resources:
    """Refuse resources that break a budget or starve a route; drop those of idle links."""
    model, names = model_of(problem), problem.nodes
    mhz, watts = checked_resources(problem, bandwidth_mhz, power_w)
    if mhz.sum() > problem.bandwidth_mhz * (1 + BUDGET_SLACK):
        raise InputError(
            f"the links take {mhz.sum():.10g} MHz, but the budget is {problem.bandwidth_mhz:g} MHz"
        )
    sent = np.bincount(model.graph.tail, watts, model.node_count)
    for node in np.flatnonzero(sent > problem.max_power_w * (1 + BUDGET_SLACK))[:1]:
        raise InputError(
            f"node {names[node]!r} sends {sent[node]:.10g} W, "
            f"but its cap is {problem.max_power_w[node]:.10g} W"
        )
    used = np.bincount(flows.link, minlength=model.link_count) > 0
    for link in np.flatnonzero(used & ((mhz == 0) | (watts == 0)))[:1]:
        raise InputError(
            f"the link from {names[model.graph.tail[link]]!r} to {names[model.graph.head[link]]!r} "
            "carries traffic, but has no bandwidth or no power"
        )
    return Resources(mhz * used, watts * used)
