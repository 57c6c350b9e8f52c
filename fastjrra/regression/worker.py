"""The program of either side: requests come in, and measurements go out, as lines of JSON.

The old side runs this same file by its path. So it imports nothing beside itself, and uses only
what every release of fastjrra makes public, and `regression.own_methods` where a release has it.
"""

import contextlib
import dataclasses
import functools
import hashlib
import importlib
import json
import math
import os
import queue
import random
import signal
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

Facts = dict[str, Any]


def serve(handle: Callable[[Facts], Facts], pipes: tuple[BinaryIO, BinaryIO]) -> None:
    """Answer requests for ever. One that loaded a kernel is run again, so that it is warm."""
    requests, answers = pipes
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    events: set[str] = set()

    def tell(line: str) -> None:
        answers.write(f"{line}\n".encode())
        answers.flush()

    def notice(kind: str) -> None:
        if kind == "numba:compile" and kind not in events:
            tell("compiling")
        events.add(kind)

    def timed(request: Facts) -> Facts:
        """With the seconds "spent" on it, which may be many more than the "time" of the run."""
        start = time.perf_counter() - _waiting_seconds()
        return handle(request) | {"spent": time.perf_counter() - _waiting_seconds() - start}

    with contextlib.suppress(ImportError):  # the first request then says what is missing
        _watch_numba(notice)
    while True:
        request = json.loads(inbox.get())
        events.clear()
        tell("started")
        try:
            answer = timed(request)
            if events and "time" in answer:
                tell("started")
                answer = timed(request)
        except BaseException as fault:  # a user's method may call sys.exit
            answer = {"error": " ".join(f"{type(fault).__name__}: {fault}".split())[:1000]}
            answer["error"] = answer["error"].removeprefix("InputError: ")
        tell(f"answer {json.dumps(answer | {'compiled': 'numba:compile' in events})}")


def take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Keep the pipes from a user's method. What it prints, in each of many rounds, is dropped."""
    requests, answers = os.dup(0), os.dup(1)
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(nothing, 1)
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=lambda: os.dup2(nothing, answers))
    return os.fdopen(requests, "rb"), os.fdopen(answers, "wb")


def _listen(requests: BinaryIO, inbox: queue.SimpleQueue[bytes]) -> None:
    """The pipe closes when the comparison ends, however it does. Then so must the run in hand."""
    for line in requests:
        inbox.put(line)
    if hasattr(os, "killpg") and os.getpgrp() == os.getpid():
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(0)


def _watch_numba(notice: Callable[[str], None]) -> None:
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, happened: Any) -> None:
            notice(happened.kind)

        def on_end(self, _: Any) -> None:
            pass

    for kind in ("numba:compile", "numba:compiler_lock"):  # the lock is held for loading too
        event.register(kind, Listener())


def move_to_core(number: int, *, stay: bool) -> None:
    """Cores differ in speed from moment to moment, so both sides of a pair use the same one."""
    if hasattr(os, "sched_setaffinity"):
        cores = _cores()
        with contextlib.suppress(OSError):
            os.sched_setaffinity(0, [cores[number % len(cores)]])
            if not stay:
                os.sched_setaffinity(0, cores)


@functools.cache
def _cores() -> list[int]:
    return sorted(os.sched_getaffinity(0))


def measure(call: Callable[[], Any]) -> tuple[Facts, Any]:
    """The "time" and "memory" of a call with its "wall" time, and what it returned.

    The time leaves out what this thread spent waiting for a free core, where Linux tells that.
    """
    with contextlib.suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # starts the peak afresh
    children = os.times().children_user
    start = time.perf_counter()
    waited = _waiting_seconds()
    result = call()
    waited = _waiting_seconds() - waited
    wall = time.perf_counter() - start
    memory = _peak_mib(with_children=os.times().children_user > children)
    return {"time": max(wall - waited, 1e-9), "wall": wall, "memory": memory}, result


def _waiting_seconds() -> float:
    try:
        with open("/proc/thread-self/schedstat", "rb", buffering=0) as file:
            return int(file.read().split()[1]) / 1e9
    except (OSError, IndexError):
        return 0.0


