"""Runs this tree and a release in turn, each in a process of its own, on the same problem."""

import functools
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .timing import Peer

ROOT = Path(__file__).resolve().parents[1]
LAST_RELEASE = "ff31cd8"
_ARRAYS = (
    *("link_source", "link_target", "gain", "distance_m"),
    *("demand_source", "demand_target", "demand_mbit"),
    *("bandwidth_mhz", "max_power_w", "noise_dbm_hz"),
)


class Measured(NamedTuple):
    """One entry for each of the runs that were asked for."""

    seconds: list[float]  # the least of all turns
    cost: list[float]
    gap: list[float | None]
    scales: list[list[float]]
    peak_bytes: int  # of the process, over all runs

    def as_peer(self):
        return Peer(f"release {LAST_RELEASE}", sum(self.seconds), self.cost, foreign=False)


@functools.cache
def checkout(revision):
    """A folder under build/ with the files of a git revision; LookupError if there is none."""
    git = ["git", "-C", str(ROOT)]
    found = subprocess.run(
        [*git, "rev-parse", "--verify", "--quiet", f"{revision}^{{commit}}"], capture_output=True
    )
    if found.returncode:
        raise LookupError(f"this clone has no revision {revision}")
    commit = found.stdout.decode().strip()
    folder = ROOT / "build" / "releases" / commit[:12]
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(dir=folder.parent))
        with tarfile.open(
            fileobj=io.BytesIO(subprocess.check_output([*git, "archive", commit]))
        ) as files:
            files.extractall(draft, filter="data")
        draft.rename(folder)
    return folder


def measure(problem, runs, tree=ROOT):
    """Solve `problem` with each dict of options in `runs`, by the fastjrra in the folder `tree`."""
    arrays = {
        name: getattr(problem, name) for name in _ARRAYS if getattr(problem, name) is not None
    }
    paths = os.pathsep.join([str(tree), str(tree / "kernels")])
    with tempfile.TemporaryDirectory() as folder:
        stored = Path(folder, "problem.npz")
        np.savez(stored, **arrays)
        command = [
            sys.executable,
            "-P",
            Path(__file__).with_name("timed_solves.py"),
            stored,
            json.dumps(runs),
        ]
        for _ in range(2):  # the compiler's memory never counts: such a run is redone
            facts = json.loads(
                subprocess.check_output(command, env={**os.environ, "PYTHONPATH": paths})
            )
            if not facts.pop("compiled"):
                return Measured(**facts)
    raise RuntimeError("kernels were compiled twice: is there no writable cache folder?")


def side_by_side(problem, runs, released_runs=None, turns=1):
    """This tree's measurements, and the last release's: of `released_runs`, or else the same."""
    sides = (runs, ROOT), (released_runs or runs, checkout(LAST_RELEASE))
    results = [[measure(problem, *side) for side in sides] for _ in range(turns)]
    return tuple(
        own[0]._replace(seconds=np.min([turn.seconds for turn in own], axis=0).tolist())
        for own in zip(*results, strict=True)
    )
