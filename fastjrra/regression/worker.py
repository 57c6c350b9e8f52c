"""The program of either side of `regress`: it answers each request with a measurement.

The old side runs this same file with another release of fastjrra. So the file loads its two helpers
by their paths, and of fastjrra it uses only the public names and `regression.own_methods`.
"""

import contextlib
import dataclasses
import functools
import json
import runpy
import types
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fastjrra.experiments.workers import pipes
    from fastjrra.regression import measuring
else:
    pipes, measuring = (
        types.SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[1] / name)))
        for name in ("experiments/workers/pipes.py", "regression/measuring.py")
    )

Facts = dict[str, Any]

_LOADING_SECONDS = 30.0  # added to the timeout of a method's first run in this process


def serve(handle: Callable[[Facts], Facts], parent: pipes.Pipes) -> None:
    """Answer requests for ever. One that loaded a kernel is run again, so that it is warm."""
    events: set[str] = set()  # Numba's, during the present request
    loaded: set[str | None] = set()  # the methods that have run

    def notice(kind: str) -> None:
        if kind == "numba:compile" and kind not in events:
            parent.send([pipes.ALARM, None])  # compiling does not count towards the timeout
        events.add(kind)

    def timed(request: Facts) -> Facts:
        """Add the seconds "spent" on the request, which may far exceed the "time" of its run."""
        method = request.get("method")
        if timeout := request.get("timeout"):
            parent.send([pipes.STARTED, method, timeout])
            parent.send([pipes.ALARM, timeout if method in loaded else timeout + _LOADING_SECONDS])
        start = measuring.busy_seconds()
        return handle(request) | {"spent": measuring.busy_seconds() - start}

    with contextlib.suppress(ImportError):  # the first request then says what is missing
        _watch_numba(notice)
    while True:
        request = parent.receive()
        events.clear()
        try:
            answer = timed(request)
            if events and "time" in answer:
                answer = timed(request)
        except BaseException as fault:  # a user's method may call sys.exit
            message = " ".join(f"{type(fault).__name__}: {fault}".split())[:1000]
            answer = {"error": message.removeprefix("InputError: ")}
        loaded.add(request.get("method"))
        parent.send(answer | {"compiled": "numba:compile" in events})


def _watch_numba(notice: Callable[[str], None]) -> None:
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, happened: Any) -> None:
            notice(happened.kind)

        def on_end(self, _: Any) -> None:
            pass

    for kind in ("numba:compile", "numba:compiler_lock"):  # the lock is held for loading too
        event.register(kind, Listener())


def describe() -> Facts:
    """Say which fastjrra this is."""
    import fastjrra
    import fastjrra_kernels

    folders = [package.__path__[0] for package in (fastjrra, fastjrra_kernels)]
    return {"version": fastjrra.__version__, "folders": folders}


def _handle(request: Facts) -> Facts:
    import fastjrra

    if "problem" not in request:
        return describe()
    problem = dataclasses.replace(_problem(request["problem"]))  # a copy, without cached graphs
    options = request["options"] | {"seed": request["seed"]}
    if "core" in request:
        measuring.move_to_core(request["core"], stay=options["threads"] == 1)
    if request["spec"] is None:
        facts, solution = measuring.measure(
            lambda: fastjrra.solve(problem, method=request["method"], **options)
        )
    else:
        method = _own_method(request["spec"], request["method"])
        facts, (solution, known) = measuring.measure(lambda: method(problem, options))
        facts["time"] = measuring.without_scoring(facts, solution.seconds)
        facts |= known
    return facts | measuring.figures_of(solution)


@functools.cache
def _problem(path: str) -> Any:
    """Read a file with the `content` of a `PackedProblem`."""
    import numpy as np

    import fastjrra

    with np.load(path) as stored:
        keywords = dict(stored)
    return fastjrra.Problem(**json.loads(keywords.pop("plain").item()), **keywords)


@functools.cache
def _own_method(spec: str, name: str) -> Callable[[Any, Facts], Any]:
    from fastjrra.regression.own_methods import own_method

    return own_method(spec, name)


if __name__ == "__main__":
    serve(_handle, pipes.Pipes(keep_prints=False))
