"""Takes a study from its specs to its report, doing only the runs that its folder lacks."""

import contextlib
import dataclasses
import itertools
import os
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Protocol

from fastjrra.errors import InputError
from fastjrra.solvers.needs import needed_kernels
from fastjrra.solvers.routing.factorization import check_factorization

from .design.cases import Case, expand, input_files
from .design.spec import Spec
from .folder import PLANS, RESULTS, StudyFolder, check_folder, open_folder
from .own_methods.commands import UserCommand
from .report.results import CaseResult, outcomes_of, write_results
from .workers.cluster import ClusterPool
from .workers.compiling import compile_missing
from .workers.pool import LocalPool
from .workers.process import COMPILING_NOTICE
from .workers.tasks import CheckTask, ScalesTask, SolveTask, Task, failure

Pool = LocalPool | ClusterPool


class Display(Protocol):
    """What a study tells its user while it works."""

    def say(self, message: str) -> None: ...

    def counting(
        self, what: str, done: int, total: int
    ) -> contextlib.AbstractContextManager[Callable[[], object]]: ...


def run_study(
    specs: Sequence[Spec],
    out: Path,
    display: Display,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    retry_errors: bool = False,
) -> list[CaseResult]:
    from .report.page import build_report

    check_folder(out, [path for spec in specs for path in input_files(spec)])
    plans = out / PLANS
    if any(spec.keep_plans for spec in specs) and os.path.lexists(plans) and not plans.is_dir():
        raise InputError(f"keep_plans needs the folder {plans}, which is a file; use another --out")
    cases = [case for spec in specs for case in expand(spec)]
    with contextlib.closing(_pool(cases, workers, scheduler, display)) as pool:
        _check_imports(specs[0], cases, pool)
        with open_folder(out) as folder:
            if aside := folder.set_aside_other_build():
                display.say(
                    "Another build of fastjrra ran this study, so its runs are repeated. Its "
                    f"results and report are now in {aside}."
                )
            if retry_errors:
                folder.results = {k: v for k, v in folder.results.items() if "error" not in v}
            _run_missing(cases, folder, pool, display)
            pool.close()
            outcomes = outcomes_of(cases, folder.results)
            display.say("Drawing the report.")
            folder.replace_report(build_report(specs, outcomes, folder.foreign_files()))
    return outcomes


def _pool(cases: list[Case], workers: int | None, scheduler: str | None, display: Display) -> Pool:
    most_threads = max(case.settings.threads or 1 for case in cases)
    first_to_compile = threading.Lock()  # every worker may report it, but the user is told once

    def say(message: str) -> None:
        if message != COMPILING_NOTICE or first_to_compile.acquire(blocking=False):
            display.say(message)

    if scheduler is not None:
        return ClusterPool(scheduler, most_threads, say)
    return LocalPool(workers, most_threads, say)


def _check_imports(spec: Spec, cases: list[Case], pool: Pool) -> None:
    """Raise `InputError` unless the workers have each of the user's methods, and CHOLMOD."""
    tasks: dict[str, Task] = {}
    for case in cases:
        if method := case.user_method:
            verb = "run" if isinstance(method, UserCommand) else "import"
            tasks[f"{verb} method {case.labels['method']!r}"] = CheckTask(method.check)
        if case.settings.factorization == "cholmod":
            tasks["import CHOLMOD"] = CheckTask(partial(check_factorization, case.settings))
    for name, result in pool.run(tasks):
        if "error" in result:
            raise InputError(f"{spec.path}: cannot {name}: {result['error']}")


def _run_missing(cases: list[Case], folder: StudyFolder, pool: Pool, display: Display) -> None:
    def work(what: str, tasks: Mapping[str, Task], total: int) -> None:
        """Store each task's result. Keeping results.csv current takes at most 5% of the time."""
        due = _write_results(cases, folder)
        try:
            with display.counting(what, total - len(tasks), total) as advance:
                for key, result in pool.run(tasks):
                    folder.store(key, result)
                    if time.monotonic() >= due:
                        due = _write_results(cases, folder)
                    advance()
        finally:
            _write_results(cases, folder)

    runs = {case.key: case for case in cases}
    bounds = {case.bound.key: case.bound for case in cases if case.bound}
    traces = {case.traced.key: case.traced for case in cases if case.traced}
    wanted = runs | bounds | traces
    for key, case in wanted.items():
        result = folder.results.get(key)
        if result and not (case.accepts(result) and folder.has_files_of(result)):
            del folder.results[key]
    missing = [case for key, case in wanted.items() if key not in folder.results]
    if missing:
        folder.replace_report({})  # an earlier report must not pass for this spec's
    if stored := len(runs.keys() & folder.results):
        display.say(f"{stored} of {len(runs)} runs are already in {folder.path}.")
    if isinstance(pool, LocalPool):
        runnable = (case for case in missing if not case.network.fault)
        compile_missing(itertools.chain(*map(_kernels_of, runnable)), pool, display.counting)
    networks = {case.network.scales_key: case.network for case in missing if case.needs_scales}
    scales = {
        key: ScalesTask(network.reference or network)
        for key, network in networks.items()
        if key not in folder.results and not network.fault
    }
    work("Scales", scales, len(scales))
    work("Runs", _solve_tasks(runs, folder, pool.threads), len(runs))
    for what, own in (("Bounds", bounds), ("Traces", traces)):
        if own:
            work(what, _solve_tasks(own, folder, pool.threads), len(own))


def _kernels_of(case: Case) -> list[str]:
    return needed_kernels(dataclasses.replace(case.settings, certify=case.is_bound), case.labels)


def _solve_tasks(cases: dict[str, Case], folder: StudyFolder, threads: int) -> dict[str, Task]:
    """Return a task for each case without a result. One that cannot start is stored as failed."""
    tasks: dict[str, Task] = {}
    for key, case in cases.items():
        if key in folder.results:
            continue
        if case.network.fault:
            folder.store(key, failure(case.network.fault))
            continue
        defaults = folder.results[case.network.scales_key] if case.needs_scales else {}
        if "error" in defaults:
            folder.store(key, defaults | {"error": f"no default scales: {defaults['error']}"})
            continue
        scales = defaults | case.given_scales
        settings = dataclasses.replace(
            case.settings,
            delay_scale=scales["delay_scale"],
            energy_scale=scales["energy_scale"],
            certify=case.is_bound,
            proof=case.is_bound and case.keeps_files,
            threads=case.settings.threads or threads,
        )
        tasks[key] = SolveTask(dataclasses.replace(case, bound=None, traced=None), settings)
    return tasks


def _write_results(cases: list[Case], folder: StudyFolder) -> float:
    """Write results.csv, and return when it is next due."""
    start = time.thread_time()
    write_results(folder.path / RESULTS, cases, folder.results)
    return time.monotonic() + 20 * (time.thread_time() - start)
