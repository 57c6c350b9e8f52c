"""Draws a network from above, with the links that a solution uses."""

from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fastjrra.model.problem import Problem
from fastjrra.model.solution import Solution
from fastjrra_kernels.arrays import Floats, Ints

from .layout import node_positions
from .style import (
    FAINT,
    FONT_SIZE,
    INK,
    label_axes,
    literal,
    plain_number,
    tick_log_axis,
    width_in_ems,
)

_VECTOR_LINKS = 5000  # more idle links than this are drawn as pixels, to keep files small
_ARROW_LINKS = 300
_KM_FROM_M = 10_000
_NAMED_NODES = 100
_NAME_SIZE = 6.0
_NAME_LETTERS = 14
_CORNERS = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1)])


class NetworkMap:
    """One network, drawn alike for each of its `solutions`, on axes about `size_in` wide."""

    def __init__(self, solutions: Sequence[Solution], size_in: float) -> None:
        self.problem: Problem = solutions[0].problem
        positions = node_positions(self.problem)
        in_km = np.ptp(positions, axis=0).max() >= _KM_FROM_M
        self.unit, self.positions = ("km", positions / 1000) if in_km else ("m", positions)
        self.extent = float(np.ptp(self.positions, axis=0).max()) or 1.0
        self.units_per_point = 1.12 * self.extent / (72 * size_in)
        self.heaviest = max(float(solution.load_mbit.max(initial=0)) for solution in solutions)
        crowding = max(1.0, len(self.positions) / 200) ** 0.25
        self.widest = (1.5 + 0.8 * size_in) / crowding
        self.node_area = 2.5 * size_in / crowding**3
        watts = np.concatenate([s.power_w[s.power_w > 0] for s in solutions])
        low, high = (watts.min(), watts.max()) if len(watts) else (0.01, 0.1)
        # The palest end of the colour map would vanish on white.
        colours = ListedColormap(matplotlib.colormaps["plasma"](np.linspace(0, 0.88, 256)))
        self.power = ScalarMappable(LogNorm(min(low, high / 2), high), colours)

    def draw(self, axes: Axes, solution: Solution, colours: Any = None, title: str = "") -> None:
        """Draw a solution: width is traffic; colour is power, or a link's row of `colours`."""
        active = np.flatnonzero(solution.load_mbit)
        active = active[np.argsort(-solution.load_mbit[active], kind="stable")]
        colours = (
            self.power.to_rgba(solution.power_w[active]) if colours is None else colours[active]
        )
        self._draw_frame(axes, title)
        self._draw_all_links(axes)
        self._draw_traffic(axes, active, self._widths(solution.load_mbit[active]), colours)
        self._draw_nodes(axes, active)

    def add_power_scale(self, figure: Figure, axes: Any) -> None:
        if not self.heaviest:  # no link has power, so any scale would be made up
            return
        bar = figure.colorbar(self.power, ax=axes, shrink=0.75, aspect=30, pad=0.02)
        bar.set_label("Transmit power (W)", fontsize=FONT_SIZE)
        bar.ax.tick_params(labelsize=FONT_SIZE - 1)
        tick_log_axis(bar.ax.yaxis, *self.power.get_clim())

    def legend_entries(self) -> list[Line2D]:
        loads = [float(f"{self.heaviest * part:.1g}") for part in (0.1, 0.4, 0.9) if self.heaviest]
        return [
            *(
                Line2D([], [], color=INK, lw=width, label=f"{plain_number(load)} Mbit")
                for load, width in zip(loads, self._widths(np.array(loads)), strict=True)
            ),
            Line2D([], [], color=FAINT, lw=1, label="idle link"),
            Line2D([], [], color=INK, marker="o", ms=4, ls="", label="source or target"),
            Line2D([], [], color=INK, marker="o", ms=4, ls="", mfc="white", label="relay"),
        ]

    def _widths(self, load_mbit: Floats) -> Floats:
        return np.asarray(0.6 + self.widest * load_mbit / (self.heaviest or 1.0))

    def _draw_frame(self, axes: Axes, title: str) -> None:
        low, high = self.positions.min(axis=0), self.positions.max(axis=0)
        # A long, narrow network still gets some height.
        centre, half = (low + high) / 2, np.maximum((high - low) / 2, 0.2 * self.extent)
        corners = np.array([centre - half, centre + half]) + self.extent * np.c_[[-0.06, 0.06]]
        axes.set(xlim=corners[:, 0], ylim=corners[:, 1], aspect="equal")
        if self.problem.positions is not None:
            label_axes(axes, f"x ({self.unit})", f"y ({self.unit})", title)
            axes.locator_params(nbins=5)
            return
        source = "path losses" if self.problem.distance_m is None else "distances"
        label_axes(axes, f"Laid out from the {source}", "", title)
        axes.set(xticks=[], yticks=[])
        axes.spines[:].set_visible(False)

    def _draw_all_links(self, axes: Axes) -> None:
        """Draw all links as one broken line, which is far faster than a line for each."""
        ends = np.sort([self.problem.link_source, self.problem.link_target], axis=0)
        first, second = np.divmod(
            np.unique(ends[0] * len(self.positions) + ends[1]), len(self.positions)
        )
        points = np.full((len(first), 3, 2), np.nan)
        points[:, 0], points[:, 1] = self.positions[first], self.positions[second]
        many = len(first) > _VECTOR_LINKS
        for start in range(0, len(points), _VECTOR_LINKS):  # Agg limits the size of one path
            x, y = points[start : start + _VECTOR_LINKS].reshape(-1, 2).T
            axes.plot(x, y, color=FAINT, lw=0.25 if many else 0.5, zorder=1, rasterized=many)

    def _draw_traffic(self, axes: Axes, links: Ints, widths: Floats, colours: Any) -> None:
        tail, head = self.problem.link_source[links], self.problem.link_target[links]
        ends = np.stack([self.positions[tail], self.positions[head]], axis=1)
        length = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1, keepdims=True)
        forward = (ends[:, 1] - ends[:, 0]) / np.where(length > 0, length, 1)
        forward *= self.units_per_point
        right = forward[:, ::-1] * (1, -1)
        # Where both directions of a link carry traffic, each is drawn to its own right.
        count = len(self.positions)
        two_way = np.isin(head * count + tail, tail * count + head)
        ends += (right * (two_way * (widths / 2 + 0.3))[:, None])[:, None]
        axes.add_collection(
            LineCollection(list(ends), linewidths=widths, colors=colours, zorder=2, gid="traffic")
        )
        if len(links) <= _ARROW_LINKS:
            size = (1.3 + 0.75 * widths)[:, None]
            size = np.where(length > 4 * size * self.units_per_point, size, 0.0)
            base = ends.mean(axis=1) - forward * size * np.where(two_way, 0, 1)[:, None]
            arrows = np.stack(
                [base + 2.2 * size * forward, base + size * right, base - size * right]
            )
            axes.add_collection(
                PolyCollection(list(arrows.swapaxes(0, 1)), facecolors=colours, lw=0, zorder=2)
            )

    def _draw_nodes(self, axes: Axes, active_links: Ints) -> None:
        problem = self.problem
        ends = np.union1d(problem.demand_source, problem.demand_target)
        relays = np.setdiff1d(problem.link_target[active_links], ends)
        idle = np.setdiff1d(np.arange(len(self.positions)), np.union1d(ends, relays))
        for nodes, area, face, edge, layer in (
            (idle, self.node_area / 2, "#bbbbbb", "none", 1.5),
            (relays, self.node_area, "white", INK, 3),
            (ends, max(self.node_area, 4), INK, INK, 3),
        ):
            x, y = self.positions[nodes].T
            line_width = min(0.6, area / 8)
            dots = axes.scatter(x, y, area, face, edgecolors=edge, lw=line_width, zorder=layer)
            dots.set_rasterized(len(nodes) > _VECTOR_LINKS / 5)
        used = np.concatenate([ends, relays])
        if len(ends) <= _NAMED_NODES:
            self._draw_names(axes, used if len(used) <= _NAMED_NODES else ends, active_links)

    def _draw_names(self, axes: Axes, nodes: Ints, active_links: Ints) -> None:
        """Write each node's name at a free corner of the node, or leave it out."""
        centres = self.positions[nodes] / self.units_per_point
        taken = np.column_stack([centres, np.full((len(nodes), 2), 2.0)])  # centre, half size
        left, right = np.array(axes.get_xlim()) / self.units_per_point + (-10, 10)
        for node, centre in zip(nodes, centres, strict=True):
            name = literal(self.problem.nodes[node], _NAME_LETTERS)
            half = np.array([width_in_ems(name) / 2, 0.6]) * _NAME_SIZE
            for corner in self._corners_clearest_first(node, active_links):
                offset = (half + np.array([2.1, 1.0])) * corner
                apart = np.abs(taken[:, :2] - centre - offset) >= taken[:, 2:] + half
                if apart.any(axis=1).all() and left <= centre[0] + offset[0] * 2 <= right:
                    taken = np.vstack([taken, [*(centre + offset), *half]])
                    axes.annotate(
                        name,
                        self.positions[node],
                        tuple(offset),
                        textcoords="offset points",
                        ha="center",
                        va="center",
                        fontsize=_NAME_SIZE,
                        bbox={"boxstyle": "round,pad=0.08", "fc": "white", "lw": 0, "alpha": 0.75},
                        in_layout=False,
                    )
                    break

    def _corners_clearest_first(self, node: int, links: Ints) -> Any:
        tail, head = self.problem.link_source[links], self.problem.link_target[links]
        neighbours = np.concatenate([head[tail == node], tail[head == node]])
        away = self.positions[neighbours] - self.positions[node]
        away /= np.maximum(np.linalg.norm(away, axis=1, keepdims=True), 1e-300)
        return _CORNERS[np.argsort((_CORNERS @ away.T).max(axis=1, initial=0), kind="stable")]
