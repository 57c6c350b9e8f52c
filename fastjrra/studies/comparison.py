"""Several methods on one problem, one after the other and in this process."""

import math
from collections.abc import Collection, Mapping
from typing import Any

from fastjrra.api import solve
from fastjrra.errors import InputError
from fastjrra.problem import Problem
from fastjrra.settings import METHODS, settings_from
from fastjrra.solution import Interrupted, Solution, gap_to
from fastjrra.solvers.routing.factorization import check_factorization
from fastjrra.solvers.run import Progress

from .quantities import Row, measure


class Comparison:
    """One row for each method. Finished rows are kept when Ctrl-C ends `run`."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        check_factorization(settings_from(options))
        self._options = dict(options)
        self._rows: list[Row] = []
        self._lower_bound: float | None = None

    def run(self, problem: Problem, methods: Collection[str], progress: Progress) -> None:
        """Strong methods go first, since the first one's plan is where the bound starts."""
        self._fix_scales(problem, progress)
        for method in filter(methods.__contains__, METHODS):
            try:
                self._add(solve(problem, method=method, progress=progress, **self._options))
            except Interrupted as interruption:
                self._add(interruption.solution)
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

    def _add(self, solution: Solution) -> None:
        self._rows.append({"method": solution.method} | measure(solution))
        if solution.lower_bound is not None:
            self._lower_bound, self._options["certify"] = solution.lower_bound, False
