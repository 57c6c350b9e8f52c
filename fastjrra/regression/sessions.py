"""Measures both sides in turn, until each method has its verdict or the time is up."""

import contextlib
import itertools
import random
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from fastjrra.experiments.workers.process import WorkerProcess

from .verdicts import Finding, Pair, error_rate_among, ratios_of

Request = Mapping[str, Any]  # for a worker; its "seed" is that of the first round
Answer = dict[str, Any]  # quantities, or an "error"

FEWEST_SESSIONS = 4
# Seconds of runs for each method: in each of the first sessions, and in each later one.
_SHORT_SECONDS, _LONG_SECONDS = 0.7, 2.0
_FEWEST_ROUNDS = 3  # so that an outlier can be trimmed; slow methods stop at _LONG_SECONDS
_MOST_ROUNDS = 200  # in one session
_SEED_STRIDE = 1009  # between rounds, so that specs with seeds 1 and 2 share no round's seed


class Subject(NamedTuple):
    """What gets a verdict: a method, or a benchmark case."""

    name: str
    cases: Mapping[str, tuple[Request, Request]]  # old and new, by name; the first warms up


Sides = tuple[Callable[[], WorkerProcess], Callable[[], WorkerProcess]]  # start the old, the new


def compare(
    sides: Sides,
    subjects: Sequence[Subject],
    budget_seconds: float,
    say: Callable[[str], None],
) -> list[Finding]:
    """A finding for each subject. The first sessions take place whatever the budget.

    Time in which a run waits for a core does not count: a busy machine only takes longer.
    """
    findings = {subject.name: Finding(subject.name) for subject in subjects}
    unsettled, order, spent = list(subjects), random.Random(0), 0.0
    for session in itertools.count(1):
        with contextlib.ExitStack() as stack:
            processes = [stack.enter_context(contextlib.closing(start())) for start in sides]
            compiled = _warm_up(processes, unsettled)
            if compiled and session == 1:  # the compiler's time and memory must not count
                say("Compiled kernels; starting the processes again.")
                for process in processes:
                    process.close()
                _warm_up(processes, unsettled)
            for subject in unsettled:
                spent += _measure(processes, subject, findings[subject.name], session, order)
        for subject in unsettled:
            finding = findings[subject.name]
            finding.ratios = ratios_of(finding.pairs, error_rate_among(len(subjects)))
        if session >= FEWEST_SESSIONS:
            unsettled = [item for item in unsettled if findings[item.name].verdict == "undecided"]
        say(f"Session {session}, {spent:.0f} s of runs: {len(unsettled)} of {len(subjects)} open.")
        if not unsettled or (session >= FEWEST_SESSIONS and spent >= budget_seconds):
            break
    return list(findings.values())


def _warm_up(processes: Sequence[WorkerProcess], subjects: Sequence[Subject]) -> bool:
    """Run each subject's first case on both sides, and return whether that compiled kernels."""
    answers = [
        process.ask(request)
        for subject in subjects
        for process, request in zip(processes, next(iter(subject.cases.values())), strict=True)
    ]
    return any(answer.get("compiled") for answer in answers)


def _measure(
    processes: Sequence[WorkerProcess],
    subject: Subject,
    finding: Finding,
    session: int,
    order: random.Random,
) -> float:
    """Add one session's rounds to the finding, and return their seconds. Each has a new seed."""
    spent, seconds = 0.0, _SHORT_SECONDS if session <= FEWEST_SESSIONS else _LONG_SECONDS
    first_round = finding.pairs[-1].round + 1 if finding.pairs else 0
    first_side = {name: order.randrange(2) for name in subject.cases}
    for number in range(first_round, first_round + _MOST_ROUNDS):
        names = [name for name in subject.cases if name not in finding.failures | finding.left_out]
        order.shuffle(names)
        for name in names:
            answers: list[Answer] = [{}, {}]
            for turn in range(2):
                side = (first_side[name] + number + turn) % 2  # each goes first equally often
                request = subject.cases[name][side]
                seed = request["seed"] + _SEED_STRIDE * number
                answers[side] = processes[side].ask({**request, "seed": seed, "core": number // 2})
            spent += sum(answer.get("spent", 0) for answer in answers)
            old, new = answers
            if "error" in old:
                finding.left_out[name] = old["error"]
            elif "error" in new:
                finding.failures[name] = new["error"]
            else:
                finding.pairs.append(Pair(session, number, name, old, new))
        has_enough = number + 1 - first_round >= _FEWEST_ROUNDS
        if not names or spent >= (seconds if has_enough else _LONG_SECONDS):
            break
    return spent
