"""`python -m benchmarks`, from the root of the repository."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import click
from pytest_benchmark.logger import Logger
from pytest_benchmark.storage.file import FileStorage
from pytest_benchmark.utils import get_machine_id

from .plot import draw_scaling
from .regressions import mismatch, regressions
from .runs import GROUPS, cases_of, columns, describe, read_run
from .sizes import SIZES
from .table import table

ROOT = Path(__file__).resolve().parents[1]
STORE = ROOT / ".benchmarks"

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
@click.option("--save", is_flag=True, help="Keep the run for later comparisons.")
@click.option("--compare", is_flag=True, help="Fail on what is worse than in the last saved run.")
def run_cases(size, groups, save, compare):
    """Run the cases, print their table, and write it to build/benchmarks/."""
    name = "-".join([size, *groups])
    groups = groups or GROUPS
    saved = _saved_runs(size, groups) if compare else []
    run, passed = _pytest(size, groups)
    output = ROOT / "build" / "benchmarks" / f"{name}.json"
    output.parent.mkdir(parents=True, exist_ok=True)
    output.write_text(json.dumps(run, indent=1))
    click.echo(f"\n{table(run)}\nWritten to {output.relative_to(ROOT)}")
    if compare:
        _compare(next((old for old in saved if not mismatch(old, run)), saved[0]), run, groups)
    if not passed:
        raise click.ClickException("some cases failed; the table leaves them out")
    if save:
        storage = FileStorage(STORE, Logger(), get_machine_id())
        storage.save(run, f"{run['commit_info']['id'][:10]}_{name}")


@main.command("table")
@click.argument("run", type=_RUN_FILE)
def print_table(run):
    """Print the table of a stored run."""
    click.echo(table(read_run(run)))


@main.command("compare")
@click.argument("old", type=_RUN_FILE)
@click.argument("new", type=_RUN_FILE)
@_groups
def compare_runs(old, new, groups):
    """Fail on a slowdown beyond noise, a worse cost or a missing case."""
    _compare(read_run(old), read_run(new), groups or GROUPS)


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


def _saved_runs(size, groups):
    """Those of this size that cover these groups, newest first."""
    runs = [read_run(path) for path in STORE.glob("*/*.json")]
    runs = [run for run in runs if run["scope"]["size"] == size and {*run["groups"]} >= {*groups}]
    if not runs:
        raise click.ClickException(f"no run to compare with: make bench-save SIZE={size}")
    return sorted(runs, key=lambda run: run["datetime"], reverse=True)


def _compare(old, new, groups):
    click.echo(f"\nCompared with: {describe(old)}")
    if reason := mismatch(old, new):
        raise click.ClickException(f"cannot compare the runs: {reason}")
    if not (cases := cases_of(old, groups)):
        raise click.ClickException("the earlier run has none of these cases")
    if found := regressions(old, new, groups):
        raise click.ClickException("\n  ".join(["worse than before:", *found]))
    click.echo(f"No regression in {len(cases)} cases.")


if __name__ == "__main__":
    main(prog_name="python -m benchmarks")
