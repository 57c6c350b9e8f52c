"""Draws traces: how the gap of each algorithm falls from step to step."""

import itertools
from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fastjrra.model.plan import Iteration

from .charts import add_method_legend, chart_panels, look
from .style import MethodStyle, label_axes

_TITLES = {"mf-fw": "MF-FW", "lr-pdipm": "LR-PDIPM", "pda": "PDA", "newton": "The exact allocator"}
_LEAST_GAP = 1e-16  # stands for a gap of 0, which a logarithmic axis cannot show
_LOG_FROM_STEPS = 100  # on a logarithmic axis of steps, a rate of 1 / n is a straight line


def trace_chart(
    traces: Mapping[str, Sequence[Iteration]],
    styles: Mapping[str, MethodStyle],
    width_in: float | None = None,
) -> Figure:
    """A panel for each algorithm, with a line for each method and round. Later rounds are faint."""
    used = {row.algorithm for trace in traces.values() for row in trace}
    algorithms = [name for name in _TITLES if name in used]
    figure, panels = chart_panels(len(algorithms), width_in, height_in=2.4)
    for axes, algorithm in zip(panels, algorithms, strict=True):
        for method, trace in traces.items():
            rows = (row for row in trace if row.algorithm == algorithm and row.gap >= 0)
            for place, (_, own) in enumerate(itertools.groupby(rows, lambda row: row.round)):
                points = [(row.iteration, max(row.gap / row.objective, _LEAST_GAP)) for row in own]
                axes.plot(
                    *zip(*points, strict=True),
                    **look(styles[method]),
                    alpha=0.25 if place else 1,
                    markevery=0.1 if len(points) > 25 else 1,
                )
        axes.set_yscale("log")
        if axes.dataLim.x1 >= _LOG_FROM_STEPS:
            axes.set_xscale("symlog", linthresh=1, linscale=0.3)
            axes.set_xlim(0.9 * axes.dataLim.x0, 1.3 * axes.dataLim.x1)
        else:
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        label_axes(axes, "Iteration", "Gap over objective", _TITLES[algorithm])
    if any(traces):  # a trace without a name needs no legend
        add_method_legend(figure, {method: styles[method] for method in traces})
    return figure
