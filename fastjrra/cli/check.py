"""`fastjrra check`."""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from fastjrra.checking.checker import Report, judge, resolve_weights
from fastjrra.formats.network.options import LoadOptions
from fastjrra.formats.solution_file import WEIGHTS, read_solution
from fastjrra.formats.stored_setting import listing, load_under
from fastjrra.model import physics
from fastjrra.model.settings import Settings
from fastjrra.model.solution import gap_to
from fastjrra.model.what_ifs import describe_loss
from fastjrra.support.options import declared

from .options import FILE, file_flag, flags, given_options, network_options

BROKEN = 1

_TABLES = (".csv", ".tsv", ".xlsx")
_UNITS = {"cost": "", "delay_s": " s", "path_delay_s": " s", "energy_j": " J"}
_BOUNDS = {
    None: "",
    "proven": " Its lower bound is proven.",
    "unsupported": " Its lower bound is more than the proof gives.",
    "unverified": " Its lower bound is unverified.",
}


@click.command("check")
@flags(Settings, "alpha", help="Weight on delay, in (0, 1].", shown="the solution's")
@flags(Settings, "delay_scale", "energy_scale", shown="the solution's")
@network_options
# Not required: DEMANDS is optional, so the last file can arrive in its place.
@click.argument("solution", type=FILE, required=False, metavar="SOLUTION.json")
@file_flag("--proof", "Derive the lower bound anew from this file of solve --proof.")
@click.option(
    "--ignore-setting",
    is_flag=True,
    help="Take no stress, budget or other network option from the solution.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
def command(
    solution: Path | None, proof: Path | None, ignore_setting: bool, as_json: bool, **options: Any
) -> None:
    """Recompute feasibility and cost of a solution, and name each fault.

    A network option that is not given is taken from the solution's "setting",
    before its default. A lower bound is verified only with --proof. The exit
    status is 0 if the solution is sound, 1 if it is infeasible or misreports
    itself, and 2 for bad input.

    \b
    Example:
      fastjrra check links.csv demands.csv plan.json
    """
    if solution is None:
        solution, options["demands"] = options["demands"], None
    if solution is None or (options["demands"] is None and solution.suffix.lower() in _TABLES):
        raise click.UsageError("Missing argument 'SOLUTION.json'.")

    content = read_solution(solution)
    own = {name: options.pop(name) for name in WEIGHTS}
    weights = resolve_weights(content, own, str(solution))
    given = given_options(options)
    problem, _, taken = load_under(
        {"setting": {}, "links": []} if ignore_setting else content,
        options["network"],
        options["demands"],
        given,
        source=f"{solution}, unless you pass --ignore-setting",
    )
    if (deadline := content["setting"].get("max_delay_s")) is not None:
        taken["max_delay_s"] = deadline
    report = judge(problem, content, weights, proof)

    used = {
        "flags": given | {name: value for name, value in own.items() if value is not None},
        "solution": taken | {n: v for n, v in weights.items() if v and own[n] is None},
        "defaults": _defaults(given | taken),
    }
    verdict = _verdict(report, taken)
    if as_json:
        fields = {"sound": bool(report), "verdict": verdict, **dataclasses.asdict(report)}
        click.echo(json.dumps(fields | {"used": used}, indent=2, default=str))
    else:
        click.echo(_summary(report, verdict, used))
    click.get_current_context().exit(0 if report else BROKEN)


def _defaults(chosen: Mapping[str, Any]) -> dict[str, float]:
    """The stress and budgets that nothing set."""
    defaults = {
        "stress": 1.0,
        "bandwidth_mhz": physics.BANDWIDTH_MHZ,
        "max_power_w": physics.MAX_POWER_W,
        "noise_dbm_hz": physics.NOISE_DBM_HZ,
    }
    if "max_power_dbm" in chosen:
        del defaults["max_power_w"]
    return {name: value for name, value in defaults.items() if name not in chosen}


def _verdict(report: Report, taken: Mapping[str, Any]) -> str:
    """One line, which says what it does not vouch for: a bound without proof, or the budgets."""
    if report:
        verdict = "Sound: the plan is feasible"
        verdict += ", and its figures are true." if report.cost is not None else "."
    elif report.feasible:
        verdict = "Broken: the plan is feasible, but misreports itself."
    else:
        verdict = "Broken: the plan is not feasible."
    verdict += _BOUNDS[report.bound_status]
    usual = {name: field.default for name, field in declared(LoadOptions).items()} | _defaults({})
    if own := {name: value for name, value in taken.items() if value != usual.get(name)}:
        verdict += f" It is judged by its own {listing(own)}."
    return verdict


def _summary(report: Report, verdict: str, used: Mapping[str, Mapping[str, Any]]) -> str:
    lines = [verdict, *(f"  - {fault}" for fault in report.faults)]
    for name, unit in _UNITS.items():
        value = getattr(report, name)
        label = name.removesuffix("_s").removesuffix("_j").replace("_", " ")
        lines.append(f"{label:<14} {'unknown' if value is None else f'{value:.6g}{unit}'}")
    if report.proven_bound is not None:
        lines.append(f"{'proven bound':<14} {_bound(report.cost, report.proven_bound, '')}")
    if (joules := report.proven_energy_bound_j) is not None:
        lines.append(f"{'proven energy':<14} {_bound(report.energy_j, joules, ' J')}")
    if report.lost_mbit:
        lines.append(f"{'traffic':<14} {describe_loss(report.lost_mbit)}")
    lines += [f"{'from ' + key:<14} {listing(values)}" for key, values in used.items() if values]
    # JSON can hold half a surrogate pair, which no terminal can print.
    return "\n".join(lines).encode(errors="backslashreplace").decode()


def _bound(figure: float | None, bound: float, unit: str) -> str:
    gap = None if figure is None else gap_to(figure, bound)
    return f"{bound:.6g}{unit}" + ("" if gap is None else f", a gap of {100 * gap:.3g}%")
