"""Judges the cases of two trees with the code of `fastjrra regress`."""

import contextlib
import functools
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from fastjrra.errors import InputError
from fastjrra.experiments.workers.process import WorkerProcess
from fastjrra.regression.driver import WORKER
from fastjrra.regression.records import method_record
from fastjrra.regression.sessions import Subject, compare
from tests.helpers.shared import ROOT, SHARED

from . import networks
from .sizes import SIZES

_SERVER = Path(__file__).with_name("served_cases.py")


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


def compare_trees(old, new, size, groups, budget_seconds, say):
    """A record for each case of the old tree. Each tree runs its own cases on its own package."""
    sides = tuple(_starter(tree, size, groups) for tree in (old, new))
    before, after = (
        _case_names(start, tree) for start, tree in zip(sides, (old, new), strict=True)
    )
    names = [name for name in before if name in after]
    if not names:
        raise InputError("the two trees have no case in common")
    if unmatched := sorted({*before} ^ {*after}):
        say(f"Left out, since only one tree has them: {'; '.join(unmatched)}")
    subjects = [Subject(name, {name: ({"case": name, "seed": 0},) * 2}) for name in names]
    findings = compare(sides, subjects, budget_seconds, say)
    skipped = [item for item in findings if any(map(_is_skip, item.left_out.values()))]
    if all(item.verdict == "not compared" for item in findings):
        raise InputError(f"no case ran on the old side: {findings[0].left_out}")
    return [method_record(item) for item in findings if item not in skipped]


def _starter(tree, size, groups):
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(tree), str(tree / "kernels")]),
        "FASTJRRA_SHARED": str(SHARED.absolute()),
    }
    names = [*SIZES[size].networks, *SIZES[size].more_networks, SIZES[size].loaded]
    stand_ins = {
        name: networks.stand_in_of(name) for name in names if not networks.is_published(name)
    }
    command = [
        sys.executable,
        "-P",
        str(_SERVER),
        str(WORKER),
        json.dumps(stand_ins),
        size,
        *groups,
    ]
    return functools.partial(WorkerProcess, command, environment, tree)


def _case_names(start, tree):
    with contextlib.closing(start()) as process:
        answer = process.ask({})
    if "error" in answer:
        raise InputError(f"cannot collect the cases in {tree}: {answer['error']}")
    return answer["cases"]


def _is_skip(fault):
    return fault.startswith("Skipped")
