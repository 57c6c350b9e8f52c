"""The pieces of work that worker processes do. Each returns a result that JSON can hold."""

import os
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from fastjrra.api import default_scales, evaluate, solve
from fastjrra.errors import InputError
from fastjrra.experiments.design.cases import Case
from fastjrra.experiments.design.networks import PackedProblem
from fastjrra.experiments.folder import ATTACHED, Result, attachments
from fastjrra.experiments.machine import machine_facts, utc_now
from fastjrra.experiments.own_methods.commands import UserCommand
from fastjrra.experiments.own_methods.functions import UserMethod
from fastjrra.experiments.own_methods.scoring import run_own, with_history
from fastjrra.experiments.quantities import measure
from fastjrra.formats.csv_output import trace_cells
from fastjrra.formats.proof_file import proof_bytes
from fastjrra.formats.solution_file import solution_json
from fastjrra.model.problem import Route
from fastjrra.model.settings import Settings
from fastjrra.model.solution import Solution
from fastjrra.version import __version__

from .monitor import Monitor, Send
from .process import timed_out
from .warm_up import warm_up

# A method looks at its clock now and then, so it may end this much after its time limit.
_GRACE_FACTOR, _GRACE_SECONDS = 1.1, 0.01


class Task(Protocol):
    def run(self, send: Send) -> Result: ...


@dataclass(frozen=True)
class CheckTask:
    """Shows that something is there where the runs will be, such as a user's method."""

    check: Callable[[], None]  # raises if it is not

    def run(self, send: Send) -> Result:
        self.check()
        return {}


@dataclass(frozen=True)
class ScalesTask:
    network: PackedProblem

    def run(self, send: Send) -> Result:
        warm_up(method="ksp-pda")
        delay, energy = default_scales(self.network.problem())
        return {"delay_scale": delay, "energy_scale": energy}


@dataclass(frozen=True)
class SolveTask:
    case: Case
    settings: Settings  # with the scales and the threads resolved

    def run(self, send: Send) -> Result:
        settings, user_method = self.settings, self.case.user_method
        warm_up(
            method="sp-pda" if user_method else settings.method,
            allocator=settings.allocator,
            factorization=settings.factorization,
            certify=settings.certify,
            queueing=bool(self.case.labels.get("queueing")),
            channels=self.case.network.channels,
        )
        if isinstance(user_method, UserMethod):
            user_method.load()
        timeout, own = self.case.timeout, None
        with Monitor(send, self.case.name, timeout) as monitor:
            problem = self.case.network.problem()
            if user_method is None:
                solution = solve(problem, **vars(settings))
            else:
                own = run_own(user_method, problem, settings)
        solution = with_history(own) if own else solution
        if timeout is not None and solution.seconds > timeout:
            result = timed_out(timeout)
            return failure(result["error"]) | result
        peak_mib: float | None = max(monitor.peak_bytes, len(self.case.network.content)) / 2**20
        if own and isinstance(user_method, UserCommand):
            peak_mib = own.peak_mib
        result = measure(solution) | {
            "peak_memory_mib": peak_mib,
            "overran": _overran(own.own_seconds if own else solution.seconds, settings),
            "history": [entry.cost for entry in solution.history],
            "history_seconds": [entry.seconds for entry in solution.history],
            "threads": settings.threads,
        }
        if self.case.is_mapped:
            result["mapped_plan"] = _plan_of(solution)
        if solution.trace is not None:
            result["trace"] = [trace_cells(row) for row in solution.trace]
        if self.case.keeps_files:
            result[ATTACHED] = attachments(self.case.name, _files_of(solution))
        return result


def perform(task: Task, send: Send) -> Result:
    """Run a task, and return its result or an error result, with where and when it ran."""
    try:
        result = task.run(send)
    except BaseException as fault:  # a user's method may call sys.exit
        method = task.case.user_method if isinstance(task, SolveTask) else None
        folder = method.folder if isinstance(method, UserMethod) else None
        result = failure(describe(fault, folder))
    return result | machine_facts() | {"date": utc_now()}


def failure(message: str) -> Result:
    return {"status": "error", "error": message, "version": __version__, "date": utc_now()}


def _overran(seconds: float, settings: Settings) -> bool | None:
    limit = settings.time_limit
    return None if limit is None else seconds > _GRACE_FACTOR * limit + _GRACE_SECONDS


def restore_solution(case: Case, result: Result) -> Solution:
    """The solution of a case that is mapped."""
    problem, plan = case.network.problem(), result["mapped_plan"]
    bandwidth, power = np.zeros((2, len(problem.gain)))
    bandwidth[plan["links"]], power[plan["links"]] = plan["bandwidth_mhz"], plan["power_w"]
    routes = [[Route(*path) for path in paths] for paths in plan["routes"]]
    scales = {name: result[name] for name in ("delay_scale", "energy_scale")}
    queues = {(tail, head): queue for tail, head, queue in plan.get("queues", ())} or None
    given: dict[str, Any] = {"queues": queues, "alpha": case.settings.alpha, **scales}
    if problem.channels:
        given["first_channel"] = np.zeros(len(problem.gain))
        given["first_channel"][plan["links"]] = plan["first_channel"]
    return evaluate(problem, routes, bandwidth, power, **given)


def _files_of(solution: Solution) -> dict[str, bytes]:
    files = {"plan": solution_json(solution).encode()}
    if solution.proof is not None:
        files["proof"] = proof_bytes(solution.proof)
    return files


def _plan_of(solution: Solution) -> Result:
    links, first = np.flatnonzero(solution.bandwidth_mhz), solution.first_channel
    return {
        "routes": solution.routes,
        "links": links.tolist(),
        "bandwidth_mhz": solution.bandwidth_mhz[links].tolist(),
        "power_w": solution.power_w[links].tolist(),
        "queues": [(*link, queue) for link, queue in (solution.queues or {}).items()],
        "first_channel": None if first is None else first[links].tolist(),
    }


def describe(fault: BaseException, folder: str | None) -> str:
    """Describe an exception and its origin in one line, with paths relative to `folder`."""
    message = str(fault).replace(folder + os.sep, "") if folder else str(fault)
    message = " ".join(message.split())[:1000]
    if isinstance(fault, InputError):
        return message
    text = f"{type(fault).__name__}: {message}".removesuffix(": ")
    for frame in reversed(traceback.extract_tb(fault.__traceback__)):
        path = Path(frame.filename)
        if Path(__file__).parents[1] not in path.parents and "importlib" not in frame.filename:
            return f"{text} ({path.name}, line {frame.lineno})"
    return text
