"""The picture of one solution: its map, beside the delay of each demand or the schedule."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fastjrra.errors import InputError
from fastjrra.model.plan import Iteration
from fastjrra.model.problem import Problem
from fastjrra.model.solution import Solution
from fastjrra.model.what_ifs import DEADLINE_NOTE, describe_default_scales, describe_loss
from fastjrra.support.atomic import atomic_file

from .files import picture_format, render

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NAMED_DEMANDS = 40
_BAR_COLOUR = "#4477aa"


def plot(solution: Solution | Sequence[Iteration]) -> "Figure":
    """A map with link width for traffic and colour for power, beside each demand's delay.

    With queueing, Gantt charts of the demands and of the links take the place of the delays.
    With channels, colour is the channel, and charts of the spectrum stand beside the map.
    Without positions, the map is laid out from the distances. The figure does not belong to
    pyplot: keep it with `figure.savefig("plan.pdf")`.

    Given a `trace` in place of the solution, it shows how the gap of each algorithm fell.
    """
    from .gantt import Gantt
    from .maps import NetworkMap
    from .spectrum import Spectrum
    from .style import MethodStyle, add_legend, add_notes, literal, new_figure, width_in_ems
    from .traces import trace_chart

    if isinstance(solution, tuple | list) and {type(row) for row in solution} == {Iteration}:
        return trace_chart({"": solution}, {"": MethodStyle(_BAR_COLOUR, "o", "-")})
    if not isinstance(solution, Solution):
        kind = type(solution).__name__
        raise InputError(f"plot takes a Solution or a trace with iterations, not a {kind}")
    names = _demand_names(solution.problem)
    gantt = None if solution._plan.schedule is None else Gantt(solution)
    width_in, ratios = 9.0 + 0.1 * max(map(width_in_ems, names), default=5), [2.5, 1.0]
    if gantt:
        width_in += 4.2 + 0.1 * max(map(width_in_ems, gantt.link_names))
        ratios = [2.5, 1.4, 1.4]
    spectrum = None if solution._plan.channels is None else Spectrum(solution)
    if spectrum:
        width_in += 3.6
        ratios.insert(1, 1.5)
    figure = new_figure(width_in, 5.4)
    map_axes, *beside = figure.subplots(
        1, len(ratios), width_ratios=ratios, gridspec_kw={"wspace": 0.06}
    )
    network = NetworkMap([solution], size_in=4.6)
    title = (
        f"{literal(solution.method)}: cost {solution.cost:.4g}, "
        f"delay {solution.delay_s:.4g} s, energy {solution.energy_j:.4g} J"
    )
    notes = [describe_loss(solution.problem.lost_mbit)] if solution.problem.lost_mbit else []
    if solution.settings.max_delay_s is not None and not notes:
        notes.append(DEADLINE_NOTE)
    if solution._has_default_scales:
        notes.append(describe_default_scales(solution.problem))
    add_notes(figure, notes, "; ")
    if spectrum:
        network.draw(map_axes, solution, spectrum.link_colours, title)
        spectrum.add_scale(figure, map_axes)
        spectrum.draw(figure, beside.pop(0))
    else:
        network.draw(map_axes, solution, title=title)
        network.add_power_scale(figure, map_axes)
    add_legend(figure, network.legend_entries())
    if gantt:
        gantt.draw_demands(beside[0], names)
        gantt.draw_links(beside[1])
    else:
        _draw_delays(beside[0], solution, names)
    return figure


def write_plot(solution: Solution, path: str | os.PathLike[str]) -> None:
    content = render(plot(solution), picture_format(path))
    with atomic_file(path) as file:
        file.write(content)


def _demand_names(problem: Problem) -> list[str]:
    """Return the labels of the demands, or none where there are too many to read."""
    from .style import literal

    if len(problem.demand_mbit) > _NAMED_DEMANDS:
        return []
    return [
        f"{literal(problem.nodes[source], 14)} → {literal(problem.nodes[target], 14)}"
        for source, target in zip(problem.demand_source, problem.demand_target, strict=True)
    ]


def _draw_delays(axes: "Axes", solution: Solution, names: list[str]) -> None:
    from .style import label_axes

    delays = solution.demand_delay_s
    if len(delays) <= _NAMED_DEMANDS:
        axes.barh(range(len(delays)), delays, height=0.7, color=_BAR_COLOUR)
        axes.set_yticks(range(len(delays)), names)
        axes.set_ylim(max(len(delays), 8) - 0.4, -0.6)
        order = ""
    else:
        slowest_first = np.sort(delays)[::-1]
        steps = axes.stairs(slowest_first, orientation="horizontal", fill=True)
        steps.set(facecolor=(_BAR_COLOUR, 0.2), edgecolor=_BAR_COLOUR, linewidth=1.2)
        axes.set_ylim(1.01 * len(delays), -0.01 * len(delays))
        order = "Demands, slowest first"
    axes.set_xlim(0, 1.05 * solution.delay_s or 1)
    axes.locator_params(axis="x", nbins=4)
    label_axes(axes, "Delay (s)", order, "Delay of each demand")
