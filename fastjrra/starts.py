"""The public `solve`. It lies above the core because its start may be a file to read."""

import os
from collections.abc import Mapping
from typing import Any, Unpack

from . import api
from .model.problem import Problem
from .model.settings import SolveKeywords
from .model.solution import Solution
from .solvers.run import Progress


def solve(
    problem: Problem,
    *,
    start: Solution | Mapping[str, Any] | str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    **options: Unpack[SolveKeywords],
) -> Solution:
    """Choose routes, bandwidth and power. The options are the fields of `Settings`.

    `start` is an earlier solution, its `to_dict()` or its file; its scales are kept unless others
    are given. `progress(stage, fraction)` is called as the work goes on. Ctrl-C raises
    `Interrupted`, which carries the best solution so far.
    """
    if isinstance(start, Solution):
        start = start.to_dict()
    elif start is not None:
        from .formats.solution_file import read_solution

        start = read_solution(start)
    return api.solve(problem, start=start, progress=progress, **options)
