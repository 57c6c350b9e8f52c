"""`fastjrra generate`"""

from pathlib import Path
from typing import Any

import click

from fastjrra.formats.network_folder import FILES
from fastjrra.generators import generate
from fastjrra.topology.random_demands import PATTERNS


@click.command(short_help="Write a random network with demands.")
@click.option(
    "--out",
    required=True,
    type=click.Path(path_type=Path),
    metavar="FOLDER",
    help="Where the files go; it is created if need be.",
)
@click.option("--nodes", default=60, show_default=True, help="Number of nodes.")
@click.option("--demands", default=20, show_default=True, help="Number of demands.")
@click.option("--seed", default=0, show_default=True, help="The same seed gives the same files.")
@click.option(
    "--degree", type=float, help="Mean number of neighbours; the square grows to give it."
)
@click.option("--side-m", type=float, metavar="METRES", help="Side of the square.  [default: 1000]")
@click.option(
    "--range-m", default=200.0, show_default=True, metavar="METRES", help="The longest link."
)
@click.option(
    "--pattern",
    type=click.Choice(PATTERNS),
    default=PATTERNS[0],
    show_default=True,
    help="Demands join random pairs, or all end at one sink.",
)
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
