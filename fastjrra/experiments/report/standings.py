"""The figures that rank methods over networks: performance profiles, and cost against time."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from fastjrra.experiments.inference import TIE, geometric_interval
from fastjrra.experiments.quantities import Row
from fastjrra.plots import benchmark_charts
from fastjrra.plots.benchmark_charts import Profile, TimedCost
from fastjrra.plots.style import MethodStyle
from fastjrra_kernels.arrays import Floats

from .labels import label
from .results import CaseResult, grouped
from .samples import (
    Design,
    Key,
    Mean,
    best_costs,
    by_network,
    common_means,
    key_of,
    network_ratios,
    ratio,
    seed_means,
)

_CURVE_POINTS = 120
_WIDE_RANGING = ("seconds", "peak_memory_mib")  # their ratios span powers of ten


def profile_figure(
    design: Design,
    runs: Sequence[CaseResult],
    columns: Sequence[str],
    styles: Mapping[str, MethodStyle],
) -> tuple[Figure, str]:
    """Return the performance profiles (Dolan and Moré) of `columns`, and their caption."""
    means = seed_means(design, runs)
    trials = len({key_of(item, design.trial) for item in runs})
    panels = []
    for column in columns:
        measured = [mean for mean in means if mean.row.get(column) is not None]
        best: dict[Key, float] = {}
        for mean in measured:
            best[mean.trial] = min(mean.row[column], best.get(mean.trial, np.inf))
        ratios: dict[str, list[float]] = {method: [] for (method,) in grouped(runs, ["method"])}
        for mean in measured:
            value = ratio(mean.row[column], best[mean.trial])
            ratios[mean.row["method"]].append(1.0 if value <= 1 + TIE else value)
        title = label(column).partition(" (")[0]
        panels.append(Profile(title, ratios, near_one=column not in _WIDE_RANGING))
    what = "trials" if design.setting else "networks"
    caption = (
        f"The share of all {trials} {what} on which a method is within a factor of the best method "
        "there, with seeds averaged. Higher is better. A failure is within no factor."
    )
    return benchmark_charts.profile_chart(panels, trials, what, styles), caption


def cost_time_figure(
    design: Design, runs: Sequence[CaseResult], styles: Mapping[str, MethodStyle]
) -> tuple[Figure, str] | None:
    """Return cost against time with its caption, or None if no trial was solved by all."""
    best, methods, count = best_costs(runs), {}, 0
    for (method, *_), means in common_means(design, runs).items():
        bases = [best(mean) for mean in means]
        costs = network_ratios(means, "cost", bases)
        seconds = geometric_interval(network_ratios(means, "seconds", [1] * len(means)))
        cost = geometric_interval(costs, least=1.0)
        methods[method] = TimedCost(seconds, cost, *_curve(means, bases))
        count = len(costs)
    if not methods:
        return None
    networks = "networks" if count > 1 else "network"
    caption = (
        f"Geometric means over the {count} {networks} that all these methods "
        "solved, with seeds averaged. Left: at the end of the runs, with 95% intervals. Right: the "
        "cheapest plan so far, from the time when every run has one until the last ends."
    )
    return benchmark_charts.cost_time_chart(methods, styles), caption


def _curve(means: Sequence[Mean], bases: Sequence[float]) -> tuple[Floats, Floats]:
    """Return times, and at each the mean of the least cost so far over its base."""
    steps = [[_steps(item.row) for item in mean.runs] for mean in means]
    start, end = (max(times[place] for own in steps for times, _ in own) for place in (0, -1))
    grid = np.geomspace(start, end, _CURVE_POINTS).clip(start, end)
    logs = []
    for own, base in zip(steps, bases, strict=True):
        so_far = [costs[np.searchsorted(times, grid, side="right") - 1] for times, costs in own]
        logs.append(np.log(ratio(np.mean(so_far, axis=0), base)))
    networks = by_network(means, logs, lambda own: np.mean(own, axis=0))
    return grid, np.exp(np.mean(networks, axis=0))


def _steps(row: Row) -> tuple[Floats, Floats]:
    """Return the times of a run's plans, and the least cost up to each."""
    plans = [*zip(row.get("history_seconds", ()), row["history"], strict=False)]
    times, costs = np.array([*plans, (row["seconds"], row["cost"])]).T
    return times.clip(1e-9), np.minimum.accumulate(costs)
