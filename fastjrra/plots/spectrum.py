"""The channels of a solution: a colour for each, and a chart of the links that use them."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fastjrra.model.solution import Solution
from fastjrra_kernels.arrays import Floats

from .style import FONT_SIZE, INK, label_axes

_MOST_VECTORS = 5000  # bars; beyond it they are pixels, even in SVG and PDF


class Spectrum:
    """Each active link has the colour of the middle of its run."""

    def __init__(self, solution: Solution) -> None:
        first, count, total = solution.first_channel, solution.channels, solution.problem.channels
        assert first is not None
        assert count is not None
        assert total is not None
        self._active = np.flatnonzero(count)
        self._low, self._high = first - 0.5, first + count - 0.5
        self._sinr_db, self._total = 10 * np.log10(solution.sinr[self._active]), total
        # The ends of the colour map are both nearly black.
        colours = ListedColormap(colormaps["turbo"](np.linspace(0.05, 0.95, min(total, 256))))
        self._scale = ScalarMappable(Normalize(-0.5, total - 0.5), colours)
        self.link_colours: Floats = self._scale.to_rgba((self._low + self._high) / 2)

    def add_scale(self, figure: Figure, axes: Axes) -> None:
        bar = figure.colorbar(self._scale, ax=axes, shrink=0.75, aspect=30, pad=0.02)
        bar.set_label("Channel, at the middle of a link's run", fontsize=FONT_SIZE)
        bar.ax.tick_params(labelsize=FONT_SIZE - 1)
        bar.set_ticks(MaxNLocator(8, integer=True, min_n_ticks=1))

    def draw(self, figure: Figure, place: Axes) -> None:
        """Put both charts, one above the other, where the axes `place` are."""
        cell = place.get_subplotspec()
        assert cell is not None
        place.remove()
        grid = cell.subgridspec(2, 1, height_ratios=[3.5, 1])
        self._draw_runs(figure.add_subplot(grid[0]))
        self._draw_use(figure.add_subplot(grid[1]))

    def _draw_runs(self, axes: Axes) -> None:
        """A bar for each link, over its channels and at the height of its SINR."""
        active = self._active
        ends = np.c_[self._low[active], self._sinr_db, self._high[active], self._sinr_db]
        bars = LineCollection(
            list(ends.reshape(-1, 2, 2)),
            colors=self.link_colours[active],
            linewidths=float(np.clip(20 / np.sqrt(len(active)), 0.3, 3.0)),
            capstyle="butt",
            rasterized=len(active) > _MOST_VECTORS,
            gid="runs of channels",
        )
        axes.add_collection(bars)
        axes.set_ylim(self._sinr_db.min() - 1, self._sinr_db.max() + 1)
        self._label(axes, "", "SINR (dB)", "Channels of each link")

    def _draw_use(self, axes: Axes) -> None:
        """How many links share each channel."""
        edges = np.arange(self._total + 1) - 0.5
        begun, ended = (np.sort(end[self._active]) for end in (self._low, self._high))
        links = np.searchsorted(begun, edges[1:]) - np.searchsorted(ended, edges[1:])
        steps = axes.stairs(links, edges, fill=True, gid="links on each channel")
        steps.set(facecolor=(INK, 0.15), edgecolor=INK, linewidth=0.6)
        axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
        self._label(axes, "Channel", "Links", "Links on each channel")

    def _label(self, axes: Axes, x: str, y: str, title: str) -> None:
        axes.set_xlim(-0.5, self._total - 0.5)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        label_axes(axes, x, y, title)
