"""Chooses the figures of a study, and the runs that each one shows."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from matplotlib.figure import Figure

from ..plots import case_study, charts
from ..plots.style import method_styles
from ..solver import solve
from .cases import shows
from .quantities import SEEDS, SIZES, label
from .results import Outcome, grouped
from .spec import FigureSpec, Spec, is_number
from .tables import Table, route_table
from .tasks import restore_solution

_MOST_COPIES = 12
_OF_SINGLE_RUNS = ("convergence", "maps")
_TITLES = {
    "box": "The methods compared",
    "pareto": "Delay against energy",
    "convergence": "Convergence",
    "maps": "Case study",
}


class Picture(NamedTuple):
    name: str  # of its files
    title: str
    caption: str
    figure: Figure


def study_figures(spec: Spec, outcomes: Sequence[Outcome]) -> Iterator[Picture | Table]:
    """A figure is drawn once for each setting of the options that it has no axis for."""
    solved = [item for item in outcomes if not item.failed]
    for wanted in spec.figures or _default_figures(spec, solved):
        shown = [item for item in solved if shows(wanted, item.row)]
        columns = _columns_to_split_by(spec, wanted, shown)
        copies = list(grouped(shown, columns).items())
        for values, runs in copies[:_MOST_COPIES]:
            setting = {k: v for k, v in zip(columns, values, strict=True) if v is not None}
            caption = _describe(setting)
            if len(copies) > _MOST_COPIES:
                caption += f" Of {len(copies)} settings, the first {_MOST_COPIES} are drawn."
            for item in _draw(spec, wanted, runs, caption):
                yield item._replace(name="-".join(map(str, [item.name, *setting.values()])))


def _default_figures(spec: Spec, solved: Sequence[Outcome]) -> list[FigureSpec]:
    quantities = FigureSpec.y
    if any(item.case.settings.certify for item in solved):
        quantities += ("gap",)
    axes = [name for name in spec.varied if _is_axis(name, solved)]
    figures = [FigureSpec("lines", "", spec.methods, {}, x, quantities) for x in axes]
    if "alpha" in axes:
        figures.append(FigureSpec("pareto", "", spec.methods, {}))
    return figures or [FigureSpec("box", "", spec.methods, {}, y=quantities)]


def _is_axis(column: str, outcomes: Sequence[Outcome]) -> bool:
    return all(is_number(item.row.get(column, 0)) for item in outcomes)


def _differing(columns: Sequence[str], outcomes: Sequence[Outcome]) -> list[str]:
    return [name for name in columns if len({item.row.get(name) for item in outcomes}) > 1]


def _columns_to_split_by(spec: Spec, wanted: FigureSpec, shown: Sequence[Outcome]) -> list[str]:
    axis = "alpha" if wanted.kind == "pareto" else wanted.x
    columns = _differing([name for name in ("instance", *spec.varied) if name != axis], shown)
    if wanted.kind in _OF_SINGLE_RUNS:
        return columns
    across_instances = wanted.kind == "box" or (axis in SIZES and axis not in spec.varied)
    if across_instances or len(grouped(shown, columns)) > _MOST_COPIES:
        columns = [name for name in columns if name != "instance"]
    return columns if len(grouped(shown, columns)) <= _MOST_COPIES else []


def _describe(setting: dict[str, object]) -> str:
    return " ".join(f"{label(name)}: {value}." for name, value in setting.items())


def _draw(
    spec: Spec, wanted: FigureSpec, runs: Sequence[Outcome], setting: str
) -> Iterator[Picture | Table]:
    if wanted.kind in _OF_SINGLE_RUNS:
        seeds = _differing(SEEDS, runs)
        first, runs = next(iter(grouped(runs, seeds).items()))
        setting += " " + _describe(dict(zip(seeds, first, strict=True)))
    by_method = {method: own for (method,), own in grouped(runs, ["method"]).items()}
    by_method = {method: by_method[method] for method in wanted.methods if method in by_method}
    title = wanted.title or _TITLES.get(wanted.kind) or f"Results by {wanted.x}"
    if wanted.kind == "maps":
        yield from _maps({m: own[0] for m, own in by_method.items()}, wanted.demand, title, setting)
        return
    styles = method_styles(spec.methods)
    series = [
        charts.Series(method, styles[method], [item.row for item in own])
        for method, own in by_method.items()
    ]
    x, delay, energy, *ys = (
        charts.Quantity(name, label(name)) for name in (wanted.x, "delay_s", "energy_j", *wanted.y)
    )
    ys = [y for y in ys if any(one.values(y.column) for one in series)]
    name, pooled = wanted.kind, _pooled(spec, wanted, runs)
    if wanted.kind == "pareto":
        figure = charts.pareto_chart(series, delay, energy)
        caption = f"One point for each α, which is written along {series[0].method}."
        caption += f" Medians over {pooled}." if pooled else ""
    elif wanted.kind == "convergence":
        figure = charts.convergence_chart(series)
        caption = "A star marks the best round, which is the one returned."
    elif ys and wanted.kind == "box":
        figure = charts.box_chart(series, ys)
        caption = pooled and (
            f"Spread over {pooled}: a dot a run, or from five runs on a box with the quartiles, "
            "whiskers to the last runs within 1.5 boxes, and dots for those beyond."
        )
    elif ys and any(one.values(x.column) for one in series):
        figure, name = charts.line_chart(series, x, ys, wanted.log), f"by-{wanted.x}"
        caption = pooled and f"Medians over {pooled}, in a band from least to most."
    else:
        return
    yield Picture(name, title, f"{setting} {caption}".strip(), figure)


def _pooled(spec: Spec, wanted: FigureSpec, runs: Sequence[Outcome]) -> str:
    """What differs between the runs behind one point or box."""
    axis = "alpha" if wanted.kind == "pareto" else wanted.x
    columns = ["instance", *spec.varied, *SEEDS]
    points = grouped(runs, ["method", axis]).values()
    return ", ".join(dict.fromkeys(name for own in points for name in _differing(columns, own)))


def _maps(
    runs: dict[str, Outcome], demand: int | None, title: str, setting: str
) -> Iterator[Picture | Table]:
    solutions = {method: restore_solution(item.case, item.row) for method, item in runs.items()}
    first = next(iter(solutions.values()))
    if demand is None:
        hops = [max((len(nodes) for nodes, _ in paths), default=0) for paths in first.routes]
        demand = hops.index(max(hops))
    shortest = solve(first.problem, method="sp-sa", delay_scale=1, energy_scale=1)
    caption = f"{setting} Width shows traffic.".strip()
    routes = case_study.route_maps(solutions, shortest, demand)
    yield Picture("routes", f"{title}: routes", caption, routes)
    yield Picture("power", f"{title}: power", caption, case_study.power_maps(solutions))
    yield route_table(solutions, demand, setting)
