"""`python -m benchmarks`, from the root of the repository."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import click

from fastjrra.cli.summary import aligned
from fastjrra.errors import InputError
from fastjrra.regression.records import has_regression
from fastjrra.regression.text import remarks, table_rows

from .plot import draw_scaling
from .regressions import checkout, compare_trees
from .runs import GROUPS, columns, read_run
from .sizes import SIZES
from .table import table

ROOT = Path(__file__).resolve().parents[1]

_RUN_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_groups = click.option(
    "--group", "groups", multiple=True, type=click.Choice(GROUPS), help="[default: all]"
)


@click.group()
def main():
    """Measure fastjrra beside its peers."""


@main.command("run")
@click.option("--size", type=click.Choice(list(SIZES)), default="full", show_default=True)
@_groups
def run_cases(size, groups):
    """Run the cases, print their table, and write it to build/benchmarks/."""
    name = "-".join([size, *groups])
    groups = groups or GROUPS
    run, passed = _pytest(size, groups)
    output = ROOT / "build" / "benchmarks" / f"{name}.json"
    output.parent.mkdir(parents=True, exist_ok=True)
    output.write_text(json.dumps(run, indent=1))
    click.echo(f"\n{table(run)}\nWritten to {output.relative_to(ROOT)}")
    if not passed:
        raise click.ClickException("some cases failed; the table leaves them out")


@main.command("table")
@click.argument("run", type=_RUN_FILE)
def print_table(run):
    """Print the table of a stored run."""
    click.echo(table(read_run(run)))


@main.command("compare")
@click.argument("base", metavar="REVISION")
@click.option("--size", type=click.Choice(list(SIZES)), default="quick", show_default=True)
@_groups
@click.option("--budget", default=300.0, metavar="SECONDS", show_default=True)
def compare_revision(base, size, groups, budget):
    """Run the cases of a git revision and of this tree in turn, and fail on a regression."""
    try:
        cases = compare_trees(checkout(base), ROOT, size, groups, budget, _say)
    except (LookupError, InputError) as fault:
        raise click.UsageError(str(fault)) from None
    click.echo("\n".join([*aligned(table_rows(cases, "case")), "", *remarks(cases)]))
    sys.exit(int(has_regression(cases)))


@main.command("plot")
@click.argument("run", type=_RUN_FILE)
@click.option("--out", type=Path, default="docs/images/scaling.svg", show_default=True)
def plot_run(run, out):
    """Draw the scaling series of a stored run."""
    run = read_run(run)
    if len(columns(run, "scaling", "nodes")[0]) < 2:
        raise click.ClickException("that run has no scaling series")
    draw_scaling(run, out)


def _pytest(size, groups):
    """The run, and whether all its cases passed."""
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "run.json")
        command = [sys.executable, "-m", "pytest", f"--size={size}", "--benchmark-quiet"]
        command += [f"benchmarks/cases/test_{group}.py" for group in groups]
        passed = subprocess.run([*command, f"--benchmark-json={draft}"], cwd=ROOT).returncode == 0
        if not draft.exists() or not draft.stat().st_size:
            raise click.ClickException("no case ran")
        return {**read_run(draft), "groups": groups}, passed


def _say(message):
    click.echo(message, err=True)


if __name__ == "__main__":
    main(prog_name="python -m benchmarks")
