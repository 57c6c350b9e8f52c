"""Turns what a user's method answers into a solution. All its figures are recomputed."""

import dataclasses
import inspect
import re
from collections.abc import Mapping, Sequence
from typing import Any, get_args

import numpy as np

from fastjrra.api import allocate, evaluate
from fastjrra.checking.checker import check
from fastjrra.errors import InputError
from fastjrra.formats.solution_file import WEIGHTS, read_solution
from fastjrra.model.plan import Status
from fastjrra.model.problem import Problem, Queues, Route
from fastjrra.model.settings import Settings
from fastjrra.model.solution import Solution


def solution_of(answer: object, problem: Problem, settings: Settings) -> Solution:
    """Score routes, a dict or a `Solution`. Its `seconds` are those spent on allocating, if any."""
    options: dict[str, Any] = {k: v for k, v in vars(settings).items() if k != "method"}
    if not settings.certify:
        options["time_limit"] = None  # the limit is for the method, not for the allocation
    if isinstance(answer, Solution):
        if _ends(answer.problem) != _ends(problem):
            raise InputError(
                "the method returned a Solution of a problem with other links or demands"
            )
        options["queues"] = answer.queues if problem.queueing else None
        options["first_channel"] = answer.first_channel if problem.channels else None
        scored = evaluate(problem, answer.routes, answer.bandwidth_mhz, answer.power_w, **options)
        return dataclasses.replace(scored, status=answer.status, seconds=0.0)
    if isinstance(answer, Mapping):
        plan = read_plan(answer)
        routes, status = _routes(plan, problem), plan["status"]
        if plan["links"]:
            options["queues"] = _queues(plan) if problem.queueing else None
            mhz, watts, first = _resources(plan, problem, settings)
            options["first_channel"] = first if problem.channels else None
            scored = evaluate(problem, routes, mhz, watts, **options)
            return dataclasses.replace(scored, status=status, seconds=0.0)
    elif isinstance(answer, Sequence) and not isinstance(answer, str):
        routes, status = list(answer), "completed"
    else:
        kind = "None" if answer is None else f"a value of type {type(answer).__name__}"
        hint = "; pass each plan to report" if inspect.isgenerator(answer) else ""
        raise InputError(
            f"the method returned {kind}, and neither routes nor a Solution nor a dict{hint}"
        )
    scored = allocate(problem, routes, **options)
    status = status if scored.status in ("converged", "completed") else scored.status
    return dataclasses.replace(scored, status=status)


def read_plan(content: object) -> dict[str, Any]:
    """Return the `demands`, `links` and `status` of a solution file's content. Links may lack."""
    if not isinstance(content, Mapping):
        raise InputError('the plan must be a JSON object, such as {"demands": [...]}')
    parts = {key: content[key] for key in ("demands", "links") if content.get(key) is not None}
    plan = read_solution({"links": []} | parts)
    status = "-".join(re.findall("[a-z]+", str(content.get("status")).lower()))
    status = status if status in get_args(Status) else "completed"
    return {"demands": plan["demands"], "links": plan["links"], "status": status}


def _routes(plan: Mapping[str, Any], problem: Problem) -> list[list[Route]]:
    listed, wanted = len(plan["demands"]), len(problem.demand_mbit)
    if listed != wanted:
        raise InputError(f"the plan lists {listed} demands, but the problem has {wanted}")
    return [[Route(path["nodes"], path["share"]) for path in d["paths"]] for d in plan["demands"]]


def _queues(plan: Mapping[str, Any]) -> Queues | None:
    listed = [link for link in plan["links"] if link.get("queue") is not None]
    return {(link["source"], link["target"]): link["queue"] for link in listed} or None


def _resources(plan: Mapping[str, Any], problem: Problem, settings: Settings) -> Any:
    """Return a feasible plan's bandwidth, power and first channel as arrays over the links."""
    unqueued = dataclasses.replace(problem, queueing=False) if problem.queueing else problem
    report = check(unqueued, plan, **{name: getattr(settings, name) for name in WEIGHTS})
    if not report.feasible:
        raise InputError(f"the plan is not feasible: {'; '.join(report.faults[:3])}")
    place = {hop: link for link, hop in enumerate(zip(*_ends(problem)[:2], strict=True))}
    resources = np.zeros((3, len(problem.gain)))
    for link in plan["links"]:
        values = link["bandwidth_mhz"], link["power_w"], link.get("first_channel") or 0
        resources[:, place[link["source"], link["target"]]] = values
    return resources


def _ends(problem: Problem) -> list[list[str]]:
    """Return the names of the sources and targets of the links and the demands, in order."""
    names = np.array(problem.nodes, object)
    ends = problem.link_source, problem.link_target, problem.demand_source, problem.demand_target
    return [names[nodes].tolist() for nodes in ends]
