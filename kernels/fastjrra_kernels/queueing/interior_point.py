"""The exact allocation for fixed routes and queues, by a primal-dual interior-point method.

The unknowns are the time at which each hop ends, and a price on each arc of the precedence graph.
"""

from collections.abc import Callable

import numpy as np

from fastjrra_kernels.allocation.dual import Shape, feasible_cost
from fastjrra_kernels.allocation.hessian import eliminate_senders
from fastjrra_kernels.allocation.newton import Barrier, write_back
from fastjrra_kernels.arrays import Floats, Ints, Resources
from fastjrra_kernels.linalg.sparse_system import SparseSystem
from fastjrra_kernels.runtime.compiling import kernel

from .smoothing import QueueState, Workspace, solve_subproblems
from .timing import finish_times
from .tuning import INTERIOR


@kernel
def evaluate_prices(barrier: Barrier, shape: Shape) -> tuple[float, float]:
    """Solve the subproblems; return the dual value, and the energy's cost once made feasible.

    `hessian` gets their second derivatives, and `hessian.spare` each link's feasible airtime.
    """
    value, hessian = solve_subproblems(barrier, shape), barrier.hessian
    hessian.diagonal[:] = hessian.step[:] = 0.0
    eliminate_senders(barrier.dual, shape, hessian)
    # Each link stands for one demand, so this cost is the energy's plus the longest airtime.
    cost = feasible_cost(barrier.dual, shape, hessian.spare)
    return value, cost - max(hessian.spare[: shape.links])


@kernel
def write_resources(
    barrier: Barrier, shape: Shape, tail: Ints, resources: Resources, power_price: Floats
) -> None:
    write_back(barrier.dual, shape, tail, resources, power_price)


