"""Runs a user's command: writes the problem as plain files, and reads the plan that comes back."""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fastjrra.errors import InputError
from fastjrra.formats.csv_output import write_csv
from fastjrra.formats.network.radio_links import stating_its_links
from fastjrra.formats.tables.json_text import read_json
from fastjrra.model.problem import PATH_LOSS_LAW, Problem, path_loss_law
from fastjrra.model.settings import Settings

from .answers import read_plan
from .commands import FILES, PROBLEM_VALUES, SETTINGS_VALUES, UserCommand
from .tracked_files import scratch_folder

USER_PATH_VARIABLE = "FASTJRRA_USER_PYTHONPATH"  # PYTHONPATH before a worker's was put there
_LAUNCHER = Path(__file__).with_name("launcher.py")
_TAIL_BYTES = 600


class CommandRun(NamedTuple):
    plan: dict[str, Any]  # with the problem's own node names
    seconds: float
    peak_mib: float | None


def run_command(command: UserCommand, problem: Problem, settings: Settings) -> CommandRun:
    """Run the command on the problem. Any failure raises `InputError` with its last output."""
    ids = _node_ids(problem)
    with scratch_folder() as scratch:
        paths = {name: Path(scratch, file) for name, file in FILES.items()}
        values = _setting(problem, settings)
        paths["setting"].write_text(json.dumps(values | {"parameters": command.parameters}))
        _write_tables(problem, ids, paths)
        words = command.filled(values | {name: str(path) for name, path in paths.items()})
        try:
            facts = _launch(words, command.files.place(), Path(scratch, "output"), paths["plan"])
            content = read_json(paths["plan"])
        except InputError as fault:
            raise InputError(str(fault).replace(scratch + os.sep, "")) from None
    names = dict(zip(map(str, ids.tolist()), problem.nodes, strict=True))
    return CommandRun(_renamed(read_plan(content), names), facts["seconds"], facts["peak_mib"])


def ending(status: int) -> str:
    """Say how a process ended, from its return code."""
    if status >= 0:
        return f"ended with exit status {status}"
    hint = ", which may mean too little memory" if -status == signal.SIGKILL else ""
    return f"died of signal {-status} ({signal.strsignal(-status)}){hint}"


def _node_ids(problem: Problem) -> Any:
    """Number the nodes from 0. Names that are those numbers already stay as they are."""
    count = len(problem.nodes)
    numbered = set(problem.nodes) == set(map(str, range(count)))
    return np.array([*map(int, problem.nodes)]) if numbered else np.arange(count)


def _setting(problem: Problem, settings: Settings) -> dict[str, Any]:
    values = {name: getattr(problem, name) for name in PROBLEM_VALUES}
    values["max_power_w"] = float(problem.max_power_w.min())  # safe for every node
    values["queueing"] = bool(problem.queueing)
    if problem.channels:
        values |= zip(PATH_LOSS_LAW, path_loss_law(problem.origin), strict=True)
    return values | {name: getattr(settings, name) for name in SETTINGS_VALUES}


def _write_tables(problem: Problem, ids: Any, paths: Mapping[str, Path]) -> None:
    links = {
        "source": ids[problem.link_source],
        "target": ids[problem.link_target],
        "pathloss_db": -10 * np.log10(problem.gain),
    }
    if problem.distance_m is not None:
        links["distance"] = problem.distance_m
    demands = {
        "source": ids[problem.demand_source],
        "target": ids[problem.demand_target],
        "demand": problem.demand_mbit,
    }
    nodes = {"id": ids, "max_power_w": problem.max_power_w}
    if problem.positions is not None:
        nodes |= zip("xyz", problem.positions.T, strict=False)
    nodes["label"] = np.array(problem.nodes, object)
    nodes = {title: column[np.argsort(ids)] for title, column in nodes.items()}
    for name, table in {
        "links": stating_its_links(links),
        "demands": demands,
        "nodes": nodes,
    }.items():
        with open(paths[name], "wb") as file:
            write_csv(file, table, table.values())


def _launch(words: Iterable[str], folder: Path, log: Path, plan: Path) -> dict[str, Any]:
    environment = dict(os.environ)
    if (own_path := environment.pop(USER_PATH_VARIABLE, None)) is not None:
        environment["PYTHONPATH"] = own_path  # the command may be another Python
    with open(log, "w+b") as output:
        launcher = subprocess.run(
            [sys.executable, "-I", "-S", _LAUNCHER, *words],
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=output,
        )
        output.seek(max(0, log.stat().st_size - _TAIL_BYTES))
        tail = output.read(_TAIL_BYTES).decode(errors="replace").replace(f"{folder}{os.sep}", "")
    facts: dict[str, Any] = json.loads(launcher.stdout or "{}")
    if "fault" in facts:
        raise InputError(f"cannot start the command: {facts['fault']}")
    status = facts.get("status", launcher.returncode)
    if status or not plan.is_file():
        cause = ending(status) if status else "wrote no plan"
        last_lines = " | ".join(tail.strip().splitlines()[-3:])
        raise InputError(f"the command {cause}: {last_lines}".removesuffix(": "))
    return facts


def _renamed(plan: dict[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    """Put the problem's node names in place of the command's numbers."""
    for entry in (*plan["links"], *plan["demands"]):
        entry.update({end: names.get(entry[end], entry[end]) for end in ("source", "target")})
    for demand in plan["demands"]:
        for path in demand["paths"]:
            path["nodes"] = [names.get(node, node) for node in path["nodes"]]
    return plan
