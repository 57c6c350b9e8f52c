"""Access to the public data and the independent referee, where they lie beside the checkout."""

import csv
import functools
import importlib
import os
import sys
from pathlib import Path

import pytest

import fastjrra
from fastjrra.model.options import chosen_model

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("FASTJRRA_SHARED", ROOT.parent / "shared"))
DATA = SHARED / "data"
PUBLISHED_SETTING = {"stress": 5, "max_power_w": 0.2}

needs_shared = pytest.mark.skipif(not DATA.is_dir(), reason="the public data is absent")


def rows(name):
    """The rows of a CSV file under the data folder; none where it is absent."""
    if not (DATA / name).exists():
        return []
    with open(DATA / name, newline="") as file:
        return list(csv.DictReader(file))


PUBLISHED = sorted(path.stem.removeprefix("graph_") for path in DATA.glob("published/graph_*"))
BEST_KNOWN = {
    row.pop("instance"): {key: float(value) for key, value in row.items()}
    for row in rows("best_known.csv")
}


def files(name):
    return DATA / f"published/graph_{name}.csv", DATA / f"published/demand_{name}.csv"


def fault(name):
    return DATA / f"faults/{name}/links.csv", DATA / f"faults/{name}/demands.csv"


@functools.cache
def published(name, **options):
    """A published network at the setting of the published results."""
    return fastjrra.load(*files(name), **{**PUBLISHED_SETTING, **options})


def scales(name):
    return {key: BEST_KNOWN[name][key] for key in ("delay_scale", "energy_scale")}


def published_row(name, algorithm, warm=False):
    """The authors' result for a network of BEST_KNOWN."""
    scenario, nodes, demands = name.split("_")
    wanted = ({"ScenA": "Varying_K", "ScenB": "Varying_N"}[scenario], nodes[1:], demands[1:])
    for row in rows(f"published/experiment_loop_results{'_warm' if warm else ''}.csv"):
        key = (row["Scenario"], row["N_Nodes"], row["K_Flows"])
        if key == wanted and row["Algorithm"] == algorithm:
            return row
    raise LookupError(f"no published {algorithm} row for {name}")


def shared_module(name):
    sys.path.append(str(SHARED))
    try:
        return importlib.import_module(name)
    finally:
        sys.path.remove(str(SHARED))


def referee(name, solution):
    """Raise unless the referee accepts a solution of a published network."""
    module, problem = shared_module("referee"), solution.problem
    setting = module.Setting(
        delay_scale=solution.delay_scale,
        energy_scale=solution.energy_scale,
        alpha=solution.alpha,
        stress=problem.origin["stress"],
        bandwidth_mhz=problem.bandwidth_mhz,
        max_power_w=problem.max_power_w[0],
        noise_dbm_hz=problem.noise_dbm_hz,
        **chosen_model(problem),
    )
    return module.judge(*files(name), solution.to_dict(), setting)
