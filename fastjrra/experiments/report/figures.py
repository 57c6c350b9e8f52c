"""Chooses the figures of a study, and the runs that each one shows."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from fastjrra.api import solve
from fastjrra.experiments.design.cases import shows
from fastjrra.experiments.design.figure_spec import PROFILED, FigureSpec
from fastjrra.experiments.design.spec import Spec
from fastjrra.experiments.quantities import SEEDS, Row
from fastjrra.experiments.spec_values import is_number
from fastjrra.experiments.workers.tasks import restore_solution
from fastjrra.model.plan import Iteration
from fastjrra.model.problem import without_channels
from fastjrra.plots import case_study, charts
from fastjrra.plots.style import MethodStyle, add_notes, method_styles
from fastjrra.plots.traces import trace_chart

from .comparability import LOSS_NOTE, scales_note, split_by_loss, with_notes
from .labels import label
from .results import CaseResult, grouped
from .samples import common_means, design_of, key_of
from .standings import cost_time_figure, profile_figure
from .table import Table
from .tables import route_table

_MOST_COPIES = 12
_OF_SINGLE_RUNS = ("convergence", "trace", "maps")
_OF_ALL_TRIALS = ("profile", "cost-time")
_IN_SCALES = {"cost", "normalized_objective", "lower_bound"}
_TITLES = {
    "profile": "Performance profiles",
    "cost-time": "Cost against time",
    "box": "The methods compared",
    "pareto": "Delay against energy",
    "convergence": "Convergence",
    "trace": "Convergence of routing and allocation",
    "maps": "Case study",
}
_NORMALISED = (
    "The paper's normalised objective counts only the slowest path of a split demand. That "
    "flatters ksp-pda, which splits them all; the cost is what the methods minimise."
)


class Picture(NamedTuple):
    name: str  # of its files
    title: str
    caption: str
    figure: Figure


def study_figures(spec: Spec, outcomes: Sequence[CaseResult]) -> Iterator[Picture | Table]:
    """Yield each figure of the spec, once for each setting of the options that are no axis."""
    solved = [item for item in outcomes if not item.failed]
    for wanted in spec.figures or _default_figures(spec, solved):
        shown = [item for item in outcomes if shows(wanted, item.row)]
        if wanted.kind in _OF_SINGLE_RUNS:
            shown = [item for item in shown if not item.failed]
        columns = _columns_to_split_by(spec, wanted, shown)
        copies = list(grouped(shown, columns).items())
        for values, runs in copies[:_MOST_COPIES]:
            if not spec.figures and wanted.x and not _differing([wanted.x], runs):
                continue
            setting = {k: v for k, v in zip(columns, values, strict=True) if v is not None}
            if wanted.kind in _OF_SINGLE_RUNS:
                seeds = _differing(SEEDS, runs)
                first, runs = next(iter(grouped(runs, seeds).items()))
                setting |= zip(seeds, first, strict=True)
            # The lost traffic itself is the one thing in which all runs compare.
            parts = [(False, runs)] if set(wanted.y) == {"lost_mbit"} else split_by_loss(runs)
            for has_loss, part in parts:
                for item in _draw(spec, wanted, part):
                    marked = _with_cost_notes(item, wanted, part, has_loss)
                    yield _with_setting(marked, setting, len(copies))


def _with_cost_notes(
    item: Picture | Table, wanted: FigureSpec, runs: Sequence[CaseResult], has_loss: bool
) -> Picture | Table:
    """The notes stand in the picture too, since its files are used without the caption."""
    shows_cost = item.name in ("convergence", "routes") or (
        wanted.kind in ("lines", "box") and _IN_SCALES.intersection(wanted.y)
    )
    notes = [LOSS_NOTE if has_loss else "", scales_note(runs) if shows_cost else ""]
    if isinstance(item, Picture):
        add_notes(item.figure, notes, "\n")
    if has_loss:
        item = item._replace(name=f"{item.name}-lost", title=f"{item.title}, with lost traffic")
    return item._replace(caption=with_notes(item.caption, *notes))


def _with_setting(item: Picture | Table, setting: Row, copies: int) -> Picture | Table:
    described = ", ".join(f"{name} {value}" for name, value in setting.items())
    caption = item.caption
    if copies > _MOST_COPIES:
        caption += f" Of {copies} settings, the first {_MOST_COPIES} are shown."
    return item._replace(
        name="-".join(map(str, [item.name, *setting.values()])),
        title=f"{item.title} ({described})" if described else item.title,
        caption=caption.strip(),
    )


def _default_figures(spec: Spec, solved: Sequence[CaseResult]) -> list[FigureSpec]:
    quantities = FigureSpec.y
    if any(item.case.settings.certify for item in solved):
        quantities += ("gap",)
    axes = [name for name in spec.varied if all(is_number(r.row.get(name, 0)) for r in solved)]
    figures = [FigureSpec("lines", "", spec.methods, {}, x, quantities) for x in axes]
    if "alpha" in axes:
        figures.append(FigureSpec("pareto", "", spec.methods, {}, "alpha"))
    figures = figures or [FigureSpec("box", "", spec.methods, {}, y=quantities)]
    if len(spec.methods) > 1:
        if len({key_of(item, design_of(spec).network) for item in solved}) > 1:
            figures.append(FigureSpec("profile", "", spec.methods, {}, y=PROFILED))
        figures.append(FigureSpec("cost-time", "", spec.methods, {}))
    return figures


def _differing(columns: Sequence[str], outcomes: Sequence[CaseResult]) -> list[str]:
    return [name for name in columns if len({item.row.get(name) for item in outcomes}) > 1]


def _columns_to_split_by(spec: Spec, wanted: FigureSpec, shown: Sequence[CaseResult]) -> list[str]:
    if wanted.kind in _OF_ALL_TRIALS:
        return _differing(["allocator"] if "allocator" in spec.varied else [], shown)
    shown = [item for item in shown if not item.failed]
    columns = _differing(["instance", *spec.varied], shown)
    if wanted.kind in _OF_SINGLE_RUNS:
        return columns
    if _differing([wanted.x], shown):  # a column that decides x would leave one point a figure
        columns = [
            name
            for name in columns
            if len(grouped(shown, [name, wanted.x])) > len(grouped(shown, [name]))
        ]
    if wanted.kind == "box" or len(grouped(shown, columns)) > _MOST_COPIES:
        columns = [name for name in columns if name != "instance"]
    return columns if len(grouped(shown, columns)) <= _MOST_COPIES else []


def _draw(spec: Spec, wanted: FigureSpec, runs: Sequence[CaseResult]) -> Iterator[Picture | Table]:
    title = wanted.title or _TITLES.get(wanted.kind) or f"Results by {wanted.x}"
    runs = sorted(runs, key=lambda item: wanted.methods.index(item.row["method"]))
    of_all = method_styles(spec.methods)
    styles = {item.row["method"]: of_all[item.row["method"]] for item in runs}
    if all(item.failed for item in runs):
        return
    if wanted.kind == "maps":
        firsts = {method: own[0] for (method,), own in grouped(runs, ["method"]).items()}
        yield from _maps(firsts, wanted, title)
    elif wanted.kind == "trace":
        yield from _traces(runs, wanted, styles, title)
    elif wanted.kind == "profile":
        figure, caption = profile_figure(design_of(spec), runs, wanted, styles)
        yield Picture(wanted.kind, title, caption, figure)
    elif wanted.kind == "cost-time":
        if drawn := cost_time_figure(design_of(spec), runs, wanted, styles):
            yield Picture(wanted.kind, title, drawn[1], drawn[0])
    else:
        yield from _chart(spec, wanted, runs, title)


def _points(spec: Spec, wanted: FigureSpec, runs: Sequence[CaseResult]) -> tuple[list[Row], str]:
    """Return the rows to draw, and a sentence on those that are left out.

    At each x they are of the trials that all methods solved. A spread is over the seeds of one
    network, or else over networks, with their seeds averaged.
    """
    if wanted.kind in _OF_SINGLE_RUNS:
        return [item.row for item in runs], ""
    design = design_of(spec)
    means = [
        mean
        for group in grouped(runs, [wanted.x]).values()
        for own in common_means(design, group).values()
        for mean in own
    ]
    kept = [item.row for mean in means for item in mean.runs]
    left_out = len(runs) - len(kept)
    note = f" Of {len(runs)} runs, {left_out} are left out, since they or a rival's failed."
    is_one_network = len({key_of(mean.runs[0], design.network) for mean in means}) == 1
    rows = kept if is_one_network else [mean.row for mean in means]
    return rows, note if left_out else ""


def _chart(
    spec: Spec, wanted: FigureSpec, runs: Sequence[CaseResult], title: str
) -> Iterator[Picture]:
    rows, left_out = _points(spec, wanted, runs)
    styles = method_styles(spec.methods)
    series = [
        charts.Series(method, styles[method], own)
        for method in wanted.methods
        if (own := [row for row in rows if row["method"] == method])
    ]
    if not series:
        return
    x, delay, energy, *ys = (
        charts.Quantity(name, label(name), is_ratio=name == "cost_over_best")
        for name in (wanted.x, "delay_s", "energy_j", *wanted.y)
    )
    ys = [y for y in ys if any(one.values(y.column) for one in series)]
    name, pooled, width = wanted.kind, _pooled(spec, wanted, rows), wanted.width_in
    if wanted.kind == "pareto":
        figure = charts.pareto_chart(series, delay, energy, width)
        caption = f"One point for each α, which is written along {series[0].method}."
        caption += f" Medians over {pooled}." if pooled else ""
    elif wanted.kind == "convergence":
        figure = charts.convergence_chart(series, width)
        caption = "A star marks the best round, which is the one returned."
    elif ys and wanted.kind == "box":
        figure = charts.box_chart(series, ys, width)
        caption = pooled and (
            f"Spread over {pooled}: a dot each, or from five on a box with the quartiles, "
            "whiskers to the last values within 1.5 boxes, and dots for those beyond."
        )
    elif ys and any(one.values(x.column) for one in series):
        figure, name = charts.line_chart(series, x, ys, wanted.log, width), f"by-{wanted.x}"
        caption = pooled and f"Medians over {pooled}, in a band from least to most."
    else:
        return
    if "cost_over_best" in wanted.y:
        caption += " The best is the least cost of any run with the same problem, α and scales."
    if "normalized_objective" in wanted.y:
        caption += " " + _NORMALISED
    yield Picture(name, title, caption + left_out, figure)


def _pooled(spec: Spec, wanted: FigureSpec, rows: Sequence[Row]) -> str:
    """Return the names of the options that differ between the rows behind one point or box."""
    points = len({(row["method"], row.get(wanted.x)) for row in rows})
    return ", ".join(
        name
        for name in ["instance", *spec.varied, *SEEDS]
        if len({(row["method"], row.get(wanted.x), row.get(name)) for row in rows}) > points
    )


def _traces(
    runs: Sequence[CaseResult], wanted: FigureSpec, styles: dict[str, MethodStyle], title: str
) -> Iterator[Picture]:
    traces = {item.row["method"]: [*map(_iteration, item.trace)] for item in runs if item.trace}
    if not traces:
        return
    caption = (
        "Each algorithm's duality gap after each step, from a run of its own. A line is one round, "
        "and all but a method's first are faint. A gap of 0 is drawn as 1e-16."
    )
    if absent := [method for method in styles if method not in traces]:
        caption += f" Without a trace: {', '.join(absent)}."
    yield Picture(wanted.kind, title, caption, trace_chart(traces, styles, wanted.width_in))


def _iteration(cells: Sequence[Any]) -> Iteration:
    algorithm, number, step, seconds, objective, gap = cells
    return Iteration(algorithm, number, step, seconds, objective, math.nan if gap is None else gap)


def _maps(runs: dict[str, CaseResult], wanted: FigureSpec, title: str) -> Iterator[Picture | Table]:
    solutions = {method: restore_solution(item.case, item.row) for method, item in runs.items()}
    first = next(iter(solutions.values()))
    if (demand := wanted.demand) is None:
        hops = [max((len(nodes) for nodes, _ in paths), default=0) for paths in first.routes]
        demand = hops.index(max(hops))
    shortest = solve(without_channels(first.problem), method="sp-sa", delay_scale=1, energy_scale=1)
    caption = "Width shows traffic, on one scale for all panels."
    routes = case_study.route_maps(solutions, shortest, demand, wanted.width_in)
    yield Picture("routes", f"{title}: routes", caption, routes)
    power = case_study.power_maps(solutions, wanted.width_in)
    yield Picture("power", f"{title}: power", caption, power)
    yield route_table(solutions, demand)
