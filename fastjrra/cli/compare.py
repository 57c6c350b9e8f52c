"""`fastjrra compare`: several methods on one network, as a table."""

import json
from typing import Any

import click

from fastjrra.errors import InputError, note
from fastjrra.model.methods import METHODS
from fastjrra.model.settings import Settings, settings_from
from fastjrra.model.solution import Solution
from fastjrra.model.what_ifs import describe_default_scales, describe_loss

from .compile import compile_when_needed
from .options import SOLVER_FLAGS, flags, network_options, pop_problem
from .progress import progress_display
from .summary import WIDE_GAP, aligned, weak_bound_note

_SHARED_FLAGS = [name for name in SOLVER_FLAGS if name not in ("method", "max_delay_s")]
_COLUMNS = {
    "cost": ("cost", ".6g"),
    "lost_mbit": ("lost (Mbit)", ".6g"),
    "ratio": ("/ best", ".3f"),
    "delay_s": ("delay (s)", ".4g"),
    "energy_j": ("energy (J)", ".4g"),
    "active_links": ("links", "d"),
    "gap": ("gap", ".2%"),
    "seconds": ("time (s)", ".4f"),
    "bound_seconds": ("bound (s)", ".4f"),
}


@click.command("compare")
@network_options
@click.option(
    "--methods",
    default=",".join(METHODS),
    metavar="A,B,...",
    help="The methods to run, with commas; your own as module:function.  [default: all]",
)
@flags(Settings, *_SHARED_FLAGS)
@click.option("--json", "as_json", is_flag=True, help="Print the rows as a JSON list.")
def command(methods: str, as_json: bool, **options: Any) -> None:
    """Solve one network with every method, and print a table, cheapest first.

    All methods get the same scales, so their costs compare. --time-limit holds for each method.
    With --certify, one lower bound, which is timed apart, gives the gap of them all.

    \b
    Example:
      fastjrra compare links.csv demands.csv --stress 5
    """
    from fastjrra.experiments.comparison import Comparison

    names = [name.strip() for name in methods.split(",")]
    shared = {name: options.pop(name) for name in _SHARED_FLAGS}
    comparison = Comparison(names, shared)
    problem = pop_problem(options)
    if None in (shared["delay_scale"], shared["energy_scale"]) and not as_json:
        note(describe_default_scales(problem))
    solved = [*names, Settings.method] if shared["certify"] else names  # the search gives the bound
    compile_when_needed(problem, lambda: [settings_from(shared | {"method": m}) for m in solved])
    try:
        with progress_display() as progress:
            comparison.run(problem, progress)
    finally:
        if rows := comparison.rows():
            table = _table(rows, problem.lost_mbit, comparison.certified)
            click.echo(json.dumps(rows, indent=1) if as_json else table)
    if all(row["status"] == "error" for row in rows):
        raise InputError(rows[0]["error"])


def _table(rows: list[dict[str, Any]], lost_mbit: float, certified: Solution | None) -> str:
    best = rows[0].get("cost")
    rows = [row | {"ratio": row["cost"] / best} if best and "cost" in row else row for row in rows]
    rows = [row | {"lost_mbit": lost_mbit or None} for row in rows]
    notes = [describe_loss(lost_mbit)] if lost_mbit else []
    gap = rows[0].get("gap")
    if certified and "cost" in rows[0] and (gap is None or gap > WIDE_GAP):
        # Where even the cheapest plan has a wide gap, the gaps tell nothing that the costs do not.
        searched = any(row["method"] == "bcd-search" for row in rows)
        method = "bcd-search" if searched else rows[0]["method"]
        verdict = weak_bound_note(gap, method, certified.status)
        notes.append(f"lower bound {rows[0]['lower_bound']:.6g}, for the cheapest plan: {verdict}")
        rows = [row | {"gap": None} for row in rows]
    columns = [["method", *(row["method"] for row in rows)]]
    for name, (title, style) in _COLUMNS.items():
        cells = ["" if row.get(name) is None else format(row[name], style) for row in rows]
        if any(cells):
            columns.append([title, *cells])
    statuses = [": ".join(filter(None, [row["status"], row.get("error")])) for row in rows]
    lines = list(zip(*columns, ["status", *statuses], strict=True))
    table = "\n".join(aligned(lines, right=range(1, len(columns))))
    return "\n".join([table, "", *notes]) if notes else table
