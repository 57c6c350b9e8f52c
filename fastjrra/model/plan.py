"""A problem and its plans as the arrays that kernels take."""

import math
import weakref
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from fastjrra_kernels.arrays import (
    LN2,
    Demands,
    Duals,
    Floats,
    Flows,
    Graph,
    Ints,
    Radio,
    Resources,
    sorted_graph,
)

from . import physics
from .problem import Problem, Route, Routes

Numbers = TypeVar("Numbers", Floats, Ints)


@dataclass(frozen=True, eq=False)
class IndexedProblem:
    """Nodes keep their numbers, links are sorted by (tail, head), zero demands are left out."""

    graph: Graph
    radio: Radio
    demands: Demands
    amplifier_efficiency: float
    length: Floats  # (E,) what "shortest" means
    input_link: Ints  # (E,) each link's index in the problem
    input_demand: Ints  # (K,) each demand's index in the problem

    @property
    def node_count(self) -> int:
        return len(self.radio.max_power)

    @property
    def link_count(self) -> int:
        return len(self.length)

    @property
    def demand_count(self) -> int:
        return len(self.input_demand)

    def links_in_input_order(self, values: Numbers) -> Numbers:
        ordered = np.empty_like(values)
        ordered[self.input_link] = values
        return ordered

    def find_links(self, tail: Ints, head: Ints) -> Ints:
        """The number of each link (tail, head), or -1 where there is none or a node is -1."""
        pairs = self.graph.tail * self.node_count + self.graph.head
        wanted = tail * self.node_count + head
        found = np.minimum(np.searchsorted(pairs, wanted), len(pairs) - 1)
        return np.where((pairs[found] == wanted) & (tail >= 0) & (head >= 0), found, -1)


_indexed_problems: weakref.WeakKeyDictionary[Problem, IndexedProblem] = weakref.WeakKeyDictionary()


_Sort = Callable[[int, Ints, Ints], tuple[Graph, Ints]]


def index_problem(problem: Problem, sort: _Sort = sorted_graph) -> IndexedProblem:
    """The problem as kernels take it, built once. Solvers, which have Numba, `sort` with it."""
    indexed = _indexed_problems.get(problem)
    if indexed is None:
        indexed = _indexed_problems[problem] = _build(problem, sort)
    return indexed


def _build(problem: Problem, sort: _Sort) -> IndexedProblem:
    graph, links = sort(len(problem.nodes), problem.link_source, problem.link_target)
    (demands,) = problem.demand_mbit.nonzero()
    noise = physics.noise_w_mhz(problem.noise_dbm_hz + problem.snr_gap_db) / problem.gain[links]
    return IndexedProblem(
        graph=graph,
        radio=Radio(
            noise,
            problem.max_power_w.copy(),
            problem.bandwidth_mhz,
            problem.circuit_power_w * problem.amplifier_efficiency,
            LN2 * (problem.max_bits_per_hz or math.inf),
        ),
        demands=Demands(
            problem.demand_source[demands],
            problem.demand_target[demands],
            problem.demand_mbit[demands],
        ),
        amplifier_efficiency=problem.amplifier_efficiency,
        length=_lengths(problem)[links],
        input_link=links,
        input_demand=demands,
    )


def _lengths(problem: Problem) -> Floats:
    """Distances; without them, hops, with ties going to the smaller total loss."""
    if problem.distance_m is not None:
        return problem.distance_m
    loss = -np.log10(problem.gain)
    loss -= loss.min(initial=math.inf)
    return np.asarray(1 + loss / (len(problem.nodes) * (loss.max(initial=0) + 1)))


Status = Literal["converged", "completed", "iteration-limit", "time-limit", "interrupted"]


class Schedule(NamedTuple):
    """The queues of single-path flows. Hops are numbered as in `Flows.link`."""

    order: Ints  # each link sends its hops in this order, which keeps each path's in sequence
    start_s: Floats  # of each hop
    finish_s: Floats


class Channels(NamedTuple):
    """Each link's run of channels, and what it hears on them. All are zero on an idle link."""

    first: Ints  # (E,)
    width: Ints  # (E,)
    interference_w: Floats  # (E,)


@dataclass(frozen=True, eq=False)
class Plan:
    """Resources are positive exactly on the links that the flows use."""

    flows: Flows
    resources: Resources
    prices: Duals | None  # None unless an allocator set the resources
    status: Status  # of the step that set the resources
    demand_delay_s: Floats
    demand_path_delay_s: Floats
    delay_s: float
    energy_j: float
    cost: float
    schedule: Schedule | None = None  # None where the delay is the paper's, without waiting
    channels: Channels | None = None  # None where no band is used twice


