"""Several methods on one problem, one after the other and in this process."""

import contextlib
import math
import sys
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from fastjrra.api import solve
from fastjrra.errors import InputError
from fastjrra.model.methods import METHODS
from fastjrra.model.problem import Problem
from fastjrra.model.settings import settings_from
from fastjrra.model.solution import Interrupted, Solution, gap_to
from fastjrra.solvers.routing.factorization import check_factorization
from fastjrra.solvers.run import Progress
from fastjrra.support.arguments import check_choice

from .own_methods.functions import UserMethod, find_user_method
from .own_methods.scoring import score
from .quantities import Row, measure
from .spec_values import located
from .workers.tasks import describe


class Comparison:
    """One row for each method. Finished rows are kept when Ctrl-C ends `run`."""

    def __init__(self, methods: Collection[str], options: Mapping[str, Any]) -> None:
        """`methods` are built-in names, and `module:function` for modules in the working folder."""
        check_factorization(settings_from(options))
        self._own = {name: _imported(name) for name in methods if ":" in name}
        for name in set(methods) - self._own.keys():
            check_choice("method", name, (*METHODS, "module:function"))
        # Strong methods go first, since the first one's plan is where the bound starts.
        self._methods = [name for name in METHODS if name in methods] + list(self._own)
        self._options = dict(options)
        self._rows: list[Row] = []
        self._lower_bound: float | None = None

    def run(self, problem: Problem, progress: Progress) -> None:
        """Run each method. One that fails gets a row with the status "error"."""
        self._fix_scales(problem, progress)
        for method in self._methods:
            try:
                self._add(method, self._solve(problem, method, progress))
            except Interrupted as interruption:
                if method not in self._own:  # a user's method may be solving another problem
                    self._add(method, interruption.solution)
                raise
            except InputError as fault:
                self._rows.append({"method": method, "status": "error", "error": str(fault)})

    def rows(self) -> list[Row]:
        """Cheapest first."""
        bound = self._lower_bound
        for row in self._rows:
            if "cost" in row:
                row.update(lower_bound=bound, gap=gap_to(row["cost"], bound))
        return sorted(self._rows, key=lambda row: row.get("cost", math.inf))

    def _fix_scales(self, problem: Problem, progress: Progress) -> None:
        """Compute the scales once, with the fastest method, so that no row's time includes them."""
        scales = {name: self._options.get(name) for name in ("delay_scale", "energy_scale")}
        threads = self._options.get("threads")
        found = solve(problem, method="sp-sa", progress=progress, threads=threads, **scales)
        self._options |= {name: getattr(found, name) for name in scales}

    def _solve(self, problem: Problem, method: str, progress: Progress) -> Solution:
        if method not in self._own:
            return solve(problem, method=method, progress=progress, **self._options)
        with _user_code(self._own[method]):
            settings = settings_from(self._options | {"method": method})
            return score(self._own[method], problem, settings)

    def _add(self, method: str, solution: Solution) -> None:
        self._rows.append({"method": method} | measure(solution))
        if solution.lower_bound is not None:
            self._lower_bound, self._options["certify"] = solution.lower_bound, False


def _imported(name: str) -> UserMethod:
    with located(f"cannot import method {name!r}"):
        method = find_user_method(name, Path())
        with _user_code(method):
            method.check()
    return method


@contextlib.contextmanager
def _user_code(method: UserMethod) -> Iterator[None]:
    """Keep what a user's code prints out of the table, and raise its faults as `InputError`."""
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as fault:
        raise InputError(describe(fault, method.folder)) from None
