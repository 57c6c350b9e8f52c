"""The result of a run. Names, lists and metrics are built when first asked for."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from fastjrra_kernels.arrays import LN2, Floats, Flows, Ints

from . import physics
from .export import as_graph, file_content
from .plan import (
    Channels,
    Iteration,
    Numbers,
    Plan,
    Round,
    Status,
    airtimes,
    hop_mbit,
    index_problem,
    queues_from_plan,
    routes_from_flows,
    under_interference,
)
from .problem import Problem, Routes
from .proof import Proof
from .settings import Settings

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True, eq=False)
class Prices:
    """By how much the cost falls, at the margin, while the routes stay as they are.

    Attributes:
        bandwidth_per_mhz: With one more MHz.
        power_per_w: With one more watt, at each node.
        delay_per_s: If a demand could be one second later than the rest, for each demand.
    """

    bandwidth_per_mhz: float
    power_per_w: Floats
    delay_per_s: Floats


@dataclass(frozen=True)
class Metrics:
    """The paper's metrics, and the replay. Zero demands take no part.

    Attributes:
        path_delay_gap_s: `delay_s` less `path_delay_s`.
        normalized_objective: The cost, with `path_delay_s` in place of `delay_s`.
        energy_efficiency_mbit_j: All traffic over all energy; 0 without traffic.
        jain_index: Jain's fairness index of the demands' path delays; 1 without traffic.
        active_links: How many links have bandwidth.
        multipath_demands: How many demands take more than one path.
        fifo_delay_s: When the last demand arrives if all start together, and each link sends one
            at a time, first come, first served. Each path of a split demand is one message.
        lost_mbit: The traffic that a what-if dropped or cut off. Above 0, the plan serves only the
            rest, so its cost does not compare with that of the whole network.
    """

    path_delay_gap_s: float
    normalized_objective: float
    energy_efficiency_mbit_j: float
    jain_index: float
    active_links: int
    multipath_demands: int
    fifo_delay_s: float = math.nan
    lost_mbit: float = 0.0


def gap_to(cost: float, lower_bound: float | None) -> float | None:
    """cost / lower_bound - 1, or 0 at no cost. None without a bound that says anything."""
    if lower_bound is None or lower_bound <= 0 < cost:
        return None
    return cost / lower_bound - 1 if cost > 0 else 0.0


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A feasible plan. Arrays over links and demands are in the problem's order.

    Attributes:
        problem: The problem that was solved.
        settings: The options of the run, with both scales resolved.
        status: "converged", "completed", "iteration-limit", "time-limit" or "interrupted".
        seconds: How long the run took, without compiling.
        lower_bound: A cost that no plan can beat; None without `certify`.
        energy_lower_bound_j: With `max_delay_s` and `certify`, an energy that no plan within the
            deadline can beat.
        proof: With `proof=True`, the arrays from which `check` derives the bounds anew. Save them
            with `numpy.savez(file, **solution.proof)`.
        history: Cost, delay and energy as the run went on.
        trace: With `trace=True`, each iteration of routing and allocation. Otherwise None.
        method: The method's name, from `settings`.
        alpha: The weight on delay, from `settings`.
        delay_scale: The delay that counts as 1, in seconds.
        energy_scale: The energy that counts as 1, in joules.
        cost: `alpha * delay_s / delay_scale + (1 - alpha) * energy_j / energy_scale`.
        delay_s: The largest of `demand_delay_s`, which is the delay that is minimised.
        path_delay_s: The largest of `demand_path_delay_s`.
        energy_j: The energy that all links consume.
        gap: `cost / lower_bound - 1`: the most that the cost can be above the optimum, or None.
        routes: A list of `Route` for each demand; empty for a zero demand.
        queues: With queueing, the demands of each active link in sending order, by the names of
            its two ends. Otherwise None.
        bandwidth_mhz: The bandwidth of each link.
        power_w: The transmit power of each link.
        load_mbit: The traffic on each link.
        snr: The linear signal-to-noise ratio of each link; zero where it is idle.
        sinr: The same, with the interference added to the noise. Without channels it is `snr`.
        first_channel: With channels, the lowest one of each link's run, from 0; zero where the link
            is idle. Otherwise None.
        channels: With channels, how many each link has. Otherwise None.
        rate_mbit_s: The rate of each link.
        demand_delay_s: Each demand's aggregate delay, the sum over its paths. With queueing, the
            time at which it arrives.
        demand_path_delay_s: The delay of each demand's slowest path, with its share of the traffic
            and without waiting.
        prices: What larger budgets would save; None where no allocator set the resources.
        metrics: The paper's other metrics.
    """

    problem: Problem
    settings: Settings
    status: Status
    seconds: float
    lower_bound: float | None
    history: tuple[Round, ...]
    _plan: Plan
    energy_lower_bound_j: float | None = None
    _has_start: bool = False
    _has_default_scales: bool = False  # at least one of the two
    trace: tuple[Iteration, ...] | None = None
    proof: Proof | None = None

    def __repr__(self) -> str:
        return (
            f"<Solution by {self.method}: cost {self.cost:.6g}, delay {self.delay_s:.6g} s, "
            f"energy {self.energy_j:.6g} J, {self.status}>"
        )

    @property
    def method(self) -> str:
        return self.settings.method

    @property
    def alpha(self) -> float:
        return self.settings.alpha

    @property
    def delay_scale(self) -> float:
        return self.settings.delay_scale

    @property
    def energy_scale(self) -> float:
        return self.settings.energy_scale

    @property
    def cost(self) -> float:
        return self._plan.cost

    @property
    def delay_s(self) -> float:
        return self._plan.delay_s

    @property
    def path_delay_s(self) -> float:
        return float(self._plan.demand_path_delay_s.max(initial=0.0))

    @property
    def energy_j(self) -> float:
        return self._plan.energy_j

    @property
    def gap(self) -> float | None:
        return gap_to(self.cost, self.lower_bound)

    @cached_property
    def routes(self) -> Routes:
        return routes_from_flows(self.problem, self._plan.flows)

    @cached_property
    def queues(self) -> dict[tuple[str, str], list[int]] | None:
        return queues_from_plan(self.problem, self._plan) if self.problem.queueing else None

    @cached_property
    def bandwidth_mhz(self) -> Floats:
        return self._over_links(self._plan.resources.bandwidth)

    @cached_property
    def power_w(self) -> Floats:
        return self._over_links(self._plan.resources.power)

    @cached_property
    def load_mbit(self) -> Floats:
        indexed, flows = index_problem(self.problem), self._plan.flows
        load = np.bincount(flows.link, hop_mbit(indexed, flows), indexed.link_count)
        return self._over_links(load.astype(np.float64))

    @cached_property
    def snr(self) -> Floats:
        noise_w = physics.noise_w_mhz(self.problem.noise_dbm_hz) * self.bandwidth_mhz
        return _read_only(self.power_w * self.problem.gain / np.where(noise_w > 0, noise_w, 1))

    @cached_property
    def sinr(self) -> Floats:
        if self._channels is None:
            return self.snr
        watts = physics.noise_w_mhz(self.problem.noise_dbm_hz) * self.bandwidth_mhz
        watts += self._over_links(self._channels.interference_w)
        return _read_only(self.power_w * self.problem.gain / np.where(watts > 0, watts, 1))

    @cached_property
    def first_channel(self) -> Ints | None:
        return None if self._channels is None else self._over_links(self._channels.first)

    @cached_property
    def channels(self) -> Ints | None:
        return None if self._channels is None else self._over_links(self._channels.width)

    @cached_property
    def rate_mbit_s(self) -> Floats:
        nats = np.log1p(self.sinr * physics.gain_from_loss(self.problem.snr_gap_db))
        max_nats = index_problem(self.problem).radio.max_nats
        return _read_only(self.bandwidth_mhz * np.minimum(nats, max_nats) / LN2)

    @cached_property
    def demand_delay_s(self) -> Floats:
        return self._over_demands(self._plan.demand_delay_s)

    @cached_property
    def demand_path_delay_s(self) -> Floats:
        return self._over_demands(self._plan.demand_path_delay_s)

    @cached_property
    def prices(self) -> Prices | None:
        if (prices := self._plan.prices) is None:
            return None
        return Prices(
            float(prices.bandwidth[0]),
            _read_only(prices.power.copy()),
            self._over_demands(prices.delay),
        )

    @cached_property
    def metrics(self) -> Metrics:
        delays = self._plan.demand_path_delay_s
        efficiency, fairness = 0.0, 1.0
        if len(delays):
            efficiency = float(self.problem.demand_mbit.sum() / self.energy_j)
            relative = delays / self.path_delay_s
            fairness = float(relative.sum() ** 2 / (len(delays) * np.square(relative).sum()))
        gap = self.delay_s - self.path_delay_s
        return Metrics(
            path_delay_gap_s=gap,
            normalized_objective=self.cost - self.alpha * gap / self.delay_scale,
            energy_efficiency_mbit_j=efficiency,
            jain_index=fairness,
            active_links=int(np.count_nonzero(self._plan.resources.bandwidth)),
            multipath_demands=int(np.count_nonzero(np.diff(self._plan.flows.first_path) > 1)),
            fifo_delay_s=self._replay(),
            lost_mbit=self.problem.lost_mbit,
        )

    def to_dict(self) -> dict[str, Any]:
        """The content of the solution file."""
        return file_content(self)

    def to_networkx(self) -> "networkx.DiGraph":
        """The whole network, with the plan as attributes of its edges and the rest on the graph.

        Lists and dicts become JSON text, and None is left out, since GraphML holds neither.
        """
        return as_graph(self)

    def _replay(self) -> float:
        from fastjrra_kernels.queueing.timing import replay

        indexed, flows = under_interference(self.problem, self._plan.channels), self._plan.flows
        airtime, order = airtimes(indexed, flows, self._plan.resources), np.empty_like(flows.link)
        return replay(flows.first_hop, flows.link, airtime, order, indexed.link_count)

    @cached_property
    def _channels(self) -> Channels | None:
        if self.problem.channels and self._plan.channels is None:  # a plan without traffic
            idle = np.zeros(len(self.problem.gain), np.int64)
            return Channels(idle, idle, np.zeros(len(idle)))
        return self._plan.channels

    def _over_links(self, values: Numbers) -> Numbers:
        return _read_only(index_problem(self.problem).links_in_input_order(values))

    def _over_demands(self, values: Floats) -> Floats:
        spread = np.zeros(len(self.problem.demand_mbit))
        spread[index_problem(self.problem).input_demand] = values
        return _read_only(spread)


def _read_only(values: Numbers) -> Numbers:
    values.flags.writeable = False
    return values


@dataclass(frozen=True, eq=False)
class Routing:
    """The result of `route`.

    Attributes:
        routes: A list of `Route` for each demand.
        objective: The smoothed cost of these routes.
        gap: No routes have an objective below `objective - gap`.
        iterations: How many steps the algorithm took.
        status: Why it stopped, as in `Solution`.
        trace: With `trace=True`, each iteration. Otherwise None.
    """

    objective: float
    gap: float
    iterations: int
    status: Status
    _problem: Problem = field(repr=False)
    _flows: Flows = field(repr=False)
    trace: tuple[Iteration, ...] | None = field(repr=False)

    @cached_property
    def routes(self) -> Routes:
        return routes_from_flows(self._problem, self._flows)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run. `solution` is the best one found until then."""

    def __init__(self, solution: "Solution") -> None:
        super().__init__("interrupted; the best solution so far is in .solution")
        self.solution = solution

    def __reduce__(self) -> tuple[Any, ...]:
        return Interrupted, (self.solution,)
