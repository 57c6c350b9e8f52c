"""Maps of one network as several methods solve it, side by side and on common scales."""

import itertools
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fastjrra.model.solution import Solution

from .maps import NetworkMap
from .style import PAGE_WIDTH_IN, add_legend, literal, panel_grid

_SHORTEST, _OTHER, _CHOSEN = "#aaaaaa", "#333333", "#ee7733"
_PANEL_IN, _LEAST_PANEL_IN = 3.3, 3.0


def route_maps(
    solutions: Mapping[str, Solution],
    shortest: Solution,
    demand: int,
    width_in: float | None = None,
) -> Figure:
    """Draw a map for each method, marking the `shortest` routes' links and those of `demand`."""
    figure, panels, network = _panels(solutions, width_in)
    problem = shortest.problem
    ends = [
        (problem.nodes[tail], problem.nodes[head])
        for tail, head in zip(problem.link_source, problem.link_target, strict=True)
    ]
    for axes, (method, solution) in zip(panels, solutions.items(), strict=True):
        hops = {hop for nodes, _ in solution.routes[demand] for hop in itertools.pairwise(nodes)}
        colours = np.where(shortest.load_mbit[:, None] > 0, to_rgba(_SHORTEST), to_rgba(_OTHER))
        colours[[pair in hops for pair in ends]] = to_rgba(_CHOSEN)
        title = f"{literal(method, 24)}: cost {solution.cost:.3g}, delay {solution.delay_s:.3g} s"
        network.draw(axes, solution, colours, title)
    source, target = (
        literal(problem.nodes[nodes[demand]], 10)
        for nodes in (problem.demand_source, problem.demand_target)
    )
    meanings = {
        _CHOSEN: f"demand {source} → {target}",
        _SHORTEST: "on a shortest route",
        _OTHER: "on no shortest route",
    }
    entries = [
        Line2D([], [], color=colour, lw=2.5, label=text) for colour, text in meanings.items()
    ]
    add_legend(figure, entries + network.legend_entries(), most_columns=3)
    return figure


def power_maps(solutions: Mapping[str, Solution], width_in: float | None = None) -> Figure:
    figure, panels, network = _panels(solutions, width_in)
    for axes, (method, solution) in zip(panels, solutions.items(), strict=True):
        title = f"{literal(method, 24)}: {solution.power_w.sum():.3g} W, {solution.energy_j:.3g} J"
        network.draw(axes, solution, title=title)
    network.add_power_scale(figure, panels)
    add_legend(figure, network.legend_entries())
    return figure


def _panels(
    solutions: Mapping[str, Solution], width_in: float | None
) -> tuple[Figure, list[Axes], NetworkMap]:
    width_in = width_in or (PAGE_WIDTH_IN if len(solutions) > 1 else 4.6)
    columns = min(len(solutions), 2 if width_in >= 2 * _LEAST_PANEL_IN else 1)
    side_in = min(_PANEL_IN, 0.92 * width_in / columns)
    figure, panels = panel_grid(len(solutions), columns, width_in, side_in)
    return figure, panels, NetworkMap(list(solutions.values()), size_in=0.8 * side_in)
