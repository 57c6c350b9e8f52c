"""Digests of all that decides a result, so that a stored one is reused only while it holds."""

import dataclasses
import functools
import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np

import fastjrra_kernels
from fastjrra.model.problem import Problem, path_loss_law
from fastjrra.version import __version__

_PACKAGE = Path(__file__).parents[1]
# All other code counts as deciding results, and so does any new file.
_NOT_DECIDING = (
    *("cli/**/*.py", "plots/**/*.py", "regression/**/*.py"),
    *("experiments/report/**/*.py", "experiments/inference.py", "experiments/markup.py"),
)


def fingerprint(*parts: object) -> str:
    """Return a SHA-256 digest, in 32 hex digits, of bytes and of values that JSON can hold."""
    digest = hashlib.sha256()
    for part in parts:
        content = part if isinstance(part, bytes) else json.dumps(part, sort_keys=True).encode()
        digest.update(b"%d:" % len(content) + content)
    return digest.hexdigest()[:32]


def problem_fingerprint(problem: Problem) -> str:
    """Return a digest of the problem's content, whichever files or generator it came from."""
    names = [field.name for field in dataclasses.fields(problem) if field.name != "origin"]
    # Unset queueing differs from false only under a deadline, which experiments do not take.
    values = [(vars(problem) | {"queueing": bool(problem.queueing)})[name] for name in names]
    if problem.channels:  # only interference depends on the law, once the gains are known
        values.append(path_loss_law(problem.origin))
    return fingerprint(*(v.tobytes() if isinstance(v, np.ndarray) else v for v in values))


def source_digest(paths: Iterable[Path]) -> str:
    """Return a digest of Python files, and of those in folders, whatever their line ends."""
    digest = hashlib.sha256()
    for path in paths:
        # Windows sorts paths otherwise, and a cluster may mix systems.
        for file in sorted(path.rglob("*.py"), key=Path.as_posix) if path.is_dir() else [path]:
            digest.update(file.read_text("utf-8").encode())
    return digest.hexdigest()[:32]


@functools.cache
def build_fingerprint() -> str:
    """Return a digest of the version and of the source files that decide results."""
    kernels = Path(fastjrra_kernels.__file__).parent
    left_out = {file for pattern in _NOT_DECIDING for file in _PACKAGE.glob(pattern)}
    files = sorted(set(_PACKAGE.rglob("*.py")) - left_out, key=Path.as_posix)
    return fingerprint(__version__, source_digest([*files, kernels]))
