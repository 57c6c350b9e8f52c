"""`fastjrra check`."""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from fastjrra.checking.checker import Report, judge, resolve_weights
from fastjrra.errors import InputError
from fastjrra.formats.loading import load_with_spare_caps
from fastjrra.formats.network.options import FILE_OPTIONS, LOAD_OPTIONS
from fastjrra.formats.solution_file import WEIGHTS, read_solution
from fastjrra.model import physics
from fastjrra.model.problem import Problem
from fastjrra.model.settings import Settings

from .options import FILE, flags, network_options, pop_problem

BROKEN = 1

_POWER_FLAGS = ("max_power_w", "max_power_dbm")
_TABLES = (".csv", ".tsv", ".xlsx")
_UNITS = {"cost": "", "delay_s": " s", "path_delay_s": " s", "energy_j": " J"}


@click.command("check")
@flags(Settings, "alpha", help="Weight on delay, in (0, 1].", shown="the solution's")
@flags(Settings, "delay_scale", "energy_scale", shown="the solution's")
@network_options
# Not required: DEMANDS is optional, so the last file can arrive in its place.
@click.argument("solution", type=FILE, required=False, metavar="SOLUTION.json")
@click.option(
    "--ignore-setting",
    is_flag=True,
    help="Take no stress, budget or other network option from the solution.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
def command(solution: Path | None, ignore_setting: bool, as_json: bool, **options: Any) -> None:
    """Recompute feasibility and cost of a solution, and name each fault.

    A network option that is not given is taken from the solution's "setting",
    before its default. The exit status is 0 if the solution is sound, 1 if it
    is infeasible or misreports itself, and 2 for bad input.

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
    context = click.get_current_context()
    source = context.get_parameter_source
    given = {n: options[n] for n in LOAD_OPTIONS if source(n) is ParameterSource.COMMANDLINE}
    taken = {} if ignore_setting else _open_options(content["setting"], options, given)
    problem = _load(options, taken, solution)
    report = judge(problem, content, weights)

    used = {
        "flags": given | {name: value for name, value in own.items() if value is not None},
        "solution": taken | {n: v for n, v in weights.items() if v and own[n] is None},
        "defaults": _defaults(given | taken),
    }
    if as_json:
        fields = {"sound": bool(report), **dataclasses.asdict(report), "used": used}
        click.echo(json.dumps(fields, indent=2, default=str))
    else:
        click.echo(_summary(report, used))
    context.exit(0 if report else BROKEN)


def _open_options(
    setting: Mapping[str, Any], options: Mapping[str, Any], given: Mapping[str, Any]
) -> dict[str, Any]:
    """The setting's values for the options that the command line leaves open. It names no file."""
    closed = {*given, *FILE_OPTIONS}
    if closed & set(_POWER_FLAGS):
        closed.update(_POWER_FLAGS)
    if setting.get("max_power_w") is not None:
        closed.add("max_power_dbm")
    if options["demands"] is not None:
        closed.update(("random_demands", "demand_seed"))
    return {
        name: setting[name]
        for name in LOAD_OPTIONS
        if name in options and name not in closed and setting.get(name) not in (None, [])
    }


def _load(options: Mapping[str, Any], taken: Mapping[str, Any], solution: Path) -> Problem:
    keywords, caps = {**options, **taken}, taken.get("max_power_w")
    try:
        if isinstance(caps, dict):
            return load_with_spare_caps(caps, **keywords)
        return pop_problem(keywords)
    except InputError as fault:
        if not taken:
            raise
        raise InputError(
            f"{fault}\nTaken from {solution}, unless you pass --ignore-setting: {_listing(taken)}"
        ) from None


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


def _listing(values: Mapping[str, Any]) -> str:
    def shown(value: object) -> str:
        if isinstance(value, dict):
            return "by node"
        return f"{value:.6g}" if isinstance(value, float) else str(value)

    return ", ".join(f"{name} {shown(value)}" for name, value in values.items())


def _summary(report: Report, used: Mapping[str, Mapping[str, Any]]) -> str:
    if report:
        verdict = "Sound: the plan is feasible"
        verdict += ", and its figures are true." if report.cost is not None else "."
    elif report.feasible:
        verdict = "Broken: the plan is feasible, but misreports itself."
    else:
        verdict = "Broken: the plan is not feasible."
    lines = [verdict, *(f"  - {fault}" for fault in report.faults)]
    for name, unit in _UNITS.items():
        value = getattr(report, name)
        label = name.removesuffix("_s").removesuffix("_j").replace("_", " ")
        lines.append(f"{label:<14} {'unknown' if value is None else f'{value:.6g}{unit}'}")
    lines += [f"{'from ' + key:<14} {_listing(values)}" for key, values in used.items() if values]
    # JSON can hold half a surrogate pair, which no terminal can print.
    return "\n".join(lines).encode(errors="backslashreplace").decode()
