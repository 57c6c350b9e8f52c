"""Finds the authors' networks and results in a copy of their data folder."""

import csv
import math
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fastjrra.errors import InputError
from fastjrra.formats.tables.text import read_text

# For each study: the scenario's name in file names, and in the tables of results.
SCENARIOS = {"demands": ("ScenA", "Varying_K"), "nodes": ("ScenB", "Varying_N")}
_RESULT_FILES = {"experiment_loop_results.csv": "", "experiment_loop_results_warm.csv": "-warm"}
_TOPOLOGY_10 = "ScenC_Boxplot_ID10"  # of the case study
_ALPHA = 0.4
_MAX_POWER_W = 0.2  # the published runs round 23 dBm
_RENAMED = {"Game-Greedy": "gg", "SCA-Baseline": "sp-sca", "Static-Allocation": "sp-sa"}


class Published(NamedTuple):
    instance: str
    method: str
    delay_s: float
    energy_j: float
    path_delay_s: float
    objective: float  # with the worst path delay, at the authors' own scales


def authors_instances(data: Path, study: str) -> list[dict[str, Any]]:
    """Return the authors' networks of one study, as the [[instances]] tables of a spec."""
    scenario, found = SCENARIOS[study][0], []
    for path in data.absolute().glob(f"graph_{scenario}_*.csv"):
        if match := re.fullmatch(r"graph_(\w+_N(\d+)_K(\d+))", path.stem):
            found.append((int(match[2]), int(match[3]), match[1], path))
    if not found:
        raise InputError(f"{data} holds no file with a name like graph_{scenario}_N60_K20.csv")
    results = published_results(data, study)
    return [
        _files_of(path.parent, name) | _scales([one for one in results if one.instance == name])
        for _, _, name, path in sorted(found)
    ]


def case_study_instances(data: Path) -> list[dict[str, Any]]:
    """Return the authors' Topology 10 as [[instances]]; none if the folder lacks it."""
    entry = _files_of(data.absolute(), _TOPOLOGY_10)
    positions = data.absolute() / f"cordinate_{_TOPOLOGY_10}.csv"  # their spelling
    if not Path(entry["network"]).exists():
        return []
    return [entry | ({"positions": str(positions)} if positions.exists() else {})]


def _files_of(folder: Path, name: str) -> dict[str, Any]:
    return {
        "name": name,
        "network": str(folder / f"graph_{name}.csv"),
        "demands": str(folder / f"demand_{name}.csv"),
        "max_power_w": _MAX_POWER_W,
    }


def _scales(results: list[Published]) -> dict[str, float]:
    """Return the two scales that explain the objectives of one network, if any do.

    The authors do not publish them, but an objective is linear in their reciprocals.
    """
    rows = [one for one in results if one.objective > 0]
    terms = [(one.path_delay_s / one.objective, one.energy_j / one.objective) for one in rows]
    if len(terms) < 3 or not all(math.isfinite(value) for pair in terms for value in pair):
        return {}
    weights, _, rank, _ = np.linalg.lstsq(terms, np.ones(len(terms)), rcond=None)
    if rank < 2 or weights.min() <= 0 or np.abs(np.dot(terms, weights) - 1).max() > 1e-4:
        return {}
    scales = {"delay_scale": _ALPHA / weights[0], "energy_scale": (1 - _ALPHA) / weights[1]}
    return {name: float(f"{value:.5g}") for name, value in scales.items()}


def published_results(data: Path, study: str) -> tuple[Published, ...]:
    """Return the authors' results for one study, or none if the folder lacks their tables."""
    scenario, wanted = SCENARIOS[study]
    results = []
    for name, suffix in _RESULT_FILES.items():
        if not (data / name).exists():
            continue
        rows = csv.DictReader(read_text(data / name).splitlines(), restval="")
        try:
            results += [
                Published(
                    f"{scenario}_N{row['N_Nodes']}_K{row['K_Flows']}",
                    _RENAMED.get(row["Algorithm"], row["Algorithm"].lower()) + suffix,
                    # Some rows lack T_sum and hold 0. T_max equals it for single paths.
                    float(row["T_sum"]) or float(row["T_max"]),
                    float(row["E_total"]),
                    float(row["T_max"]),
                    float(row.get("Obj_F") or 0),
                )
                for row in rows
                if row["Scenario"] == wanted
            ]
        except (KeyError, ValueError, csv.Error) as fault:
            cause = f"no column {fault}" if isinstance(fault, KeyError) else fault
            raise InputError(f"{data / name}, line {rows.line_num}: {cause}") from None
    return tuple(results)
