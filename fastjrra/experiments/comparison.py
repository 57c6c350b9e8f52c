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
from fastjrra.model.problem import Problem, without_channels
from fastjrra.model.settings import check_fit_for_channels, settings_from
from fastjrra.model.solution import Interrupted, Solution
from fastjrra.solvers.routing.factorization import check_factorization
from fastjrra.solvers.run import Progress
from fastjrra.support.arguments import check_choice

from .own_methods.functions import UserMethod, find_user_method
from .own_methods.scoring import score
from .quantities import BOUND_OPTIONS, Row, bound_columns, measure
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
        self._methods = [name for name in METHODS if name in methods] + list(self._own)
        self._certifies = options.get("certify")
        self._options = {**options, "certify": False}  # so that a row's time is its method's alone
        self._rows: list[Row] = []
        self.certified: Solution | None = None  # the run that gave the bound

    def run(self, problem: Problem, progress: Progress) -> None:
        """Run each method, and then the bound. A method that fails gets the status "error"."""
        if problem.channels:
            check_fit_for_channels(settings_from(self._options | {"certify": self._certifies}))
        self._fix_scales(without_channels(problem), progress)
        for method in self._methods:
            try:
                self._add(method, self._solve(problem, method, progress))
            except Interrupted as interruption:
                if method not in self._own:  # a user's method may be solving another problem
                    self._add(method, interruption.solution)
                raise
            except InputError as fault:
                self._rows.append({"method": method, "status": "error", "error": str(fault)})
        if self._certifies:
            self._certify(problem, progress)

    def rows(self) -> list[Row]:
        """Cheapest first."""
        certified = self.certified and measure(self.certified)
        for row in self._rows:
            if certified and "cost" in row:
                row |= bound_columns(row["cost"], certified)
        return sorted(self._rows, key=lambda row: row.get("cost", math.inf))

    def _certify(self, problem: Problem, progress: Progress) -> None:
        options = {name: value for name, value in self._options.items() if name in BOUND_OPTIONS}
        options["certify"] = True
        try:
            self.certified = solve(problem, progress=progress, **options)
        except Interrupted as interruption:
            self.certified = interruption.solution
            raise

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
