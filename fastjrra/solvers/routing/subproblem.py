"""The routing subproblem: fixed resources, seen as costs on the graph of usable links."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from fastjrra.errors import InputError
from fastjrra.model.plan import Status
from fastjrra.model.problem import describe_demand
from fastjrra.solvers.run import Run
from fastjrra.solvers.shortest import landmark_parts
from fastjrra_kernels.arrays import (
    Demands,
    Floats,
    Flows,
    Graph,
    Ints,
    Resources,
    build_graph,
    join_flows,
)
from fastjrra_kernels.model.link import unit_airtimes
from fastjrra_kernels.routing.cheapest import (
    NO_BOUNDS,
    BoundsCache,
    Known,
    cheapest_paths,
    nothing_known,
    urgencies,
)
from fastjrra_kernels.routing.objective import (
    Costs,
    Totals,
    add_up,
    objective_and_gap,
)

Result = TypeVar("Result")

_SEARCH_LINKS_PER_TASK = 100_000  # a millisecond or two, far above the cost of waking a thread
_MAX_LINK_COST = 1e250  # leaves room for the sums over links and demands


class ScoredFlows(NamedTuple):
    """Feasible flows on the usable links, and how good they are."""

    flows: Flows
    objective: float  # F
    cost: float  # F without smoothing, which tolerances are relative to
    gap: float  # at least F - min F

    def is_within(self, tolerance: float) -> bool:
        return self.gap <= tolerance * self.cost


class RoutingResult(NamedTuple):
    best: ScoredFlows
    iterations: int
    status: Status


def subgraph(graph: Graph, links: Ints, demands: Demands) -> tuple[Graph, Demands]:
    """Ascending `links`, and the nodes that they or the demands touch, numbered afresh."""
    tail, head, (source, target, mbit) = graph.tail[links], graph.head[links], demands
    touched = np.zeros(len(graph.first_out) - 1, np.int64)
    touched[tail] = touched[head] = touched[source] = touched[target] = 1
    number = touched.cumsum() - 1
    return (
        build_graph(int(number[-1]) + 1, number[tail], number[head]),
        Demands(number[source], number[target], mbit),
    )


class Subproblem:
    """Its graph has only the usable links."""

    def __init__(self, run: Run, resources: Resources, mu: float) -> None:
        self.run = run
        indexed, radio, settings = run.indexed, run.indexed.radio, run.settings
        links = np.flatnonzero((resources.bandwidth > 0) & (resources.power > 0))
        mhz, watts = resources.bandwidth[links], resources.power[links]
        with np.errstate(all="ignore"):
            seconds = unit_airtimes(radio.noise[links], mhz, watts, radio.max_nats)
            delay = seconds / settings.delay_scale
            energy = run.weights.energy * (watts + radio.circuit_power) * seconds
            has_rate = delay + energy < _MAX_LINK_COST
        self.links = links[has_rate]  # their numbers in the whole problem
        self.costs = Costs(delay[has_rate], energy[has_rate], settings.alpha, float(mu))

        self.graph, self.demands = subgraph(indexed.graph, self.links, indexed.demands)
        self.demand_count = indexed.demand_count
        self._bounds = BoundsCache(self.graph, self.costs, landmark_parts(run, self.graph))
        self._known = nothing_known(self.demand_count)

    def from_whole(self, flows: Flows) -> Flows:
        """Flows that keep to usable links, in this numbering."""
        number = np.zeros(self.run.indexed.link_count, np.int64)
        number[self.links] = np.arange(len(self.links))
        return flows._replace(link=number[flows.link])

    def to_whole(self, flows: Flows) -> Flows:
        return flows._replace(link=self.links[flows.link])

    def totals(self, flows: Flows) -> Totals:
        return add_up(self.costs, self.demands.mbit, flows)

    def objective(self, totals: Totals) -> float:
        """F, for a trace."""
        alpha, mu = self.costs.alpha, self.costs.mu
        return float(alpha / mu * np.logaddexp.reduce(mu * totals.delay) + totals.energy.sum())

    def in_parts(self, task: Callable[[int, int], Result], count: int, links: int) -> list[Result]:
        """Call task(first, last) on parts of range(count), on threads and interruptibly.

        Each item passes over all links, and a part over about `links` of them.
        """
        size = 1 + links // (len(self.links) + 1)
        if count <= size:
            return [task(0, count)]
        # Equal parts, in eights, so that two, four or eight threads end together.
        parts = 8 * -(-count // (8 * size))
        return self.run.in_batches(task, count, -(-count // parts))

    def cheapest(self, beta: Floats) -> Flows:
        """The shortest path of each demand, when its delay has the weight α β."""
        paths = self._search(self.demands, beta, self._known)
        self._known = self._known._replace(first_hop=paths.first_hop, link=paths.link)
        return paths

    def cheapest_of(self, chosen: Ints, beta: Floats) -> tuple[Flows, Totals]:
        """The shortest paths of some demands, which may repeat, and what they add up to."""
        demands = Demands._make(field[chosen] for field in self.demands)
        paths = self._search(demands, beta, nothing_known(len(chosen)))
        return paths, add_up(self.costs, demands.mbit, paths)

    def _search(self, demands: Demands, beta: Floats, known: Known) -> Flows:
        graph, costs, urgency = self.graph, self.costs, urgencies(self.costs, beta)
        unknown = urgency[(urgency < known.low) | (urgency > known.high)]
        bounds = self._bounds.covering(unknown)

        def search(first: int, last: int) -> Flows:
            own = slice(first, last)
            ends = demands.source[own], demands.target[own]
            return cheapest_paths(
                graph, costs, bounds, *ends, urgency[own], known.part(first, last)
            )

        links = _SEARCH_LINKS_PER_TASK * (1 if bounds is NO_BOUNDS else 4)
        links = links * len(beta) // max(1, len(unknown))
        return join_flows(self.in_parts(search, len(beta), links))

    def require_paths(self, path_cost: Floats) -> None:
        """Refuse the first demand whose cheapest path has no finite cost."""
        if (missing := path_cost == np.inf).any():
            demand = self.run.indexed.input_demand[missing.argmax()]
            raise InputError(
                f"{describe_demand(self.run.problem, demand)} cannot reach its target "
                "over links that have both bandwidth and power"
            )

    def judge(self, flows: Flows, beta: Floats, cheapest: Totals) -> ScoredFlows:
        """Score `flows` against the lower bound of `beta`, whose cheapest paths are given."""
        return ScoredFlows(
            flows, *objective_and_gap(self.costs, self.totals(flows), beta, cheapest)
        )
