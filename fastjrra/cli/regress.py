"""`fastjrra regress`: whether the new side is slower, costlier or larger than the old."""

import json
from pathlib import Path

import click

from fastjrra.support.arguments import check_number
from fastjrra.support.atomic import write_text

from . import progress
from .options import FILE, file_flag
from .summary import aligned


@click.command("regress", short_help="Tell whether a change made methods slower or worse.")
@click.argument("old", metavar="OLD.toml", type=FILE)
@click.argument("new", metavar="NEW.toml", type=FILE)
@click.option("--old-python", metavar="PATH", help="Run the old side with this Python's fastjrra.")
@file_flag("--history", "Append the result to this file, and draw the trend on a page beside it.")
@click.option(
    "--budget",
    default=40.0,
    metavar="SECONDS",
    help="Start no further session once the runs have taken this long.  [default: 40]",
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
def command(
    old: Path, new: Path, old_python: str | None, history: Path | None, budget: float, as_json: bool
) -> None:
    """Run two specs in turn, and compare each method's time, cost and memory.

    Ratios are new / old, with their intervals. Each network is judged as well as their mean. The
    exit status is 1 after a regression; 2 if the command itself fails; and 0 otherwise, also where
    noise leaves a method undecided.

    \b
    Examples:
      fastjrra regress base/spec.toml spec.toml --history history.jsonl
      fastjrra regress spec.toml spec.toml --old-python old/bin/python
    """
    from fastjrra.experiments.design.cases import input_files
    from fastjrra.experiments.design.spec import read_spec
    from fastjrra.regression import history as stored
    from fastjrra.regression.driver import regress
    from fastjrra.regression.records import has_regression
    from fastjrra.regression.text import remarks, table_rows

    budget = check_number("--budget", budget, 0)
    specs = read_spec(old), read_spec(new)
    if history is not None:
        stored.check_history(history, [path for spec in specs for path in input_files(spec)])
    record = regress(*specs, old_python, budget, progress.say)
    methods = record["methods"]
    try:
        if history is not None:
            from fastjrra.regression.trend import trend_page

            write_text(stored.page_of(history), trend_page(stored.append(history, record)))
            progress.say(f"Trend: {stored.page_of(history)}")
    finally:  # print the result even if the history cannot be written
        if as_json:
            click.echo(json.dumps({"regression": has_regression(methods), **record}, indent=1))
        else:
            click.echo("\n".join([*aligned(table_rows(methods)), "", *remarks(methods)]))
    if has_regression(methods):
        raise SystemExit(1)