def empty_plan(indexed: IndexedProblem) -> Plan:
    """The plan for a problem whose demands are all zero."""
    origin, nothing = np.zeros(1, np.int64), np.zeros(0)
    flows = Flows(origin, origin, np.zeros(0, np.int64), nothing)
    resources = Resources(np.zeros(indexed.link_count), np.zeros(indexed.link_count))
    return Plan(flows, resources, None, "converged", nothing, nothing, 0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Round:
    """One entry of a run's history.

    Attributes:
        round: Its number. Round 0 is the start.
        cost: The cost of its plan.
        delay_s: That plan's worst delay.
        energy_j: That plan's energy.
        seconds: When the run had it, on the clock of `Solution.seconds`. `==` ignores it.
    """

    round: int
    cost: float
    delay_s: float
    energy_j: float
    seconds: float = field(default=0.0, compare=False)


@dataclass(frozen=True)
class Iteration:
    """One row of a run's trace.

    Attributes:
        algorithm: "mf-fw", "lr-pdipm", "pda", or "newton" for the exact allocator.
        round: The round of the history that it led to. An algorithm runs once in a round.
        iteration: How many steps the algorithm had taken.
        seconds: When, on the clock of `Solution.seconds` less the work of tracing. `==` ignores it.
        objective: The smoothed cost in routing, and the cost in an allocation.
        gap: The algorithm's duality gap, in the unit of `objective`, or NaN where it has none.
    """

    algorithm: str
    round: int
    iteration: int
    seconds: float = field(compare=False)
    objective: float
    gap: float


def queues_from_plan(problem: Problem, plan: Plan) -> dict[tuple[str, str], list[int]]:
    indexed, names, flows = index_problem(problem), problem.nodes, plan.flows
    queues: dict[tuple[str, str], list[int]] = {}
    if plan.schedule is not None:
        order = plan.schedule.order
        order = order[np.argsort(indexed.input_link[flows.link[order]], kind="stable")]
        links, demands = (
            flows.link[order],
            np.repeat(indexed.input_demand, np.diff(flows.first_hop))[order],
        )
        columns = indexed.graph.tail[links], indexed.graph.head[links], demands
        for tail, head, demand in zip(*(column.tolist() for column in columns), strict=True):
            queues.setdefault((names[tail], names[head]), []).append(demand)
    return queues


def hop_mbit(indexed: IndexedProblem, flows: Flows) -> Floats:
    """What each hop of each path carries."""
    path_mbit = flows.share * np.repeat(indexed.demands.mbit, np.diff(flows.first_path))
    return np.repeat(path_mbit, np.diff(flows.first_hop))


def airtimes(indexed: IndexedProblem, flows: Flows, resources: Resources) -> Floats:
    """The seconds for which each hop of each path is on the air."""
    mhz, watts = resources.bandwidth[flows.link], resources.power[flows.link]
    with np.errstate(over="ignore", divide="ignore"):
        nats = np.log1p(watts / (indexed.radio.noise[flows.link] * mhz))
        return hop_mbit(indexed, flows) / (mhz * np.minimum(nats, indexed.radio.max_nats) / LN2)


def under_interference(problem: Problem, channels: Channels | None) -> IndexedProblem:
    """The problem as the links of a plan meet it: what each one hears is part of its noise."""
    indexed = index_problem(problem)
    if channels is None or problem.channels is None:
        return indexed
    mhz = np.maximum(channels.width, 1) * (problem.bandwidth_mhz / problem.channels)
    rise = 1 + channels.interference_w / (physics.noise_w_mhz(problem.noise_dbm_hz) * mhz)
    radio = indexed.radio._replace(noise=indexed.radio.noise * rise, bandwidth=math.inf)
    return replace(indexed, radio=radio)


def routes_from_flows(problem: Problem, flows: Flows) -> Routes:
    indexed, names = index_problem(problem), problem.nodes
    heads = [names[node] for node in indexed.graph.head[flows.link].tolist()]
    first_path, first_hop = flows.first_path.tolist(), flows.first_hop.tolist()
    shares = flows.share.tolist()
    routes: Routes = [[] for _ in problem.demand_mbit]
    for index, demand in enumerate(indexed.input_demand.tolist()):
        source = names[problem.demand_source[demand]]
        routes[demand] = [
            Route((source, *heads[first_hop[path] : first_hop[path + 1]]), shares[path])
            for path in range(first_path[index], first_path[index + 1])
        ]
    return routes
