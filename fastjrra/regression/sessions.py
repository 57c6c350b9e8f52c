"""Measures both sides in turn, until each method has its verdict or the time is up."""

import contextlib
import itertools
import random
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from fastjrra.errors import InputError
from fastjrra.experiments.workers.process import WorkerProcess

from .exponents import Sizes
from .findings import Finding
from .verdicts import Pair, error_rate_among

Request = Mapping[str, Any]  # for a worker; its "seed" is that of the first round
Answer = dict[str, Any]  # quantities, or an "error"

FEWEST_SESSIONS = 4
SUSPECT_SESSIONS = 8  # the most further sessions that a likely suspect gets past the budget
# Seconds of runs for each method: in each of the first sessions, and in each later one.
_SHORT_SECONDS, _LONG_SECONDS = 0.7, 2.0
_SUSPECTS_SHARE = 0.5  # of a first session's seconds, for all suspects in each later one
_FEWEST_ROUNDS = 3  # so that an outlier can be trimmed; slow methods stop at _LONG_SECONDS
_MOST_ROUNDS = 200  # in one session
_SEED_STRIDE = 1009  # between rounds, so that specs with seeds 1 and 2 share no round's seed


class Subject(NamedTuple):
    """What gets a verdict: a method, or a benchmark case."""

    name: str
    cases: Mapping[str, tuple[Request, Request]]  # old and new, by name; the first warms up
    families: Sequence[Sizes] = ()


Sides = tuple[Callable[[], WorkerProcess], Callable[[], WorkerProcess]]  # start the old, the new


class _Work(NamedTuple):
    """The cases of one subject that a session runs in rounds, and the seconds to go on for."""

    subject: Subject
    names: Sequence[str]
    seconds: float
    is_extra: bool = False  # whether it is one suspect alone


def compare(
    sides: Sides,
    subjects: Sequence[Subject],
    budget_seconds: float,
    say: Callable[[str], None],
) -> list[Finding]:
    """A finding for each subject. The first sessions take place whatever the budget.

    Time in which a run waits for a core does not count: a busy machine only takes longer.
    """
    findings = {subject.name: Finding(subject.name, subject.families) for subject in subjects}
    works = [_Work(subject, list(subject.cases), _SHORT_SECONDS) for subject in subjects]
    order, spent, extra = random.Random(0), 0.0, 0.0  # the seconds of all runs, and of suspects'
    for session in itertools.count(1):
        unsettled = list({work.subject.name: work.subject for work in works}.values())
        with contextlib.ExitStack() as stack:
            processes = [stack.enter_context(contextlib.closing(start())) for start in sides]
            compiled = _warm_up(processes, unsettled)
            if compiled and session == 1:  # the compiler's time and memory must not count
                say("Compiled kernels; starting the processes again.")
                for process in processes:
                    process.close()
                _warm_up(processes, unsettled)
            for work in works:
                seconds = _measure(processes, work, findings[work.subject.name], session, order)
                spent += seconds
                extra += seconds if work.is_extra else 0
        if session >= FEWEST_SESSIONS:
            works = []
            for subject in unsettled:
                finding = findings[subject.name]
                finding.update(session, error_rate_among(len(subjects)))
                # Suspects take no time from the means.
                goes_on = spent - extra < budget_seconds and finding.needs_all_cases()
                if goes_on and (names := finding.working(subject.cases)):
                    works.append(_Work(subject, names, _LONG_SECONDS))
                # Many networks use up the budget in the first sessions, so likely suspects pass it.
                has_time = spent < budget_seconds
                if has_time or session < FEWEST_SESSIONS + SUSPECT_SESSIONS:
                    works += _suspects_work(subject, finding, only_likely=goes_on or not has_time)
        remaining = len({work.subject.name for work in works})
        say(f"Session {session}, {spent:.0f} s of runs: {remaining} of {len(subjects)} open.")
        if not works:
            break
    return list(findings.values())


def _suspects_work(subject: Subject, finding: Finding, *, only_likely: bool) -> list[_Work]:
    """Suspects get equal time, so that the quick ones get many rounds."""
    names = finding.open_cases(only_likely=only_likely)
    seconds = max(_SHORT_SECONDS, _SUSPECTS_SHARE * finding.seconds_of_session(1))
    return [_Work(subject, [name], seconds / len(names), is_extra=True) for name in names]


def _warm_up(processes: Sequence[WorkerProcess], subjects: Sequence[Subject]) -> bool:
    """Run each subject's first case on both sides, and return whether that compiled kernels."""
    answers = [
        _ask(process, request, subject.name)
        for subject in subjects
        for process, request in zip(processes, next(iter(subject.cases.values())), strict=True)
    ]
    return any(answer.get("compiled") for answer in answers)


def _measure(
    processes: Sequence[WorkerProcess],
    work: _Work,
    finding: Finding,
    session: int,
    order: random.Random,
) -> float:
    """Add one session's rounds to the finding, and return their seconds. Each has a new seed."""
    spent = 0.0
    first_round = finding.pairs[-1].round + 1 if finding.pairs else 0
    first_side = {name: order.randrange(2) for name in work.names}
    for number in range(first_round, first_round + _MOST_ROUNDS):
        names = finding.working(work.names)
        order.shuffle(names)
        for name in names:
            answers: list[Answer] = [{}, {}]
            for turn in range(2):
                side = (first_side[name] + number + turn) % 2  # each goes first equally often
                request = work.subject.cases[name][side]
                seed = request["seed"] + _SEED_STRIDE * number
                request = {**request, "seed": seed, "core": number // 2}
                answers[side] = _ask(processes[side], request, finding.name)
            spent += sum(answer.get("spent", 0) for answer in answers)
            old, new = answers
            if "error" in old:
                finding.left_out[name] = old["error"]
            elif "error" in new:
                finding.failures[name] = new["error"]
            else:
                finding.pairs.append(Pair(session, number, name, old, new, work.is_extra))
        has_enough = number + 1 - first_round >= _FEWEST_ROUNDS
        is_slow = spent >= _LONG_SECONDS and not work.is_extra
        if not names or is_slow or (has_enough and spent >= work.seconds):
            break
    return spent


def _ask(process: WorkerProcess, request: Request, name: str) -> Answer:
    """Return the answer, or raise `InputError` if the process died of something but this run.

    A run is held to have killed its process only if it fails again in one that answers.
    """
    answer = process.ask(request)
    has_died = not process.is_running and "timeout" not in answer
    if has_died and ("error" in process.ask({}) or "error" not in process.ask(request)):
        raise InputError(
            f"no verdict on {name}: {answer['error']}, and repeating the run does not show that "
            "it is the cause"
        )
    return answer
