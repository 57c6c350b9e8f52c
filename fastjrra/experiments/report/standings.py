"""The figures that rank methods over networks: performance profiles, and cost against time."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from fastjrra.experiments.design.figure_spec import FigureSpec
from fastjrra.experiments.inference import TIE, TIMING_ALLOWANCE, geometric_interval
from fastjrra.experiments.quantities import TIMINGS, Row
from fastjrra.plots.charts import add_method_legend, chart_panels, look, ratio_axis, scale_axis
from fastjrra.plots.style import MethodStyle, label_axes
from fastjrra_kernels.arrays import Floats

from . import samples
from .labels import label
from .results import CaseResult, best_costs, ratio
from .samples import Design, Key, Mean, topology_ratios

_CURVE_POINTS = 120
Styles = Mapping[str, MethodStyle]  # of the methods that are shown


def profile_figure(
    design: Design, runs: Sequence[CaseResult], wanted: FigureSpec, styles: Styles
) -> tuple[Figure, str]:
    """Return the performance profiles (Dolan and Moré) of `wanted.y`, and their caption."""
    means = samples.seed_means(design, runs)
    trials = len({samples.key_of(item, design.trial) for item in runs})
    what = "trials" if trials > samples.topology_count(runs) else "networks"
    figure, panels = chart_panels(len(wanted.y), wanted.width_in, height_in=2.8)
    for axes, column in zip(panels, wanted.y, strict=True):
        _draw_profile(axes, means, column, trials, styles)
        label_axes(axes, f"{label(column).partition(' (')[0]} / best", f"Share of {what}")
    add_method_legend(figure, styles)
    return figure, (
        f"The share of all {trials} {what} on which a method is within a factor of the best method "
        "there, with seeds averaged. Higher is better. A failure is within no factor."
    )


def _draw_profile(axes: Axes, means: list[Mean], column: str, trials: int, styles: Styles) -> None:
    measured = [mean for mean in means if mean.row.get(column) is not None]
    best: dict[Key, float] = {}
    for mean in measured:
        best[mean.trial] = min(mean.row[column], best.get(mean.trial, np.inf))
    ratios = np.array([ratio(mean.row[column], best[mean.trial]) for mean in measured])
    ratios[ratios <= 1 + TIE] = 1.0
    if column in TIMINGS:
        end = 1 + 1.5 * max(ratios.max(initial=1) - 1, 0.5)
        scale_axis(axes, "x", [1.0, end], log=True)
    else:
        end = ratio_axis(axes, "x", ratios.max(initial=1))
    for method, style in reversed([*styles.items()]):
        own = np.sort(ratios[[mean.row["method"] == method for mean in measured]])
        places = np.unique([1.0, *own, end])
        shares = np.searchsorted(own, places, side="right") / trials
        marked = np.unique(np.linspace(0, len(places) - 1, 5).astype(int)).tolist()
        axes.step(places, shares, where="post", markevery=marked, clip_on=False, **look(style))
    axes.set(xlim=(1, end), ylim=(-0.02, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def cost_time_figure(
    design: Design, runs: Sequence[CaseResult], wanted: FigureSpec, styles: Styles
) -> tuple[Figure, str] | None:
    """Return cost against time with its caption, or None if no trial was solved by all."""
    best, common = best_costs(runs), samples.common_means(design, runs)
    if not common:
        return None
    figure, (final, running) = chart_panels(2, wanted.width_in, height_in=2.8)
    for (method, *_), means in reversed(common.items()):
        style, bases = styles[method], [best[mean.runs[0].objective] for mean in means]
        costs = topology_ratios(means, "cost", bases)
        times = topology_ratios(means, "seconds", [1] * len(means))
        seconds = geometric_interval(times, allowance=TIMING_ALLOWANCE)
        cost = geometric_interval(costs, least=1.0)
        final.plot([seconds.value], [cost.value], **look(style))
        if seconds.low is not None:
            final.plot(np.array(seconds[1:]), [cost.value] * 2, color=style.color, lw=0.7)
        if cost.low is not None:
            final.plot([seconds.value] * 2, np.array(cost[1:]), color=style.color, lw=0.7)
        running.step(*_curve(means, bases), where="post", markevery=[-1], **look(style))
    label_axes(final, "Run time (s)", "Cost / best")
    label_axes(running, "Time (s)", "Cost so far / best")
    for axes in (final, running):
        scale_axis(axes, "x", axes.dataLim.intervalx.tolist(), log=True)
        ratio_axis(axes, "y", max(final.dataLim.ymax, running.dataLim.ymax))
    add_method_legend(figure, {method: styles[method] for method, *_ in common})
    return figure, (
        f"Geometric means over the {len(costs)} network{'s' if len(costs) > 1 else ''} that all "
        "these methods solved, with seeds averaged. Left: at the end of the runs, with 95% "
        "intervals. Right: the cheapest plan so far, from the time when every run has one until "
        "the last ends."
    )


def _curve(means: Sequence[Mean], bases: Sequence[float]) -> tuple[Floats, Floats]:
    """Return times, and at each the mean of the least cost so far over its base."""
    steps = [[_steps(item.row) for item in mean.runs] for mean in means]
    start, end = (max(times[place] for own in steps for times, _ in own) for place in (0, -1))
    grid = np.geomspace(start, end, _CURVE_POINTS).clip(start, end)
    logs = []
    for own, base in zip(steps, bases, strict=True):
        so_far = [costs[np.searchsorted(times, grid, side="right") - 1] for times, costs in own]
        logs.append(np.log(ratio(np.mean(so_far, axis=0), base)))
    topologies = samples.by_topology(means, logs, lambda own: np.mean(own, axis=0))
    return grid, np.exp(np.mean(topologies, axis=0))


def _steps(row: Row) -> tuple[Floats, Floats]:
    """Return the times of a run's plans, and the least cost up to each."""
    plans = [*zip(row.get("history_seconds", ()), row["history"], strict=False)]
    times, costs = np.array([*plans, (row["seconds"], row["cost"])]).T
    return times.clip(1e-9), np.minimum.accumulate(costs)
