"""Draws a history as one page, which needs no other file."""

import base64
import math
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fastjrra.experiments.markup import html_page
from fastjrra.plots import style
from fastjrra.plots.files import render

from .history import PAGE_MARK, Step, steps_of
from .records import Record
from .text import case_lines, exponent_lines, ratio_text, verdict_text
from .verdicts import ERROR_RATE, LIMITS, judge, total

_TITLES = {"time": "Time", "cost": "Cost", "memory": "Peak memory", "gap": "Cost / lower bound"}
_FLAGGED = "#cc3311"


def trend_page(records: Sequence[Record]) -> str:
    names = dict.fromkeys(item["method"] for record in records[::-1] for item in record["methods"])
    sections = []
    for name in names:
        steps = steps_of(records, name)
        shown = [key for key in LIMITS if any(key in step.record for step in steps)]
        figures = {f"The trend of {name}": _trend(steps, shown)} if shown else {}
        latest = steps[-1].record
        if "sizes" in latest and any(key in latest for key in LIMITS):
            figures[f"The latest run of {name}, against size"] = _against_size(latest)
        images = {
            title: base64.b64encode(render(figure, "svg")).decode()
            for title, figure in figures.items()
        }
        sections.append({"name": name, "steps": steps[::-1], "quantities": shown, "images": images})
    page = html_page(
        Path(__file__).with_name("trend.html"),
        mark=PAGE_MARK,
        records=records,
        sections=sections,
        titles=_TITLES,
        ratio_text=ratio_text,
        verdict_text=verdict_text,
        details=_details,
    )
    return page.encode(errors="backslashreplace").decode()  # a file name may be no Unicode


def _details(method: Record) -> list[str]:
    """Return a line for each case that failed or regressed, and for each worse exponent."""
    lines = [f"fails on {name}" for name in method["failures"]]
    for quantity in (key for key in LIMITS if key in method):
        lines += case_lines(quantity, method[quantity])
        lines += exponent_lines(quantity, method[quantity], only_worse=True)
    return lines


def _trend(steps: Sequence[Step], quantities: Sequence[str]) -> Figure:
    """Each quantity relative to the first old side, in its interval."""
    figure, panels = style.panel_grid(len(quantities), len(quantities), style.PAGE_WIDTH_IN, 1.9)
    for quantity, axes in zip(quantities, panels, strict=True):
        own = [step for step in steps if quantity in step.record]
        limit = LIMITS[quantity]
        levels = [judge(total(step.chain(quantity)), limit, ERROR_RATE) for step in own]
        runs = [own[0].run, *(step.run + 1 for step in own)]
        ratios, lows, highs = zip((1.0, 1.0, 1.0), *(level[:3] for level in levels), strict=True)
        axes.fill_between(runs, lows, highs, color=style.FAINT, linewidth=0)
        axes.axhline(1, color=style.INK, linewidth=0.5, linestyle=":")
        axes.plot(runs, ratios, color=style.INK, marker="o", markersize=2.5, linewidth=1)
        for step, level in zip(own, levels, strict=True):
            if quantity in step.record["creep"] or step.record[quantity]["verdict"] == "regression":
                axes.plot(step.run + 1, level.ratio, color=_FLAGGED, marker="o", markersize=5)
        margin = math.exp(2 * limit)
        axes.set_ylim(min(ratios) / margin, max(ratios) * margin)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        style.label_axes(axes, x="Run", title=_TITLES[quantity])
    return figure


def _against_size(method: Record) -> Figure:
    """Each case's ratio over its size."""
    quantities, sizes = [key for key in LIMITS if key in method], method["sizes"]["cases"]
    figure, panels = style.panel_grid(len(quantities), len(quantities), style.PAGE_WIDTH_IN, 1.9)
    for quantity, axes in zip(quantities, panels, strict=True):
        ratios, regressed = method[quantity]["cases"], method[quantity]["regressed"]
        colours = [_FLAGGED if name in regressed else style.INK for name in ratios]
        axes.axhline(1, color=style.INK, linewidth=0.5, linestyle=":")
        axes.scatter([sizes[name] for name in ratios], [*ratios.values()], s=9, c=colours)
        margin = math.exp(2 * LIMITS[quantity])
        axes.set_ylim(min(1, *ratios.values()) / margin, max(1, *ratios.values()) * margin)
        axes.set_xscale("log")
        style.tick_log_axis(axes.xaxis, min(sizes.values()), max(sizes.values()))
        x = method["sizes"]["measure"].capitalize()
        style.label_axes(axes, x=x, title=f"{_TITLES[quantity]}, latest run")
    return figure
