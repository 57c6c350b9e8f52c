"""Finds the authors' networks and results in a copy of their data folder."""

import csv
import re
from pathlib import Path
from typing import Any, NamedTuple

from fastjrra.errors import InputError
from fastjrra.formats.tables.text import read_text

# For each study: the scenario's name in file names, and in the tables of results.
SCENARIOS = {"demands": ("ScenA", "Varying_K"), "nodes": ("ScenB", "Varying_N")}
_RESULT_FILES = {"experiment_loop_results.csv": "", "experiment_loop_results_warm.csv": "-warm"}
_RENAMED = {"Game-Greedy": "gg", "SCA-Baseline": "sp-sca", "Static-Allocation": "sp-sa"}


class Published(NamedTuple):
    instance: str
    method: str
    delay_s: float
    energy_j: float


def authors_instances(data: Path, study: str) -> list[dict[str, Any]]:
    """Return the authors' networks of one study, as the [[instances]] tables of a spec."""
    scenario, found = SCENARIOS[study][0], []
    for path in data.absolute().glob(f"graph_{scenario}_*.csv"):
        if match := re.fullmatch(r"graph_(\w+_N(\d+)_K(\d+))", path.stem):
            found.append((int(match[2]), int(match[3]), match[1], path))
    if not found:
        raise InputError(f"{data} holds no file with a name like graph_{scenario}_N60_K20.csv")
    return [
        {
            "name": name,
            "network": str(path),
            "demands": str(path.with_name(f"demand_{name}.csv")),
            "max_power_w": 0.2,  # the published runs round 23 dBm
        }
        for _, _, name, path in sorted(found)
    ]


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
                )
                for row in rows
                if row["Scenario"] == wanted
            ]
        except (KeyError, ValueError, csv.Error) as fault:
            cause = f"no column {fault}" if isinstance(fault, KeyError) else fault
            raise InputError(f"{data / name}, line {rows.line_num}: {cause}") from None
    return tuple(results)
