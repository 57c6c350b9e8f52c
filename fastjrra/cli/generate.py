"""`fastjrra generate`"""

from typing import Any

import click

from fastjrra.formats.network_folder import FILES
from fastjrra.generators import generate
from fastjrra.topology.random_demands import PATTERNS

from .options import Decorator, folder_flag


def _flag(name: str, help: str, **details: Any) -> Decorator:
    """With the default of `generate`'s keyword."""
    default = (generate.__kwdefaults__ or {})[name.replace("-", "_")]
    return click.option(f"--{name}", default=default, show_default=True, help=help, **details)


@click.command(short_help="Write a random network with demands.")
@folder_flag("--out", "Where the files go; it is created if need be.", "FOLDER", required=True)
@_flag("nodes", "Number of nodes.")
@_flag("demands", "Number of demands.")
@_flag("seed", "The same seed gives the same files.")
@_flag("degree", "Mean number of neighbours; the square grows to give it.", type=float)
@_flag("side-m", "Side of the square.  [default: 1000]", type=float, metavar="METRES")
@_flag("range-m", "The longest link.", metavar="METRES")
@_flag("pattern", "Demands join random pairs, or all end at one sink.", type=click.Choice(PATTERNS))
@click.option("--overwrite", is_flag=True, help="Replace the files if they exist.")
def command(**options: Any) -> None:
    """Write a random network as links.csv (m), demands.csv (Mbit) and positions.csv (m).

    Nodes are scattered over a square, and linked both ways when in range. Every demand has a
    route. The defaults are those of the paper.

    \b
    Example:
      fastjrra generate --nodes 10000 --degree 16 --demands 1000 --out city
      fastjrra solve city/links.csv city/demands.csv
    """
    problem = generate(**options)
    click.echo(
        f"Wrote {len(problem.nodes):,} nodes, {len(problem.gain):,} links and "
        f"{len(problem.demand_mbit):,} demands to {options['out']}: {', '.join(FILES)}"
    )
