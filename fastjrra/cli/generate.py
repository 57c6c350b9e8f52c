"""`fastjrra generate`"""

from typing import Any

import click

from fastjrra.errors import InputError
from fastjrra.formats.network_folder import FILES
from fastjrra.networks.generators import generate
from fastjrra.networks.options import Recipe
from fastjrra.networks.suites.catalog import SUITES, SuiteNetwork, all_networks, suite
from fastjrra.support.options import declared

from .options import flags, folder_flag
from .summary import aligned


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
@flags(Recipe, *declared(Recipe))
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
        given = (
            f"{_dashed(key)} {value}" for key, value in (unwritten | network.objective).items()
        )
        click.echo(f"Its best known cost is {network.best_known:.6f}, with {' '.join(given)}")


def _named(name: str, options: dict[str, Any]) -> SuiteNetwork:
    for key, value in options.items():
        if value is not None:
            raise InputError(f"{_dashed(key)} cannot stand beside --name, which fixes the network")
    if name in SUITES:
        raise InputError(
            f"{name} is a whole suite; name one network, such as {suite(name)[0].name}"
        )
    return suite(name)[0]


def _dashed(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")
