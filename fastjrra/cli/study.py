"""`fastjrra study`: many runs, their figures and a report."""

from pathlib import Path

import click

from fastjrra.errors import InputError

from . import progress
from .options import folder_flag


@click.command("study")
@click.argument("study", metavar="NAME_OR_SPEC")
@folder_flag("--out", "The folder for results.csv, report.html and the figures.", required=True)
@folder_flag("--data", "Run the paper's studies on the authors' files in this folder.")
@click.option(
    "--workers",
    type=click.IntRange(1, 4096),
    metavar="N",
    help="Runs at a time on this machine; they share its cores.  [default: one for each core]",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster of this scheduler.")
@click.option("--retry-errors", is_flag=True, help="Run again what failed the last time.")
def command(
    study: str,
    out: Path,
    data: Path | None,
    workers: int | None,
    scheduler: str | None,
    retry_errors: bool,
) -> None:
    """Run a study, and write its results, figures and report.

    NAME_OR_SPEC is your own TOML spec, or one of the paper's experiments: pareto, case-study,
    stress, demands, nodes, robustness, or paper for all six. The study scaling goes from 160 to
    10,000 nodes, and suite runs all methods on the suite small. With --data, published sets the
    search beside the authors' best. After an interruption, the same command goes on where it
    stopped.

    \b
    Example:
      fastjrra study paper --out paper
    """
    from fastjrra.experiments.design.shipped import find_specs
    from fastjrra.experiments.folder import REPORT, RESULTS
    from fastjrra.experiments.report.headline import headline_table
    from fastjrra.experiments.runner import run_study

    if workers is not None and scheduler is not None:
        raise InputError("--workers is for this machine; a Dask cluster brings its own")
    specs = find_specs(study, data)
    try:
        outcomes = run_study(
            specs, out, progress, workers=workers, scheduler=scheduler, retry_errors=retry_errors
        )
    except KeyboardInterrupt:
        progress.say("Finished runs are kept, and the same command resumes.")
        raise
    if failed := [item.row for item in outcomes if item.failed]:
        progress.say(
            f"{len(failed)} of {len(outcomes)} runs failed; --retry-errors runs them again. "
            f"The first, {failed[0]['method']} on {failed[0]['instance']}: {failed[0]['error']}"
        )
    if unbounded := [i for i in outcomes if not i.failed and i.bound and "error" in i.bound]:
        progress.say(
            f"{len(unbounded)} runs have no gap, since their bound failed. The report's table of "
            "lower bounds has the causes, and --retry-errors tries again."
        )
    if study == "suite":
        click.echo(f"{headline_table(outcomes)}\n")
    click.echo(f"Results: {out / RESULTS}\nReport: {out / REPORT}")
