"""Reads one [[figures]] table of a spec."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fastjrra.errors import InputError
from fastjrra.experiments.quantities import PLOTTED, SIZES
from fastjrra.experiments.spec_values import (
    Choices,
    as_values,
    choices_at,
    is_number,
    refuse_unknown,
    switch_at,
    text_at,
)
from fastjrra.support.arguments import check_choice, check_integer, check_number

_FIGURE_KEYS = {
    "lines": ("x", "y", "log"),
    "box": ("y",),
    "pareto": (),
    "convergence": (),
    "trace": (),
    "maps": ("demand",),
    "profile": ("y",),
    "cost-time": (),
}
_DEFAULT_QUANTITIES = ("cost", "delay_s", "energy_j", "seconds")
_WIDTHS_MM = (70, 500)  # narrower, the labels would leave no room for the data
PROFILED = ("cost", "seconds")
_LOWER_IS_BETTER = (*_DEFAULT_QUANTITIES, "path_delay_s", "normalized_objective", "peak_memory_mib")


@dataclass(frozen=True)
class FigureSpec:
    kind: str
    title: str
    methods: tuple[str, ...]
    where: Choices
    x: str = ""
    y: tuple[str, ...] = _DEFAULT_QUANTITIES
    log: bool = False
    demand: int | None = None
    width_in: float | None = None


def read_figure(
    entry: Mapping[str, Any], methods: Mapping[str, list[str]], instances: Mapping[str, Choices]
) -> FigureSpec:
    """Read a figure. `methods` gives the variants that each name of the spec stands for."""
    kind = check_choice("kind", text_at(entry, "kind"), _FIGURE_KEYS)
    refuse_unknown(entry, ("kind", "title", "methods", "where", "width_mm", *_FIGURE_KEYS[kind]))
    offered: Choices = {"instance": list(instances)}
    for choices in instances.values():
        for name, values in choices.items():
            offered.setdefault(name, []).extend(values)
    numeric = [name for name, values in offered.items() if all(map(is_number, values))]
    shown = as_values("methods", entry.get("methods", list(methods)))
    known = {name: [name] for names in methods.values() for name in names} | dict(methods)
    chosen = [one for name in shown for one in known[check_choice("method", name, known)]]
    usual, allowed = (PROFILED, _LOWER_IS_BETTER) if kind == "profile" else (FigureSpec.y, PLOTTED)
    quantities = as_values("y", entry.get("y", list(usual)))
    width = entry.get("width_mm")
    x = "alpha" if kind == "pareto" else ""
    if kind == "lines":
        x = check_choice("x", text_at(entry, "x"), dict.fromkeys([*SIZES, *numeric]))
    return FigureSpec(
        kind=kind,
        title=text_at(entry, "title", ""),
        methods=tuple(dict.fromkeys(chosen)),
        where=_where(entry.get("where", {}), offered),
        x=x,
        y=tuple(check_choice("quantity", quantity, allowed) for quantity in quantities),
        log=switch_at(entry, "log"),
        demand=check_integer("demand", entry["demand"], 0) if "demand" in entry else None,
        width_in=None if width is None else check_number("width_mm", width, *_WIDTHS_MM) / 25.4,
    )


def _where(table: Any, offered: Choices) -> Choices:
    if not isinstance(table, dict):
        raise InputError("where must be a table, such as { alpha = 0.4 }")
    where = choices_at(table, table)
    refuse_unknown(where, offered)
    for name, values in where.items():
        for value in values:
            if value not in offered[name]:
                raise InputError(f"where: no run has {name} = {value!r}")
    return where
