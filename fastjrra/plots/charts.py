"""Charts that compare methods. Each takes the rows of results that belong to each method."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from .style import (
    FONT_SIZE,
    PAGE_WIDTH_IN,
    MethodStyle,
    add_legend,
    label_axes,
    literal,
    panel_grid,
    plain_number,
    tick_log_axis,
)

_LOG_FROM_RATIO = 6
_MOST_TICKS = 8
_MOST_DOTS = 60
_LEAST_PANEL_IN, _LEAST_HEIGHT_IN = 2.35, 1.75  # the labels keep their size, and need this room
_FINEST = 1e-3  # an axis of ratios is logarithmic in their distance from 1, down to this
_RATIO_TICKS = (1, 1.001, 1.01, 1.1, 2, 10, 100, 1e3, 1e4, 1e6, 1e9)


class Series(NamedTuple):
    method: str
    style: MethodStyle
    rows: Sequence[Mapping[str, Any]]

    def values(self, column: str) -> list[float]:
        return [row[column] for row in self.rows if row.get(column) is not None]

    def grouped(self, x: str, y: str) -> dict[float, list[float]]:
        """The values of `y` at each value of `x`, in rising order of `x`."""
        groups: dict[float, list[float]] = {}
        for row in self.rows:
            if row.get(x) is not None and row.get(y) is not None:
                groups.setdefault(row[x], []).append(row[y])
        return dict(sorted(groups.items()))


class Quantity(NamedTuple):
    column: str
    label: str
    is_ratio: bool = False  # to the best, so it is 1 or more


def line_chart(
    series: Sequence[Series],
    x: Quantity,
    ys: Sequence[Quantity],
    log: bool,
    width_in: float | None = None,
) -> Figure:
    """A panel for each of `ys`: lines through the medians, in a band from least to most."""
    figure, panels = chart_panels(len(ys), width_in, height_in=2.2)
    shade = min(0.15, 0.6 / len(series))
    for axes, y in zip(panels, ys, strict=True):
        for one in reversed(series):
            groups = one.grouped(x.column, y.column)
            axes.plot(list(groups), [np.median(g) for g in groups.values()], **look(one.style))
            least, most = [*map(min, groups.values())], [*map(max, groups.values())]
            if least != most:
                axes.fill_between(list(groups), least, most, fc=one.style.color, alpha=shade)
        label_axes(axes, x.label, y.label)
        _scale_for(axes, "y", series, y, log)
        _tick_at_settings(axes, sorted(set(_all_values(series, x.column))), log)
    add_method_legend(figure, {one.method: one.style for one in series})
    return figure


def box_chart(
    series: Sequence[Series], ys: Sequence[Quantity], width_in: float | None = None
) -> Figure:
    """A panel for each of `ys`, with a box for each method, or dots where it has few runs."""
    figure, panels = chart_panels(len(ys), width_in, height_in=0.6 + 0.2 * len(series), sharey=True)
    for axes, y in zip(panels, ys, strict=True):
        for place, one in enumerate(series):
            _draw_box(axes, place, one.values(y.column), one.style)
        axes.set_yticks(range(len(series)), [literal(one.method, 24) for one in series])
        axes.set_ylim(len(series) - 0.4, -0.6)
        label_axes(axes, y.label)
        _scale_for(axes, "x", series, y)
    return figure


def pareto_chart(
    series: Sequence[Series], delay: Quantity, energy: Quantity, width_in: float | None = None
) -> Figure:
    """Median energy against median delay at each α, with α written along the first method."""
    figure, (axes,) = chart_panels(1, width_in, height_in=3.6)
    fronts = []
    for one in reversed(series):
        delays, energies = one.grouped("alpha", delay.column), one.grouped("alpha", energy.column)
        fronts.append({a: (np.median(delays[a]), np.median(energies[a])) for a in delays})
        axes.plot(*zip(*fronts[-1].values(), strict=True), **look(one.style))
    label_axes(axes, delay.label, energy.label)
    axes.margins(0.2, 0.08)
    delays_shown = _all_values(series, delay.column)
    scale_axis(axes, "x", delays_shown, log=max(delays_shown) > 3 * min(delays_shown))
    scale_axis(axes, "y", _all_values(series, energy.column))
    _write_alphas(axes, fronts[-1])
    add_method_legend(figure, {one.method: one.style for one in series})
    return figure


def convergence_chart(series: Sequence[Series], width_in: float | None = None) -> Figure:
    """The cost after each round of each method's first run, with a star at its best."""
    figure, (axes,) = chart_panels(1, width_in, height_in=2.8)
    histories = [one.rows[0]["history"] or [one.rows[0]["cost"]] for one in series]
    for one, costs in zip(series, histories, strict=True):
        axes.plot(costs, markevery=math.ceil(len(costs) / 25), **look(one.style))
        axes.plot(np.argmin(costs), min(costs), "*", color=one.style.color, ms=9, mew=0, zorder=3)
    label_axes(axes, "Round (0 is the start)", "Cost")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    scale_axis(axes, "y", [cost for costs in histories for cost in costs])
    add_method_legend(figure, {one.method: one.style for one in series})
    return figure


