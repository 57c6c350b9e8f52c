"""`fastjrra compare`: several methods on one network, as a table."""

import json
from typing import Any

import click

from fastjrra.errors import InputError
from fastjrra.settings import METHODS
from fastjrra.support.arguments import check_choice

from .network_options import network_options, pop_problem
from .progress import announce_compiling, progress_display
from .solver_options import pop_solver_options, solver_options

_COLUMNS = {
    "cost": ("cost", ".6g"),
    "ratio": ("/ best", ".3f"),
    "delay_s": ("delay (s)", ".4g"),
    "energy_j": ("energy (J)", ".4g"),
    "active_links": ("links", "d"),
    "gap": ("gap", ".2%"),
    "seconds": ("time (s)", ".4f"),
}


@click.command("compare")
@network_options
@click.option(
    "--methods",
    default=",".join(METHODS),
    metavar="A,B,...",
    help="The methods to run, with commas between them.  [default: all]",
)
@solver_options
@click.option("--json", "as_json", is_flag=True, help="Print the rows as a JSON list.")
def command(methods: str, as_json: bool, **options: Any) -> None:
    """Solve one network with every method, and print a table, cheapest first.

    All methods get the same scales, so their costs compare. --time-limit holds for each method.
    With --certify, one lower bound gives the gap of them all.

    \b
    Example:
      fastjrra compare links.csv demands.csv --stress 5
    """
    from fastjrra.studies.comparison import Comparison

    names = [check_choice("method", name.strip(), METHODS) for name in methods.split(",")]
    comparison = Comparison(pop_solver_options(options))
    problem = pop_problem(options)
    announce_compiling()
    try:
        with progress_display() as progress:
            comparison.run(problem, names, progress)
    finally:
        if rows := comparison.rows():
            click.echo(json.dumps(rows, indent=1) if as_json else _table(rows))
    if all(row["status"] == "error" for row in rows):
        raise InputError(rows[0]["error"])


def _table(rows: list[dict[str, Any]]) -> str:
    best = rows[0].get("cost")
    rows = [row | {"ratio": row["cost"] / best} if best and "cost" in row else row for row in rows]
    columns = [_aligned(["method", *(row["method"] for row in rows)], "<")]
    for name, (title, style) in _COLUMNS.items():
        cells = ["" if row.get(name) is None else format(row[name], style) for row in rows]
        if any(cells):
            columns.append(_aligned([title, *cells], ">"))
    columns.append(
        ["status", *(": ".join(filter(None, [r["status"], r.get("error")])) for r in rows)]
    )
    return "\n".join("  ".join(line) for line in zip(*columns, strict=True))


def _aligned(cells: list[str], side: str) -> list[str]:
    width = max(map(len, cells))
    return [f"{cell:{side}{width}}" for cell in cells]