class InteriorPoint:
    """Starts from the state that was last improved in `work`.

    `price` and `slack` run over the arcs, the bandwidth, and the senders. `time` runs over the
    hops, then the delay T, then the start, which stays 0. The arcs' prices form a unit flow from
    the start to T.
    """

    def __init__(self, state: QueueState, work: Workspace, shape: Shape) -> None:
        self._barrier, self._shape, self._first_hop = work.barrier, shape, state.first_hop
        hops, links = int(state.first_hop[-1]), shape.links
        dual, graph = work.barrier.dual, work.graph
        self._order, self._active = state.order[:hops], work.active[:hops]
        self._hop_mbit, self._load = work.mbit[:hops], dual.usage.load[:links]
        self._budget_rows = slice(links, links + 1 + shape.senders)
        out_degree = np.diff(dual.first_link[: shape.senders + 1])
        self._sender = np.repeat(np.arange(shape.senders), out_degree)

        # Arcs into each hop from its path, then from its queue, then from each last hop to T.
        queued, last = np.flatnonzero(graph.before.queue[:hops] >= 0), state.first_hop[1:] - 1
        into = np.concatenate((np.arange(hops), queued))
        on_path = np.where(graph.before.path[:hops] < 0, hops + 1, graph.before.path[:hops])
        self._tail = np.concatenate((on_path, graph.before.queue[queued], last))
        self._head = np.concatenate((into, np.full(len(last), hops)))
        self._link = np.concatenate((self._active[into], self._active[last]))
        self._mbit = np.concatenate((self._hop_mbit[into], np.zeros(len(last))))
        self._arcs = len(self._tail)

        airtime = self._hop_mbit * work.seconds[self._active]
        self.time = self._centred_times(airtime)
        delay, budget = self.time[hops], dual.budget[self._budget_rows]
        flow = graph.path_price[:hops], graph.queue_price[queued], graph.exit_price[last]
        self.price = np.concatenate((*flow, dual.price[self._budget_rows]))
        slack = np.append(self._waits(work.seconds, self.time), -dual.gradient[self._budget_rows])
        # Each product of a price and its slack starts near the same target.
        target = INTERIOR.first_gap * delay / len(slack)
        longest_wait = np.full(self._arcs, INTERIOR.first_wait * delay)
        widest = np.concatenate((longest_wait, INTERIOR.first_spare * budget))
        self.slack = np.maximum(slack, np.minimum(target / np.maximum(self.price, 1e-300), widest))
        self.price = np.maximum(self.price, target / self.slack)
        self._system: SparseSystem | None = None

    @property
    def exit_price(self) -> Floats:
        """θ: the prices of the arcs from each demand's last hop to T."""
        flow = self.price[self._arcs + 1 - len(self._first_hop) : self._arcs]
        return np.asarray(flow / flow.sum())

    def assess(self) -> tuple[float, float]:
        """Solve the links' subproblems at the prices; return a feasible cost and a lower bound."""
        dual, links, flow = self._barrier.dual, self._shape.links, self.price[: self._arcs]
        self._delay_weight = self._on_links(flow)
        dual.price[:links] = self._delay_weight / self._load
        dual.price[self._budget_rows] = self.price[self._arcs :]
        value, energy = evaluate_prices(self._barrier, self._shape)
        seconds = self._barrier.hessian.spare[:links] / self._load
        delay = self._finish(self._hop_mbit * seconds[self._active]).max()
        self._surplus = self._net_outflow(flow)
        self._surplus[-1] += 1
        cost = delay + energy
        self._cost_gap = cost - value
        # The dual value is a bound only if the flow is conserved. A unit of surplus at a hop adds
        # at most its end time, and no end time exceeds the cost, so that much is taken off.
        return cost, value - cost * np.abs(self._surplus).sum()

    def step(self, checkpoint: Callable[[], None], check_size: Callable[[int], None]) -> None:
        """One iteration, after `assess`. If a callback raises, the iterate is as it was."""
        self._factor(checkpoint, check_size)
        price, slack = self.price, self.slack
        _, price_step, slack_step = self._direction(np.zeros(len(price)))
        price_step *= _longest(price, price_step)
        slack_step *= _longest(slack, slack_step)
        reached = (price + price_step) * (slack + slack_step)
        gap = (price * slack).mean()
        # The links' solutions are not linear in the prices, so the true gap can lag far behind the
        # complementarity. The target is kept from falling much faster than the true gap does.
        true_gap = INTERIOR.least_gap_share * self._cost_gap / (gap * len(price))
        centring = max((reached.mean() / gap) ** 3, INTERIOR.least_centring, true_gap)
        target = gap * min(centring, INTERIOR.most_centring)
        time_step, price_step, slack_step = self._direction(target - price_step * slack_step)
        change = np.append(self._on_links(price_step[: self._arcs]), price_step[self._arcs])
        may_fall = (1 - INTERIOR.least_kept) * np.append(self._delay_weight, price[self._arcs])
        length = min(_longest(may_fall, change), _longest(INTERIOR.to_boundary * price, price_step))
        self.price = price + length * price_step
        length = min(length, _longest(INTERIOR.to_boundary * slack, slack_step))
        self.slack = slack + length * slack_step
        self.time = self.time + length * time_step

    def _finish(self, airtime: Floats) -> Floats:
        return finish_times(self._first_hop, self._active, airtime, self._order, self._shape.links)

    def _centred_times(self, airtime: Floats) -> Floats:
        """Halfway between the earliest and the latest time at which each hop can end."""
        hops, earliest = len(airtime), self._finish(airtime)
        mirrored = hops - self._first_hop[::-1], self._active[::-1].copy(), airtime[::-1].copy()
        ahead = finish_times(*mirrored, hops - 1 - self._order[::-1], self._shape.links)[::-1]
        delay = earliest.max()
        return np.append((earliest + delay - ahead + airtime) / 2, (delay, 0.0))

    def _waits(self, seconds: Floats, time: Floats) -> Floats:
        """Each arc's slack: how long after the end of its tail its head starts to be sent."""
        return np.asarray(time[self._head] - time[self._tail] - self._mbit * seconds[self._link])

    def _on_links(self, flow: Floats) -> Floats:
        return np.asarray(np.bincount(self._link, self._mbit * flow, self._shape.links), np.float64)

    def _net_outflow(self, flow: Floats) -> Floats:
        """Outflow minus inflow, at each hop and at T."""
        size = len(self.time)
        net = np.bincount(self._tail, flow, size) - np.bincount(self._head, flow, size)
        return np.asarray(net[:-1], np.float64)

    def _factor(self, checkpoint: Callable[[], None], check_size: Callable[[int], None]) -> None:
        """Factor the Newton system in Δτ, Δπ, the hops' times, ΔT and Δω, in this order."""
        hessian, links, arcs = self._barrier.hessian, self._shape.links, self._arcs
        tt, tl, tp, lp = (part[:links] for part in (hessian.tt, hessian.tl, hessian.tp, hessian.lp))
        weight = self.price[:arcs] / self.slack[:arcs]
        # The curvature in ω and π that remains when every link's τ is held fixed.
        rest = hessian.diagonal[self._budget_rows] - np.append(
            (tl * tl / tt).sum(), np.bincount(self._sender, tp * tp / tt)
        )
        rest = np.maximum(rest, 0) + self.slack[arcs:] / self.price[arcs:]
        # Arcs that leave a hop and not the start, and arcs that enter a hop and not T
        from_hop, to_hop = self._tail < len(self.time) - 1, self._mbit > 0
        mbit, between_hops = weight * self._mbit, from_hop & to_hop
        first_time = links + self._shape.senders
        head, tail, link = first_time + self._head, first_time + self._tail, self._link
        tau, pi, omega = np.arange(links), links + self._sender, first_time + len(self.time) - 1
        omegas, budgets = np.full(links, omega), np.append(omega, np.arange(links, first_time))
        terms = (  # as rows, columns and values
            (head, head, weight),
            (tail[from_hop], tail[from_hop], weight[from_hop]),
            (head[from_hop], tail[from_hop], -weight[from_hop]),
            (head[to_hop], link[to_hop], -mbit[to_hop]),
            (tail[between_hops], link[between_hops], mbit[between_hops]),
            (tau, tau, 1 / tt + self._on_links(mbit)),
            (tau, omegas, tl / tt),
            (tau, pi, tp / tt),
            (pi, omegas, tl * tp / tt - lp),
            (budgets, budgets, -rest),
        )
        rows, columns, values = zip(*terms, strict=True)
        if self._system is None:
            cells = np.concatenate(rows), np.concatenate(columns)
            self._system = SparseSystem(omega + 1, *cells, dense=2, check_size=check_size)
        self._system.factor(np.concatenate(values), checkpoint)

    def _direction(self, target: Floats) -> tuple[Floats, Floats, Floats]:
        """The Newton step in time, price and slack, towards price * slack = `target`."""
        assert self._system is not None
        dual, links, arcs = self._barrier.dual, self._shape.links, self._arcs
        first_time, wanted = links + self._shape.senders, target / self.price
        weight = self.price[:arcs] / self.slack[:arcs]
        push = weight * (wanted[:arcs] - self._waits(dual.links.seconds, self.time))
        excess = dual.gradient[self._budget_rows] + wanted[arcs:]
        times = -self._surplus - self._net_outflow(push)
        right_side = np.concatenate((-self._on_links(push), -excess[1:], times, -excess[:1]))
        solution = self._system.solve(right_side)
        time = np.append(solution[first_time:-1], 0.0)
        flow = push - weight * self._waits(solution[:links], time)
        price = np.concatenate((flow, solution[-1:], solution[links:first_time]))
        return time, price, wanted - self.slack * (1 + price / self.price)


def _longest(value: Floats, step: Floats) -> float:
    """The longest step, up to 1, that leaves all values at zero or above."""
    return 1 / max(1.0, float((-step / value).max()))
