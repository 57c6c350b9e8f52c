"""Charts that rank methods over many networks: performance profiles, and cost against time."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter

from fastjrra_kernels.arrays import Floats

from .charts import add_method_legend, chart_panels, look, scale_axis
from .style import MethodStyle, label_axes, plain_number

Interval = tuple[float, float | None, float | None]  # a value, and its ends if it has any

_FINEST = 1e-3  # an axis of ratios is logarithmic in their distance from 1, down to this
_RATIO_TICKS = (1, 1.001, 1.01, 1.1, 2, 10, 100, 1e3, 1e4, 1e6, 1e9)


class Profile(NamedTuple):
    title: str
    ratios: Mapping[str, Sequence[float]]  # each method's values over the best, without failures
    near_one: bool  # whether small differences matter


class TimedCost(NamedTuple):
    seconds: Interval
    cost: Interval  # divided by the best cost
    curve_seconds: Floats
    curve_cost: Floats


def profile_chart(
    profiles: Sequence[Profile], total: int, what: str, styles: Mapping[str, MethodStyle]
) -> Figure:
    """Draw a panel for each profile: the share of `total` problems within each ratio."""
    figure, panels = chart_panels(len(profiles), height_in=2.8)
    for axes, profile in zip(panels, profiles, strict=True):
        highest = max((ratio for own in profile.ratios.values() for ratio in own), default=1.0)
        end = 1 + 1.5 * max(highest - 1, _FINEST if profile.near_one else 0.5)
        for method, ratios in reversed([*profile.ratios.items()]):
            places = np.unique([1.0, *ratios, end])
            shares = np.searchsorted(np.sort(ratios), places, side="right") / total
            marked = np.unique(np.linspace(0, len(places) - 1, 5).astype(int)).tolist()
            style = look(styles[method])
            axes.step(places, shares, where="post", markevery=marked, clip_on=False, **style)
        label_axes(axes, f"{profile.title} / best", f"Share of {what}")
        if profile.near_one:
            _ratio_axis(axes, "x", end)
        else:
            scale_axis(axes, "x", [1.0, end], log=True)
        axes.set(xlim=(1, end), ylim=(-0.02, 1.02))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    add_method_legend(figure, {method: styles[method] for method in profiles[0].ratios})
    return figure


def cost_time_chart(methods: Mapping[str, TimedCost], styles: Mapping[str, MethodStyle]) -> Figure:
    """Draw each method's final cost against its run time, and beside it its cost over time."""
    figure, (final, running) = chart_panels(2, height_in=2.8)
    for method, one in reversed([*methods.items()]):
        style = look(styles[method])
        (seconds, *time_ends), (cost, *cost_ends) = one.seconds, one.cost
        final.plot([seconds], [cost], **style)
        if None not in cost_ends:
            bar: dict[str, Any] = {"color": styles[method].color, "lw": 0.7}
            final.plot(np.array(time_ends), [cost] * 2, **bar)
            final.plot([seconds] * 2, np.array(cost_ends), **bar)
        running.step(one.curve_seconds, one.curve_cost, where="post", markevery=[-1], **style)
    label_axes(final, "Run time (s)", "Cost / best")
    label_axes(running, "Time (s)", "Cost so far / best")
    times = _known(value for one in methods.values() for value in one.seconds)
    scale_axis(final, "x", times, log=True)
    times = [float(one.curve_seconds[place]) for one in methods.values() for place in (0, -1)]
    scale_axis(running, "x", times, log=True)
    highest = max(_known(value for one in methods.values() for value in one.cost))
    highest = max(highest, *(float(one.curve_cost[0]) for one in methods.values()))
    for axes in (final, running):
        _ratio_axis(axes, "y", 1 + 1.5 * max(highest - 1, _FINEST))
    add_method_legend(figure, {method: styles[method] for method in methods})
    return figure


def _known(values: Iterable[float | None]) -> list[float]:
    return [value for value in values if value is not None]


def _ratio_axis(axes: Axes, name: str, end: float) -> None:
    """Scale an axis from 1 to `end` so that 1.001, 1.01, 1.1 and 2 lie about evenly apart."""
    unit = _FINEST / 4
    functions = (lambda ratio: np.arcsinh((ratio - 1) / unit), lambda x: 1 + unit * np.sinh(x))
    getattr(axes, f"set_{name}scale")("function", functions=functions)
    axis, ticks = getattr(axes, f"{name}axis"), [tick for tick in _RATIO_TICKS if tick <= end]
    ticks = ticks[:: 1 + len(ticks) // 8]
    axis.set_ticks(ticks, [plain_number(tick) for tick in ticks])
    axis.set_minor_locator(NullLocator())
    getattr(axes, f"set_{name}lim")(1 - unit / 2, end)