def _peak_mib(*, with_children: bool) -> float:
    """Of this process, or of the largest child that it has waited for."""
    if sys.platform == "win32":
        import psutil

        return float(psutil.Process().memory_info().peak_wset / 2**20)
    import resource

    unit = 2**20 if sys.platform == "darwin" else 2**10
    own, child = (
        resource.getrusage(who).ru_maxrss / unit
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    with contextlib.suppress(OSError, IndexError):  # getrusage never forgets a peak
        own = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 2**10
    return max(own, child) if with_children else own


def figures_of(solution: Any) -> Facts:
    """The cost, and cost / lower bound where there is one."""
    if not math.isfinite(solution.cost):
        raise ValueError(f"the cost is {solution.cost}")
    gap = getattr(solution, "gap", None)
    if gap is None or not math.isfinite(gap):
        return {"cost": solution.cost}
    return {"cost": solution.cost, "gap": 1 + gap}


def describe() -> Facts:
    """Which fastjrra this is."""
    import fastjrra
    import fastjrra_kernels

    folders = [Path(package.__path__[0]) for package in (fastjrra, fastjrra_kernels)]
    sources = [path.read_bytes() for folder in folders for path in sorted(folder.rglob("*.py"))]
    return {
        "version": fastjrra.__version__,
        "folder": str(folders[0]),
        "build": hashlib.sha256(b"".join(sources)).hexdigest()[:32],
    }


def _handle(request: Facts) -> Facts:
    import fastjrra

    if request["do"] == "describe":
        return describe()
    problem = dataclasses.replace(_problem(request["problem"]))  # so that nothing carries over
    if request["do"] == "scales":
        solution = fastjrra.solve(problem, method="ksp-pda")
        return {"delay_scale": solution.delay_scale, "energy_scale": solution.energy_scale}
    options = request["options"] | {"seed": request["seed"]}
    if "core" in request:
        move_to_core(request["core"], stay=options["threads"] == 1)
    if request["spec"] is None:
        facts, solution = measure(
            lambda: fastjrra.solve(problem, method=request["method"], **options)
        )
    else:
        method = _own_method(request["spec"], request["method"])
        facts, (solution, known) = measure(lambda: method(problem, options))
        facts["time"] *= min(solution.seconds / facts["wall"], 1)  # scoring is not the method's
        facts |= known
    return facts | figures_of(solution)


@functools.cache
def _problem(path: str) -> Any:
    import numpy as np

    import fastjrra

    with np.load(path) as stored:
        keywords = dict(stored)
    return fastjrra.Problem(**json.loads(keywords.pop("plain").item()), **keywords)


@functools.cache
def _own_method(spec: str, name: str) -> Callable[[Any, Facts], Any]:
    """From a problem and the options of `solve` to a Solution, and what else was measured."""
    try:
        from fastjrra.regression.own_methods import own_method
    except ImportError:
        return _plain_function(Path(spec).parent, name)
    return own_method(spec, name)


def _plain_function(folder: Path, name: str) -> Callable[[Any, Facts], Any]:
    """A `module:function`, on a release from before `regress`."""
    import numpy as np

    import fastjrra

    module, colon, function_name = name.partition(":")
    if not (colon and function_name.isidentifier()):
        raise ValueError("this release runs built-in methods and module:function only")
    sys.path.insert(0, str(folder))
    sys.dont_write_bytecode = True
    function = getattr(importlib.import_module(module), function_name)

    def run(problem: Any, options: Facts) -> Any:
        settings = fastjrra.Settings(method=name, **options)
        random.seed(settings.seed)
        np.random.seed(settings.seed % 2**32)
        start = time.perf_counter()
        answer = function(problem, settings)
        seconds = time.perf_counter() - start
        if isinstance(answer, fastjrra.Solution):
            plan = answer.routes, answer.bandwidth_mhz, answer.power_w
            scored = fastjrra.evaluate(problem, *plan, **options)
        else:
            scored = fastjrra.allocate(problem, answer, **options)
            seconds += scored.seconds
        return dataclasses.replace(scored, seconds=seconds), {}

    return run


if __name__ == "__main__":
    serve(_handle, take_pipes())
