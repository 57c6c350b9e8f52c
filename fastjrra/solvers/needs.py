"""The kernels that a run will call, so that a command can compile them side by side.

A kernel that is missing here is compiled when it is called, which only takes longer.
"""

import math
from collections.abc import Mapping
from typing import Any

from fastjrra.model.methods import BUILT_IN
from fastjrra.model.settings import Settings

from .allocation.newton import FEW_DEMANDS, MANY_LINKS, MOST_DENSE_DEMANDS
from .bound.tuning import QuickRounding, Sizes
from .shortest import SWEPT_NODES

_EVERY_RUN = ("graph.yen", "graph.sorting", "model.usage", "model.measure", "queueing.timing")
_LARGE_GRAPH = ("graph.dijkstra", "graph.landmarks")
_STEPWISE_ALLOCATION = (
    *(f"allocation.newton:{name}" for name in ("step", "start", "finish", "is_done")),
    *("allocation.cg", "allocation.link_subproblem"),
)
_PDA = ("allocation.pda:iterate", "allocation.pda:solve_links", "allocation.subnetwork")
_QUEUES = (
    *("queueing.smoothing", "queueing.interior_point", "queueing.dispatch"),
    *("linalg.minimum_degree", "linalg.sparse_ldl"),
)
_CHANNELS = (
    *("channels.annealing", "channels.weights", "channels.fields"),
    *("channels.interference", "channels.colouring"),
)
_BOUND = (
    *("bound.mode_descent", "bound.link_bound", "bound.mode_rounds", "bound.relaxed_routes"),
    *("bound.limit_branching", "bound.relaxation", "bound.chords"),
)
_SPARSE_ROOT = ("bound.column_generation", "bound.primal_dual", "linalg.approximate_ldl")
_ROUNDING = ("bound.relaxed_routes:_follow_flows", "bound.chords")


def needed_kernels(settings: Settings, facts: Mapping[str, Any]) -> list[str]:
    """Their names, with the slowest to compile early, so that the cores finish together.

    `facts` has the problem's numbers of "nodes", "links" and "demands", and its model's options.
    """
    method = BUILT_IN.get(settings.method, BUILT_IN["sp-pda"])  # a user's routes are allocated too
    nodes, links, demands = facts["nodes"], facts["links"], facts["demands"]
    few = demands <= FEW_DEMANDS
    working_set = demands > MOST_DENSE_DEMANDS  # whose own demands may be few
    # A demand's paths have up to about √nodes links.
    many_links = min(links, demands * math.sqrt(nodes)) >= MANY_LINKS
    names = ["allocation.newton:allocate"] if few or working_set else []
    if facts.get("queueing") or (facts.get("queueing") is None and settings.max_delay_s):
        names += ["queueing.annealing", *_QUEUES] if method.searches else _QUEUES
    if facts.get("channels"):
        names += _CHANNELS
    if settings.certify:
        names += [*_SPARSE_ROOT, "bound.pricing"] if links * demands > Sizes.small else []
        names += _BOUND
    if method.searches and settings.effort >= 1 and QuickRounding.pays(nodes, links, demands):
        names += [*_SPARSE_ROOT, *_ROUNDING]
    names += method.kernels
    if settings.trace or many_links or not few:
        names += _STEPWISE_ALLOCATION
    if many_links and not few and method.driver.startswith("bcd:"):
        names.append("allocation.warm_start")
    if working_set:
        names.append("allocation.working_set")
    if settings.allocator == "gradient":
        names += _PDA
    if settings.factorization == "cholmod":
        names.append("linalg.cholmod")
    if settings.method not in BUILT_IN:
        names.append("graph.walks")
    names += _EVERY_RUN
    names += ["graph.bellman_ford"] if nodes <= SWEPT_NODES else _LARGE_GRAPH
    return list(dict.fromkeys(names))
