"""Draws the scaling series of a run."""

import matplotlib
from matplotlib.figure import Figure

from .figures import MIB
from .runs import columns
from .table import exponent

_BLUE, _GREY = "#0072B2", "#666666"


def draw_scaling(run, path):
    nodes, seconds, peers, peaks = columns(run, "scaling", "nodes", "seconds", "peer", "peak_bytes")
    figure = Figure(figsize=(8.5, 3.4), layout="constrained")
    time, memory = figure.subplots(1, 2)
    label = f"bcd-search (exponent {exponent(nodes, seconds):.2f})"
    time.loglog(nodes, seconds, "o-", color=_BLUE, label=label)
    label = "scipy's dijkstra, once a demand"
    time.loglog(nodes, [peer["seconds"] for peer in peers], "s--", color=_GREY, label=label)
    time.set(ylabel="time (s)")
    time.legend(frameon=False, loc="upper left", fontsize="small")
    memory.semilogx(nodes, [peak / MIB for peak in peaks], "o-", color=_BLUE)
    memory.set(ylabel="peak memory of the process (MiB)", ylim=(0, 1.1 * max(peaks) / MIB))
    for axes in (time, memory):
        axes.set(xlabel="nodes")
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.grid(alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
    path.parent.mkdir(parents=True, exist_ok=True)
    # Without a date or random ids, the same run gives the same file.
    with matplotlib.rc_context({"svg.hashsalt": "scaling"}):
        figure.savefig(path, metadata={"Date": None} if path.suffix == ".svg" else None)
