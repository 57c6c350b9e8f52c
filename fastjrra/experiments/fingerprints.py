"""Digests of all that decides a result, so that a stored one is reused only while it holds."""

import dataclasses
import functools
import hashlib
import json
from pathlib import Path

import numpy as np

import fastjrra_kernels
from fastjrra.model.options import MODEL_OPTIONS, chosen_model
from fastjrra.model.problem import Problem
from fastjrra.version import __version__

_PACKAGE = Path(__file__).parents[1]


def fingerprint(*parts: object) -> str:
    """Return a SHA-256 digest, in 32 hex digits, of bytes and of values that JSON can hold."""
    digest = hashlib.sha256()
    for part in parts:
        content = part if isinstance(part, bytes) else json.dumps(part, sort_keys=True).encode()
        digest.update(b"%d:" % len(content) + content)
    return digest.hexdigest()[:32]


def problem_fingerprint(problem: Problem) -> str:
    """Return a digest of the problem's content, whichever files or generator it came from."""
    names = [field.name for field in dataclasses.fields(problem)]
    values = [getattr(problem, name) for name in names if name not in ("origin", *MODEL_OPTIONS)]
    if model := chosen_model(problem):  # else as in the folders of earlier releases
        values.append(model)
    return fingerprint(*(v.tobytes() if isinstance(v, np.ndarray) else v for v in values))


@functools.cache
def build_fingerprint() -> str:
    """Return a digest of the version and of the source files that decide results."""
    folders = (_PACKAGE, Path(fastjrra_kernels.__file__).parent)
    files = [path for folder in folders for path in sorted(folder.rglob("*.py"), key=Path.as_posix)]
    solving = [path for path in files if path.parent not in (_PACKAGE / "cli", _PACKAGE / "plots")]
    return fingerprint(__version__, *(path.read_text("utf-8") for path in solving))
