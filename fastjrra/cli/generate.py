"""`fastjrra generate`"""

from typing import Any

import click
from click.core import ParameterSource

from fastjrra.errors import InputError
from fastjrra.formats.network_folder import FILES
from fastjrra.networks.generators import generate
from fastjrra.networks.suites.catalog import SUITES, SuiteNetwork, all_networks, suite
from fastjrra.topology.layouts import LAYOUTS
from fastjrra.topology.random_demands import PATTERNS, SIZES

from .options import Decorator, folder_flag
from .summary import aligned


def _flag(name: str, help: str, **details: Any) -> Decorator:
    """With the default of `generate`'s keyword."""
    default = (generate.__kwdefaults__ or {})[name.replace("-", "_")]
    return click.option(f"--{name}", default=default, show_default=True, help=help, **details)


def _list_networks(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        rows = [["name", "suite", "hash", "best known", "best bound"]]
        for item in all_networks():
            figures = (f"{value:.6f}" for value in (item.best_known, item.best_bound))
            rows.append([item.name, item.suite, item.hash, *figures])
        click.echo("\n".join(aligned(rows, right=(3, 4))))
        context.exit()


@click.command(short_help="Write a random network, or one of a suite.")
@folder_flag("--out", "Where the files go; it is created if need be.", "FOLDER", required=True)
@_flag("nodes", "Number of nodes.")
@_flag("demands", "Number of demands.")
@_flag("seed", "The same seed gives the same files.")
@_flag("layout", "Where the nodes lie.", type=click.Choice(LAYOUTS))
@_flag("degree", "Mean number of neighbours; the area grows to give it.", type=float)
@_flag(
    "side-m",
    "Longest side of the area.  [default: 1000 for a square]",
    type=float,
    metavar="METRES",
)
@_flag("range-m", "The longest link.", metavar="METRES")
@_flag("shadowing-db", "Standard deviation of a random term in the path loss.", metavar="DB")
@_flag("pattern", "Which pairs of nodes have demands.", type=click.Choice(PATTERNS))
@_flag("sizes", "The distribution of the demands' sizes.", type=click.Choice(SIZES))
@click.option("--name", metavar="NAME", help="In place of the above: this network of a suite.")
@click.option(
    "--list",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_list_networks,
    help="List the networks of the suites, and exit.",
)
@click.option("--overwrite", is_flag=True, help="Replace the files if they exist.")
def command(name: str | None, **options: Any) -> None:
    """Write a network as links.csv (m), demands.csv (Mbit) and positions.csv (m).

    Nodes are linked both ways when in range. Every demand has a route. The defaults are those of
    the paper.

    \b
    Example:
      fastjrra generate --nodes 10000 --degree 16 --demands 1000 --out city
      fastjrra solve city/links.csv city/demands.csv
    """
    output = {key: options.pop(key) for key in ("out", "overwrite")}
    network = None if name is None else _named(name, options)
    problem = network.problem(**output) if network else generate(**options, **output)
    click.echo(
        f"Wrote {len(problem.nodes):,} nodes, {len(problem.gain):,} links and "
        f"{len(problem.demand_mbit):,} demands to {output['out']}: {', '.join(FILES)}"
    )
    if network:
        unwritten = {key: value for key, value in network.recipe.items() if key not in options}
        flags = (
            f"{_dashed(key)} {value}" for key, value in (unwritten | network.objective).items()
        )
        click.echo(f"Its best known cost is {network.best_known:.6f}, with {' '.join(flags)}")


def _named(name: str, options: dict[str, Any]) -> SuiteNetwork:
    for key in options:
        if click.get_current_context().get_parameter_source(key) is not ParameterSource.DEFAULT:
            raise InputError(f"{_dashed(key)} cannot stand beside --name, which fixes the network")
    if name in SUITES:
        raise InputError(
            f"{name} is a whole suite; name one network, such as {suite(name)[0].name}"
        )
    return suite(name)[0]


def _dashed(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")
