"""Calls a user's method, and scores its answer as a built-in method's would be."""

import dataclasses
import random
from collections.abc import Sequence
from typing import Any

import numpy as np

from fastjrra.api import allocate, evaluate
from fastjrra.errors import InputError
from fastjrra.problem import Problem
from fastjrra.settings import Settings
from fastjrra.solution import Solution
from fastjrra.studies.spec.user_methods import UserMethod
from fastjrra_kernels.runtime.compiling import working_seconds


def score(method: UserMethod, problem: Problem, settings: Settings) -> Solution:
    """Call the method, and return a solution whose figures are recomputed from its plan."""
    function = method.load()
    # Or the result would depend on which runs this process did before.
    random.seed(settings.seed)
    np.random.seed(settings.seed % 2**32)
    start = working_seconds()
    answer = function(problem, settings)
    seconds = working_seconds() - start
    options: dict[str, Any] = {k: v for k, v in vars(settings).items() if k != "method"}
    if not isinstance(answer, Solution):
        if isinstance(answer, str) or not isinstance(answer, Sequence):
            kind = "None" if answer is None else f"a value of type {type(answer).__name__}"
            raise InputError(f"the method returned {kind}, and neither routes nor a Solution")
        scored = allocate(problem, answer, **options)
        status = "completed" if scored.status == "converged" else scored.status
        return dataclasses.replace(scored, status=status, seconds=seconds + scored.seconds)
    if _ends(answer.problem) != _ends(problem):
        raise InputError("the method returned a Solution of a problem with other links or demands")
    scored = evaluate(problem, answer.routes, answer.bandwidth_mhz, answer.power_w, **options)
    return dataclasses.replace(scored, status=answer.status, seconds=seconds)


def _ends(problem: Problem) -> list[list[str]]:
    """Return the names of the sources and targets of the links and the demands, in order."""
    names = np.array(problem.nodes, object)
    ends = problem.link_source, problem.link_target, problem.demand_source, problem.demand_target
    return [names[nodes].tolist() for nodes in ends]
