"""`fastjrra solve`."""

import contextlib
import signal
from pathlib import Path
from typing import Any

import click

from fastjrra.errors import InputError
from fastjrra.formats.loading import load_with_places
from fastjrra.model.settings import Settings, settings_from
from fastjrra.model.solution import Interrupted
from fastjrra.support.atomic import check_outputs

from . import INTERRUPTED
from .compile import compile_when_needed
from .options import SOLVER_FLAGS, file_flag, flags, given_options, input_files, network_options
from .progress import progress_display
from .start import Start, reset_flag


@click.command("solve")
@flags(Settings, *SOLVER_FLAGS)
@file_flag(
    "--start",
    "Start from this solution's routes. Its scales, alpha or deadline, budgets, model and other "
    "network options hold, unless a flag says otherwise.",
    "SOLUTION.json",
)
@reset_flag
@network_options
@click.option("--json", "as_json", is_flag=True, help="Print the solution file, not the summary.")
@file_flag("--output", "Write the solution file (JSON).")
@file_flag("--proof", "With --certify: write the bound's proof (.npz), for fastjrra check.")
@file_flag("--plot", "Draw the plan (.svg, .pdf or .png).")
@file_flag("--links-csv", "Write each link's load, bandwidth, power, SNR, rate and channels.")
@file_flag("--geojson", "Write the nodes and the links in use, for a GIS. Needs degrees.")
@file_flag("--trace", "Write the objective and gap of each iteration (CSV).")
def command(
    start: Path | None,
    reset: tuple[str, ...],
    as_json: bool,
    output: Path | None,
    proof: Path | None,
    plot: Path | None,
    links_csv: Path | None,
    geojson: Path | None,
    trace: Path | None,
    **options: Any,
) -> None:
    """Choose routes, bandwidth and power for NETWORK and DEMANDS.

    NETWORK is a table of directed links, source,target,distance (m) or
    source,target,pathloss_db, a file of positions, a graph or a map. DEMANDS is
    a table source,target,demand (Mbit) or a matrix. Either can be - for
    standard input.

    \b
    Example:
      fastjrra solve links.csv demands.csv --alpha 0.4 --certify --output plan.json
    """
    solver = {name: options.pop(name) for name in SOLVER_FLAGS}
    settings_from(solver)  # refuse bad options before a large network is read
    if proof and not solver["certify"]:
        raise InputError("--proof writes the proof of the lower bound, so it needs --certify")
    if reset and not start:
        raise InputError("--reset undoes what --start takes over, so it needs --start")
    earlier = Start(start, reset) if start else None
    if earlier:
        solver = earlier.solver_options(solver)
    inputs = input_files(options)
    # --output may replace the --start file: that updates a plan in place.
    extras = [path for path in (proof, plot, links_csv, geojson, trace) if path]
    check_outputs(filter(None, (output, *extras)), inputs)
    check_outputs(extras, filter(None, [start]))
    if plot:
        from fastjrra.plots.files import picture_format
        from fastjrra.plots.solution import write_plot

        picture_format(plot)

    from fastjrra.api import solve
    from fastjrra.formats.csv_output import write_links_csv, write_trace_csv
    from fastjrra.formats.geojson_output import check_degrees, write_geojson
    from fastjrra.formats.proof_file import write_proof
    from fastjrra.formats.solution_file import solution_json, write_solution

    from .summary import summary

    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
    click.get_current_context().call_on_close(lambda: signal.signal(signal.SIGTERM, usual))
    if earlier:
        problem, places = earlier.load(
            options["network"], options["demands"], given_options(options)
        )
    else:
        problem, places = load_with_places(**options)
    degrees = check_degrees(places) if geojson else None
    compile_when_needed(problem, lambda: [settings_from(solver | {"trace": bool(trace)})])
    try:
        explaining = earlier.explaining() if earlier else contextlib.nullcontext()
        with explaining, progress_display() as progress:
            content = earlier.content if earlier else None
            solver |= {"trace": bool(trace), "proof": bool(proof)}
            solution = solve(problem, start=content, progress=progress, **solver)
    except Interrupted as interruption:
        solution = interruption.solution
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # the outputs are what it would ask for

    taken = earlier.describe(solver) if earlier else ""
    # Last in, first out, and each runs even if another fails, as printing into a closed pipe does.
    with contextlib.ExitStack() as outputs:
        if plot:
            outputs.callback(write_plot, solution, plot)
        if geojson and degrees:
            outputs.callback(write_geojson, solution, degrees, geojson)
        if trace:
            outputs.callback(write_trace_csv, solution.trace or (), trace)
        if links_csv:
            outputs.callback(write_links_csv, solution, links_csv)
        if proof and solution.proof:
            outputs.callback(write_proof, solution.proof, proof)
        outputs.callback(
            lambda: click.echo(
                solution_json(solution).rstrip() if as_json else summary(solution, taken)
            )
        )
        if output:
            write_solution(solution, output)
    if solution.status == "interrupted":
        click.get_current_context().exit(INTERRUPTED)
