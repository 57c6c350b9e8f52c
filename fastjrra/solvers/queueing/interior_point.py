"""The exact allocation for fixed routes and queues, by a primal-dual interior-point method.

The unknowns are the time at which each hop ends, and a flow on each arc of "waits for". The flows
price the links, whose subproblems are solved exactly at every iterate. The steps are Mehrotra's
predictor and corrector.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.allocation.dual import Shape
from fastjrra_kernels.arrays import Floats
from fastjrra_kernels.queueing.response import respond
from fastjrra_kernels.queueing.smoothing import Draft, Workspace
from fastjrra_kernels.queueing.timing import finish_times

from .sparse_system import SparseSystem

_FIRST_GAP = 0.1  # of the delay
_TO_BOUNDARY = 0.99
_LAG = 0.03  # the least complementarity to aim at, relative to the true duality gap
_LEAST_KEPT = 0.3  # of a link's price and of ω in one step, since the links answer as 1 / √price


class _Step(NamedTuple):
    time: Floats
    price: Floats
    slack: Floats


class InteriorPoint:
    """Starts from a draft that `work` has just improved. The first step raises `TooDense` if its
    factor would have over `most_entries`.

    `price` and `slack` run over the arcs, the bandwidth, and the senders. `time` runs over the
    hops, then the delay T, then the start, which stays 0.
    """

    def __init__(self, draft: Draft, work: Workspace, shape: Shape, most_entries: float) -> None:
        self._most_entries = most_entries
        self._barrier, self._shape, self._first_hop = work.barrier, shape, draft.first_hop
        hops, links = int(draft.first_hop[-1]), shape.links
        dual, graph = work.barrier.dual, work.graph
        self._order, self._active = draft.order[:hops], work.active[:hops]
        self._hop_mbit, self._load = work.mbit[:hops], dual.usage.load[:links]
        self._budget_rows = slice(links, links + 1 + shape.senders)
        self._sender = np.repeat(
            np.arange(shape.senders), np.diff(dual.first_link[: shape.senders + 1])
        )

        # Arcs into each hop from its path, then from its queue, then from each last hop to T.
        queued, last = np.flatnonzero(graph.before.queue[:hops] >= 0), draft.first_hop[1:] - 1
        into = np.concatenate((np.arange(hops), queued))
        self._tail = np.concatenate(
            (graph.before.path[:hops] % (hops + 2), graph.before.queue[queued], last)
        )
        self._head = np.concatenate((into, np.full(len(last), hops)))
        self._link = np.concatenate((self._active[into], self._active[last]))
        self._mbit = np.concatenate((self._hop_mbit[into], np.zeros(len(last))))
        self._arcs = len(self._tail)

        airtime = self._hop_mbit * work.seconds[self._active]
        self.time = self._centred_times(airtime)
        delay, budget = self.time[hops], dual.budget[self._budget_rows]
        flow = graph.path_flow[:hops], graph.queue_flow[queued], graph.exit_flow[last]
        self.price = np.concatenate((*flow, dual.price[self._budget_rows]))
        slack = np.concatenate(
            (self._waits(work.seconds[:links]), -dual.gradient[self._budget_rows])
        )
        # Each product of a price and its slack starts near the same target.
        target = _FIRST_GAP * delay / len(slack)
        widest = np.concatenate((np.full(self._arcs, 0.01 * delay), 0.1 * budget))
        self.slack = np.maximum(slack, np.minimum(target / np.maximum(self.price, 1e-300), widest))
        self.price = np.maximum(self.price, target / self.slack)
        self._system: SparseSystem | None = None

    @property
    def exit_flow(self) -> Floats:
        """θ: the flow that ends with each demand."""
        flow = self.price[self._arcs + 1 - len(self._first_hop) : self._arcs]
        return np.asarray(flow / flow.sum())

    def assess(self) -> tuple[float, float]:
        """Solve the links' subproblems at the prices; return a feasible cost and a lower bound."""
        dual, links, flow = self._barrier.dual, self._shape.links, self.price[: self._arcs]
        self._worth = self._on_links(flow)
        dual.price[:links] = self._worth / self._load
        dual.price[self._budget_rows] = self.price[self._arcs :]
        value, energy = respond(self._barrier, self._shape)
        seconds = self._barrier.hessian.spare[:links] / self._load
        delay = self._finish(self._hop_mbit * seconds[self._active]).max()
        self._surplus = self._net_outflow(flow)
        self._surplus[-1] += 1
        # No hop ends later than the cost, which limits what a flow that is not conserved can add.
        cost = delay + energy
        self._cost_gap = cost - value
        return cost, value - cost * np.abs(self._surplus).sum()

    def step(self, checkpoint: Callable[[], None]) -> None:
        """One iteration, after `assess`. If `checkpoint` raises, the iterate is as it was."""
        self._factor(checkpoint)
        price, slack = self.price, self.slack
        predictor = self._direction(np.zeros(len(price)))
        price_step = _longest(price, predictor.price) * predictor.price
        slack_step = _longest(slack, predictor.slack) * predictor.slack
        reached = (price + price_step) * (slack + slack_step)
        gap = (price * slack).mean()
        # The links' answers are not linear, and the barrier must not fall ahead of their error.
        least = max(1e-3, _LAG * self._cost_gap / (gap * len(price)))
        target = gap * min(max((reached.mean() / gap) ** 3, least), 0.9)
        step = self._direction(target - price_step * slack_step)
        change = np.append(self._on_links(step.price[: self._arcs]), step.price[self._arcs])
        smooth = _longest((1 - _LEAST_KEPT) * np.append(self._worth, price[self._arcs]), change)
        length = min(smooth, _longest(_TO_BOUNDARY * price, step.price))
        self.price = price + length * step.price
        length = min(length, _longest(_TO_BOUNDARY * slack, step.slack))
        self.slack = slack + length * step.slack
        self.time = self.time + length * step.time

    def _finish(self, airtime: Floats) -> Floats:
        return finish_times(self._first_hop, self._active, airtime, self._order, self._shape.links)

    def _centred_times(self, airtime: Floats) -> Floats:
        """Halfway between the earliest and the latest time at which each hop can end."""
        hops, earliest = len(airtime), self._finish(airtime)
        mirrored = hops - self._first_hop[::-1], self._active[::-1].copy(), airtime[::-1].copy()
        ahead = finish_times(*mirrored, hops - 1 - self._order[::-1], self._shape.links)[::-1]
        delay = earliest.max()
        return np.append((earliest + delay - ahead + airtime) / 2, (delay, 0.0))

    def _waits(self, seconds: Floats, time: Floats | None = None) -> Floats:
        time = self.time if time is None else time
        return np.asarray(time[self._head] - time[self._tail] - self._mbit * seconds[self._link])

    def _on_links(self, flow: Floats) -> Floats:
        return np.asarray(np.bincount(self._link, self._mbit * flow, self._shape.links), np.float64)

    def _net_outflow(self, flow: Floats) -> Floats:
        """Out less in, at each hop and at T."""
        size = len(self.time)
        net = np.bincount(self._tail, flow, size) - np.bincount(self._head, flow, size)
        return np.asarray(net[:-1], np.float64)

    def _factor(self, checkpoint: Callable[[], None]) -> None:
        """The Newton system in Δτ, Δπ, the hops' times, ΔT and Δω, in this order."""
        hessian, links, arcs = self._barrier.hessian, self._shape.links, self._arcs
        tt, tl, tp, lp = (part[:links] for part in (hessian.tt, hessian.tl, hessian.tp, hessian.lp))
        weight, inside = self.price[:arcs] / self.slack[:arcs], self._tail < len(self.time) - 1
        # What is left of the budgets' curvature while the links keep their speeds
        rest = hessian.diagonal[self._budget_rows] - np.append(
            (tl * tl / tt).sum(), np.bincount(self._sender, tp * tp / tt)
        )
        rest = np.maximum(rest, 0) + self.slack[arcs:] / self.price[arcs:]
        mbit, sends = weight * self._mbit, self._mbit > 0
        terms = (
            *(weight, weight[inside], -weight[inside], -mbit[sends], mbit[inside & sends]),
            *(1 / tt + self._on_links(mbit), tl / tt, tp / tt, tl * tp / tt - lp, -rest),
        )
        if self._system is None:
            first_time = links + self._shape.senders
            head, tail, link = first_time + self._head, first_time + self._tail, self._link
            speed, power, band = (
                np.arange(links),
                links + self._sender,
                first_time + len(self.time) - 1,
            )
            bands, budgets = np.full(links, band), np.append(band, np.arange(links, first_time))
            both = inside & sends
            rows = (
                head,
                tail[inside],
                head[inside],
                head[sends],
                tail[both],
                speed,
                speed,
                speed,
                power,
                budgets,
            )
            columns = (
                head,
                tail[inside],
                tail[inside],
                link[sends],
                link[both],
                speed,
                bands,
                power,
                bands,
                budgets,
            )
            self._system = SparseSystem(
                band + 1,
                np.concatenate(rows),
                np.concatenate(columns),
                2,
                checkpoint,
                self._most_entries,
            )
        self._system.factor(np.concatenate(terms))

    def _direction(self, target: Floats) -> _Step:
        """The Newton step towards price * slack = `target`."""
        assert self._system is not None
        dual, links, arcs = self._barrier.dual, self._shape.links, self._arcs
        first_time, wanted = links + self._shape.senders, target / self.price
        weight = self.price[:arcs] / self.slack[:arcs]
        push = weight * (wanted[:arcs] - self._waits(dual.links.seconds[:links]))
        excess = dual.gradient[self._budget_rows] + wanted[arcs:]
        times = -self._surplus - self._net_outflow(push)
        solution = self._system.solve(
            np.concatenate((-self._on_links(push), -excess[1:], times, -excess[:1]))
        )
        time = np.append(solution[first_time:-1], 0.0)
        flow = push - weight * self._waits(solution[:links], time)
        price = np.concatenate((flow, solution[-1:], solution[links:first_time]))
        return _Step(time, price, wanted - self.slack * (1 + price / self.price))


def _longest(value: Floats, step: Floats) -> float:
    """The longest step, up to 1, that leaves all values at zero or above."""
    return 1 / max(1.0, float((-step / value).max()))
