"""Takes two specs to the record of their comparison."""

import contextlib
import functools
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fastjrra.errors import InputError
from fastjrra.experiments.design.spec import Spec
from fastjrra.experiments.fingerprints import source_digest
from fastjrra.experiments.machine import machine_facts, utc_now
from fastjrra.experiments.workers.process import WorkerProcess, worker_environment

from .pairing import match, spanned_sizes, subject_of
from .records import Record, method_record
from .sessions import compare
from .worker import describe

WORKER = Path(__file__).with_name("worker.py")


def regress(
    old: Spec, new: Spec, old_python: str | None, budget_seconds: float, say: Callable[[str], None]
) -> Record:
    """`old_python` is the interpreter of the old side, if that is not this one."""
    matches = match(old, new)
    cases = [case for item in matches for pair in item.cases.values() for case in pair]
    threads = max(case.settings.threads or 1 for case in cases)
    sides = _starter(old_python, threads), _starter(None, threads)
    facts = describe() if old_python is None else _old_facts(old_python, sides[0]), describe()
    with tempfile.TemporaryDirectory(prefix="fastjrra-") as folder:
        subjects = [subject_of(item, old, new, Path(folder)) for item in matches]
        findings = compare(sides, subjects, budget_seconds, say)
    if all(finding.verdict == "not compared" for finding in findings):
        case, fault = next(iter(findings[0].left_out.items()))
        raise InputError(f"the old side solved nothing; {findings[0].name} on {case}: {fault}")
    builds = [source_digest(map(Path, side["folders"])) for side in facts]
    methods = [
        method_record(finding, spanned_sizes(item, finding.families))
        | {"identities": [item.identity(side, builds[side]) for side in range(2)]}
        for finding, item in zip(findings, matches, strict=True)
    ]
    return {
        "date": utc_now(),
        **{name: value for name, value in machine_facts().items() if name != "version"},
        "old": _side_record(old, facts[0]),
        "new": _side_record(new, facts[1]),
        "methods": methods,
    }


def _starter(python: str | None, threads: int) -> Callable[[], WorkerProcess]:
    environment = worker_environment(threads)
    if python is not None:  # the old side must not import this release
        given = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
        ours = ("fastjrra", "fastjrra_kernels")
        kept = [path for path in given if not any(Path(path, name).is_dir() for name in ours)]
        environment["PYTHONPATH"] = os.pathsep.join(kept)
    command = [python or sys.executable, "-P", str(WORKER)]
    return functools.partial(WorkerProcess, command, environment)


def _old_facts(python: str, start: Callable[[], WorkerProcess]) -> dict[str, Any]:
    if shutil.which(python) is None:
        raise InputError(f"--old-python: {python} is no program; name one like old/bin/python")
    with contextlib.closing(start()) as process:
        facts = process.ask({})
    if "error" in facts:
        raise InputError(f"--old-python: {python} cannot run fastjrra: {facts['error']}")
    if not Path(facts["folders"][0], "regression").is_dir():
        raise InputError(
            f"--old-python: the fastjrra of {python} is too old; "
            "name a release that has `fastjrra regress` (5317f3e or later)"
        )
    return facts


def _side_record(spec: Spec, facts: dict[str, Any]) -> Record:
    return {
        "spec": spec.path.name,
        "commit": _commit_of(spec.path),
        "version": facts["version"],
        "fastjrra_commit": _commit_of(Path(facts["folders"][0], "__init__.py")),
    }


def _commit_of(file: Path) -> str | None:
    """Return the commit of the checkout that tracks this file, with "-edited" after changes."""

    def git(*arguments: str) -> str:
        command = ["git", "-C", str(file.parent), *arguments]
        return subprocess.check_output(command, stderr=subprocess.DEVNULL, text=True).strip()

    try:
        git("ls-files", "--error-unmatch", "--", file.name)
        return git("describe", "--always", "--abbrev=12", "--exclude=*", "--dirty=-edited")
    except (OSError, subprocess.CalledProcessError):
        return None
