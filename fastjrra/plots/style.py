"""The look that all figures share. It is set on each figure, not in matplotlib's settings."""

import math
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from fastjrra.model.methods import METHODS

PAGE_WIDTH_IN = 7.2  # both columns of a journal
FONT_SIZE = 8.0
INK = "#222222"
FAINT = "#dddddd"

_LOG_STEPS = {1.2: (1, 2, 3, 5), 2: (1, 2, 5), 3: (1, 3), math.inf: (1,)}  # by decades shown

# Paul Tol's colour-blind safe schemes: "muted" for our methods, "vibrant" for the user's.
_OUR_COLOURS = (
    "#000000", "#332288", "#cc6677", "#88ccee", "#882255",
    "#117733", "#999933", "#44aa99", "#aa4499", "#ddcc77",
)  # fmt: skip
_USER_COLOURS = ("#ee7733", "#0077bb", "#cc3311", "#ee3377", "#888888")
_OUR_MARKERS = "os^Dv<>PXp"
_USER_MARKERS = "*hd8H"


class MethodStyle(NamedTuple):
    color: str
    marker: str
    linestyle: str


def method_styles(methods: Sequence[str]) -> dict[str, MethodStyle]:
    """Return each method's style: fixed for built-in methods, by order for the user's."""
    styles = {
        method: MethodStyle(colour, marker, "-" if method.startswith("bcd") else "--")
        for method, colour, marker in zip(METHODS, _OUR_COLOURS, _OUR_MARKERS, strict=True)
    }
    for index, method in enumerate([method for method in methods if method not in styles]):
        lap, place = divmod(index, len(_USER_COLOURS))
        marker = _USER_MARKERS[(lap + place) % len(_USER_MARKERS)]
        styles[method] = MethodStyle(_USER_COLOURS[place], marker, "-.")
    return {method: styles[method] for method in methods}


def literal(name: str, longest: int = 40) -> str:
    """A name as matplotlib must get it to print it as it is: on one line, and not as maths."""
    if len(name) > longest:
        name = f"{name[: (longest - 1) // 2]}…{name[-(longest // 2) :]}"
    return "".join(c if c.isprintable() else " " for c in name).replace("$", r"\$")


def width_in_ems(text: str) -> float:
    """Return an upper estimate of the width of `text`, without a renderer."""
    return sum(1.0 if c in "MWmw@%" or ord(c) > 0x2000 else 0.7 for c in text)


def plain_number(value: float, _position: int | None = None) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e7 else f"{value:.4g}"


def new_figure(width_in: float, height_in: float) -> Figure:
    return Figure(figsize=(width_in, height_in), layout="constrained", facecolor="white")


def panel_grid(
    count: int, columns: int, width_in: float, row_height_in: float, *, sharey: bool = False
) -> tuple[Figure, list[Axes]]:
    rows = math.ceil(count / columns)
    figure = new_figure(width_in, rows * row_height_in)
    gaps = {"hspace": 0.05, "wspace": 0.04}
    panels = [*figure.subplots(rows, columns, squeeze=False, sharey=sharey, gridspec_kw=gaps).flat]
    for spare in panels[count:]:
        spare.remove()
    return figure, panels[:count]


def add_notes(figure: Figure, notes: Sequence[str], separator: str) -> None:
    """Write those of the notes that are not empty above the panels."""
    if text := separator.join(filter(None, notes)):
        letters = int(figure.get_figwidth() * 72 / (0.56 * (FONT_SIZE - 1)))
        text = "\n".join(textwrap.fill(line, letters) for line in text.splitlines())
        figure.suptitle(text, x=0.01, ha="left", fontsize=FONT_SIZE - 1)


def add_legend(figure: Figure, entries: Sequence[Line2D], most_columns: int = 6) -> None:
    """Add a legend below the panels, in as many columns as fit, and heighten the figure."""
    labels = [str(entry.get_label()) for entry in entries]
    entry_in = 0.45 + 0.85 * FONT_SIZE / 72 * max(map(width_in_ems, labels))
    fitting = min(most_columns, max(1, int(figure.get_figwidth() / entry_in)))
    rows = math.ceil(len(entries) / fitting)
    legend = figure.legend(
        entries,
        ["-"] * len(entries),  # matplotlib may drop a label that starts with an underscore
        loc="outside lower center",
        ncols=math.ceil(len(entries) / rows),
        fontsize=FONT_SIZE,
        frameon=False,
        columnspacing=1.2,
        handlelength=2.4,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    figure.set_figheight(figure.get_figheight() + 0.1 + 0.17 * rows)


def label_axes(axes: Axes, x: str = "", y: str = "", title: str = "") -> None:
    axes.set_xlabel(x, fontsize=FONT_SIZE)
    axes.set_ylabel(y, fontsize=FONT_SIZE)
    axes.set_title(title, fontsize=FONT_SIZE + 1, loc="left")
    axes.tick_params(labelsize=FONT_SIZE - 1, length=2.5)
    axes.spines[["top", "right"]].set_visible(False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.get_offset_text().set_fontsize(FONT_SIZE - 1)


def tick_log_axis(axis: Axis, low: float, high: float) -> None:
    """Tick a logarithmic axis with plain numbers, and enough of them for a short range."""
    decades = math.log10(high / low)
    if decades < 0.7:
        axis.set_major_locator(MaxNLocator(4))
    else:
        steps = next(steps for most, steps in _LOG_STEPS.items() if decades < most)
        axis.set_major_locator(LogLocator(subs=steps, numticks=9))
    axis.set_major_formatter(FuncFormatter(plain_number))
    axis.set_minor_formatter(NullFormatter())