def chart_panels(
    count: int, width_in: float | None, height_in: float, sharey: bool = False
) -> tuple[Figure, list[Axes]]:
    """Return panels that are `height_in` high, or less if they are narrow and share no rows."""
    width_in = width_in or (PAGE_WIDTH_IN if count > 1 else 5.0)
    fitting = max(1, int(width_in / _LEAST_PANEL_IN))
    columns = min(fitting, {1: 1, 2: 2, 4: 2}.get(count, 3))
    if columns == 1 and not sharey:
        height_in = min(height_in, max(_LEAST_HEIGHT_IN, width_in * (0.5 if count > 1 else 0.8)))
    figure, panels = panel_grid(count, columns, width_in, height_in, sharey=sharey)
    for axes in panels:
        axes.grid(color="#eeeeee", lw=0.6)
        axes.set_axisbelow(True)
    return figure, panels


def look(style: MethodStyle) -> dict[str, Any]:
    """Return the plot keywords of a method. Markers are hollow, since methods often tie."""
    return style._asdict() | {"lw": 1.1, "ms": 4.5, "mfc": "none", "mew": 0.9}


def add_method_legend(figure: Figure, styles: Mapping[str, MethodStyle]) -> None:
    add_legend(figure, [Line2D([], [], label=literal(m), **look(styles[m])) for m in styles])


def _all_values(series: Iterable[Series], column: str) -> list[float]:
    return [value for one in series for value in one.values(column)]


def _scale_for(
    axes: Axes, name: str, series: Sequence[Series], quantity: Quantity, log: bool = False
) -> None:
    values = _all_values(series, quantity.column)
    if quantity.is_ratio and not log:
        ratio_axis(axes, name, max(values))
    else:
        scale_axis(axes, name, values, log)


def scale_axis(axes: Axes, name: str, values: Sequence[float], log: bool = False) -> None:
    """Set the scale of axis `name`: logarithmic if asked for or if positive values spread far."""
    axis, low, high = getattr(axes, f"{name}axis"), min(values), max(values)
    if high - low <= 1e-3 * abs(high):  # a flat series must not magnify rounding errors
        margin = 0.05 * abs(high) or 1
        axes.set(**{f"{name}lim": (low - margin, high + margin)})
    elif low > 0 and (log or high > _LOG_FROM_RATIO * low):
        axes.set(**{f"{name}scale": "log"})
        tick_log_axis(axis, low, high)
        return
    whole = all(isinstance(value, int) for value in values)
    axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=3))
    axis.set_major_formatter(FuncFormatter(plain_number))


def ratio_axis(axes: Axes, name: str, highest: float) -> float:
    """Scale an axis so that 1.001, 1.01, 1.1 and 2 lie about evenly apart. Return its end."""
    unit, end = _FINEST / 4, 1 + 1.5 * max(highest - 1, _FINEST)
    functions = (lambda ratio: np.arcsinh((ratio - 1) / unit), lambda x: 1 + unit * np.sinh(x))
    getattr(axes, f"set_{name}scale")("function", functions=functions)
    axis, ticks = getattr(axes, f"{name}axis"), [tick for tick in _RATIO_TICKS if tick <= end]
    ticks = ticks[:: 1 + len(ticks) // 8]
    axis.set_ticks(ticks, [plain_number(tick) for tick in ticks])
    axis.set_minor_locator(NullLocator())
    getattr(axes, f"set_{name}lim")(1 - unit / 2, end)
    return end


def _tick_at_settings(axes: Axes, settings: list[float], log: bool) -> None:
    """Tick the values that were run, if there is room for each."""
    log = log or 0 < 50 * settings[0] <= settings[-1]
    scale_axis(axes, "x", settings, log)
    if not log:
        axes.set_xscale("linear")
    places = np.log(settings) if log else np.array(settings, float)
    room = np.diff(places).min(initial=np.inf) / (np.ptp(places) or 1)
    labels = [plain_number(value) for value in settings]
    if len(settings) <= _MOST_TICKS and room >= 0.036 * max(map(len, labels)):
        axes.set_xticks(settings, labels)
        axes.xaxis.set_minor_locator(NullLocator())


def _draw_box(axes: Axes, place: int, values: list[float], style: MethodStyle) -> None:
    """Quartiles, whiskers to the last values within 1.5 boxes, and dots for those beyond."""
    dots = np.array(values)
    if len(values) >= 5:
        first, median, third = np.percentile(dots, [25, 50, 75])
        within = np.abs(dots - (first + third) / 2) <= 2 * (third - first)
        line: dict[str, Any] = {"color": style.color, "lw": 0.9}
        axes.plot([min(first, *dots[within]), first], [place] * 2, **line)
        axes.plot([third, max(third, *dots[within])], [place] * 2, **line)
        axes.fill_betweenx(
            [place - 0.3, place + 0.3], first, third, fc=(style.color, 0.3), ec=style.color, lw=0.9
        )
        axes.plot([median] * 2, [place - 0.3, place + 0.3], color=style.color, lw=1.6)
        dots = dots[~within]
    dots = np.unique(dots)
    dots = dots[np.linspace(0, len(dots) - 1, min(len(dots), _MOST_DOTS)).astype(int)]
    face = "none" if len(values) >= 5 else style.color
    axes.plot(dots, [place] * len(dots), style.marker, color=style.color, mfc=face, ms=4, mew=0.8)


def _write_alphas(axes: Axes, front: Mapping[float, tuple[Any, Any]]) -> None:
    axes.autoscale_view()
    to_panel = axes.transScale + axes.transLimits
    last = np.full(2, np.inf)
    for alpha, point in front.items():
        place = to_panel.transform(point)
        if (np.abs(place - last) > (0.13, 0.04)).any():
            last = place
            axes.annotate(
                f"α = {alpha:g}",
                point,
                (-4, -2),
                textcoords="offset points",
                ha="right",
                va="top",
                fontsize=FONT_SIZE - 1,
            )
