"""Lets a worker run the user's methods as a study of its own release would."""

import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fastjrra.experiments.own_methods.commands import UserCommand
from fastjrra.experiments.own_methods.functions import find_own_method
from fastjrra.experiments.own_methods.scoring import run_own
from fastjrra.experiments.own_methods.spec import OwnSpec, read_own
from fastjrra.formats.tables.text import read_text
from fastjrra.model.problem import Problem
from fastjrra.model.settings import settings_from
from fastjrra.model.solution import Solution

Facts = dict[str, Any]


def own_method(spec: str, name: str) -> Callable[[Problem, Facts], tuple[Solution, Facts]]:
    """The method of this name in a spec. Later releases call this by name: keep it as it is.

    It takes a problem and options of `solve`. Beside its solution it returns the "time" and
    "memory" of a command, which the worker cannot measure from outside.
    """
    tables = read_own(tomllib.loads(read_text(Path(spec))))  # the rest may be a later release's
    named = {own.name: own for variants in tables.values() for own in variants}
    method = find_own_method(named.get(name, OwnSpec(name, function=name)), Path(spec).parent)

    def run(problem: Problem, options: Facts) -> tuple[Solution, Facts]:
        done = run_own(method, problem, settings_from(options | {"method": name}))
        if not isinstance(method, UserCommand):
            return done.solution, {}
        memory = {"memory": done.peak_mib} if done.peak_mib else {}
        return done.solution, {"time": done.solution.seconds, **memory}

    return run
