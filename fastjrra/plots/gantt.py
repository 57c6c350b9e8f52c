"""The schedule of a solution with queues, as Gantt charts: by demand, and by link."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from fastjrra.model.plan import index_problem
from fastjrra.model.solution import Solution
from fastjrra_kernels.arrays import Floats, Ints

from .style import INK, label_axes, literal

_MOST_LINKS = 30
_MOST_OUTLINED = 1000  # bars; beyond it they are too thin for an outline
_MOST_VECTORS = 5000  # bars; beyond it they are pixels, even in SVG and PDF


class Gantt:
    """One bar for each hop of each demand, in the demand's colour."""

    def __init__(self, solution: Solution) -> None:
        indexed, plan = index_problem(solution.problem), solution._plan
        assert plan.schedule is not None
        self._arrival_s, self._delay_s = solution.demand_delay_s, solution.delay_s
        self._start_s, self._finish_s = plan.schedule.start_s, plan.schedule.finish_s
        self._demand = np.repeat(indexed.input_demand, np.diff(plan.flows.first_hop))
        busy_s = np.bincount(plan.flows.link, self._finish_s - self._start_s)
        self._link_count = np.count_nonzero(np.bincount(plan.flows.link))
        busiest = np.argsort(-busy_s, kind="stable")[: min(_MOST_LINKS, self._link_count)]
        row_of_link = np.full(len(busy_s), -1)
        row_of_link[busiest] = range(len(busiest))
        self._link_row, names = row_of_link[plan.flows.link], solution.problem.nodes
        self.link_names = [
            f"{literal(names[tail], 14)} → {literal(names[head], 14)}"
            for tail, head in zip(
                indexed.graph.tail[busiest], indexed.graph.head[busiest], strict=True
            )
        ]

    def draw_demands(self, axes: Axes, names: list[str]) -> None:
        """A row for each demand: in input order with `names`, or else by arrival."""
        count = len(self._arrival_s)
        row = np.arange(count) if names else np.argsort(np.argsort(self._arrival_s, kind="stable"))
        if names:
            axes.hlines(row, 0, self._arrival_s, color=INK, linewidth=0.5, zorder=0)
        self._draw_bars(axes, row[self._demand], names, count, "hops of demands")
        label_axes(axes, "Time (s)", "" if names else "Demands, by arrival", "Hops of each demand")

    def draw_links(self, axes: Axes) -> None:
        shown = len(self.link_names)
        self._draw_bars(axes, self._link_row, self.link_names, shown, "queues of links")
        title = "Queue of each link" if shown == self._link_count else f"The {shown} busiest links"
        label_axes(axes, "Time (s)", "", title)

    def _draw_bars(self, axes: Axes, row: Ints, names: list[str], rows: int, gid: str) -> None:
        hops, half = np.flatnonzero(row >= 0), 0.35 if names else 0.5
        left, right, middle = self._start_s[hops], self._finish_s[hops], row[hops]
        corners = np.stack(
            (np.c_[left, left, right, right], middle[:, None] + (-half, half, half, -half)), axis=2
        )
        bars = PolyCollection(
            list(corners),
            facecolors=_colours(self._demand[hops]),
            edgecolors="white",
            linewidths=0.4 if len(hops) <= _MOST_OUTLINED and names else 0,
            rasterized=len(hops) > _MOST_VECTORS,
            gid=gid,
        )
        axes.add_collection(bars)
        if names:
            axes.set_yticks(range(rows), names)
        axes.set_ylim(max(rows, 8) - 0.4, -0.6)
        axes.set_xlim(0, 1.02 * self._delay_s)
        axes.locator_params(axis="x", nbins=4)


def _colours(demand: Ints) -> Floats:
    """Ten dark colours, then their light forms, and so on in turn."""
    return np.asarray(colormaps["tab20"](demand % 10 * 2 + demand // 10 % 2))
